"""Every law on the four cars, by the measures of their sources. `campaign fmvss126` runs the whole ESC series."""

import functools
import itertools
import json

import pytest

from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.run import run_campaign
from yawline.hil.judging.metrics import measure
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.plant.vehicle import load_vehicle

LAWS = ["pi", "lqr", "mpc", "smc"]


@functools.cache
def _metrics(scenario, vehicle, keys):
    run = resolve(scenario, vehicle, json.loads(keys))
    return measure(simulate(run), run)


def metrics(scenario, vehicle, law, keys=None):
    return _metrics(scenario, vehicle, json.dumps({"controller.law": law} | (keys or {})))


@pytest.mark.parametrize(("vehicle", "law"), list(itertools.product(["saloon", "simrod"], LAWS)))
def test_the_esc_series_is_passed_at_every_amplitude(tmp_path, vehicle, law):
    campaign = load_campaign("fmvss126", {"vehicle": vehicle, "controller.law": law})
    assert run_campaign(campaign, tmp_path / "out", jobs=1).passed


@pytest.mark.parametrize("law", [*LAWS, "curvature"])
def test_on_a_slippery_road_no_law_spins_a_car_that_is_stable_without_it(law):
    cases = itertools.product(
        ["saloon", "simrod", "solar"], [0.3, 0.5], ["sine-with-dwell", "step-steer"], [15, 40, 160]
    )
    stable = 0
    for vehicle, mu, scenario, angle in cases:
        keys = {"road.mu": mu, "driver.steering.amplitude_deg": angle}
        if not metrics(scenario, vehicle, "off", keys)["spun"]:
            stable += 1
            assert not metrics(scenario, vehicle, law, keys)["spun"], (vehicle, scenario, keys)
    assert stable >= 10


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "keys", [None, {"driver.path.spacing": 8.0, "start.speed": 11.0}], ids=["18 m", "8 m as published"]
)
def test_sc24s_yaw_rate_error_falls_by_a_third_in_the_slalom(law, keys):
    on, off = (metrics("slalom", "sc24", name, keys)["rms_yaw_rate_error"] for name in (law, "off"))
    assert on <= 0.67 * off


@pytest.mark.parametrize("law", [*LAWS, "curvature"])
def test_the_solar_car_tuned_once_beats_off_in_every_load_case(law):
    for case in load_vehicle("solar").load_cases:
        on, off = (metrics("lane-change-mild", "solar", name, {"payload.case": case}) for name in (law, "off"))
        assert on["rms_yaw_rate_error"] < off["rms_yaw_rate_error"], case
