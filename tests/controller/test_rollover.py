"""Tall cars in quick turns."""

import numpy as np
import pytest

from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.run import run_campaign
from yawline.hil.judging.metrics import measure
from yawline.hil.offline import simulate
from yawline.hil.recording.columns import tipped
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals


@pytest.mark.parametrize("kmh", [56, 64, 72, 80])
@pytest.mark.parametrize("release", [True, False])
def test_the_van_tips_in_the_fishhook_and_not_with_control(kmh, release):
    run = resolve("fishhook", None, {"start.speed": kmh / 3.6, "vehicle.brakes.release": release})
    assert tipped(simulate(resolve(run, None, {"controller.law": "off"})))[-1]
    assert measure(simulate(run), run)["two_wheel_lift_time"] == 0.0


def test_yaw_control_alone_does_not_keep_it_upright():
    step = {"driver.steering.kind": "step", "driver.steering.amplitude_deg": 150.0}
    on, off = (simulate(resolve("fishhook", None, step | {"controller.rollover": flag})) for flag in (True, False))
    assert tipped(off)[-1]
    assert np.abs(on["roll"]).max() < 0.1


@pytest.mark.parametrize("vehicle", ["simrod", "saloon", "saloon-understeer", "sc24"])
def test_a_low_car_is_left_alone(vehicle):
    on, off = (simulate(resolve("fishhook", vehicle, {"controller.rollover": flag})) for flag in (True, False))
    assert np.array_equal(on["x"], off["x"])


@pytest.mark.parametrize("keys", [{}, {"stage": "cosim", "lockstep": True}], ids=["offline", "cosim"])
def test_a_run_ends_where_the_car_tips_and_fails(keys, tmp_path):
    result = run_scenario(resolve("fishhook", None, {"controller.law": "off", "criteria": []} | keys), tmp_path / "out")
    assert not result.passed
    assert result.summary["simulated_s"] < 4.0
    assert tipped(read_signals(tmp_path / "out/signals.csv")).sum() == 1


def test_control_tips_none_of_a_hundred_tall_cars(tmp_path):
    summary = run_campaign(load_campaign("rollover", samples=100), tmp_path / "out", jobs=1).summary
    assert summary["criteria"][0]["failed"] == 0
