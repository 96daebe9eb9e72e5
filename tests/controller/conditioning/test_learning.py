"""Known errors are put into the car, and the controller has to find them."""

import re
import tomllib

import numpy as np
import pytest

from yawline.hil.offline import simulate
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.setup.car_model import car_model
from yawline.tools.logs.replay import replay

LAPS = {
    "vehicle": "saloon",
    "duration": 120.0,
    "start": {"speed": 10.0},
    "driver": {
        "steering": {"kind": "path"},
        "path": {"kind": "lap", "scale": 2.0},
        "speed": {"target": 25.0, "acceleration": 1.5, "lateral_acceleration": 3.0},
    },
}
ERRORS = {
    "sensors.steer_wheel.bias": 0.2,
    "sensors.yaw_rate.bias": -0.015,
    "sensors.yaw_rate.gain": 1.05,
    "sensors.roll_rate.bias": 0.012,
    "sensors.ay.bias": 0.3,
    "road.bank_deg": 4.0,
    "road.grade": 0.06,
}


def rms_deg(error):
    return np.degrees(np.sqrt(np.mean(error**2)))


def test_offsets_and_gains_are_found_and_the_report_gives_them_as_keys(tmp_path):
    run = resolve(LAPS, None, ERRORS)
    run_scenario(run, tmp_path / "out")
    text = re.search(r"\[controller\.offsets\][^<]*", (tmp_path / "out/report.html").read_text())[0]
    offsets = tomllib.loads(text)["controller"]["offsets"]
    assert offsets["steer"] * car_model(run.vehicle).steering_ratio == pytest.approx(0.2, abs=0.03)
    assert offsets["yaw_rate"] == pytest.approx(-0.015, abs=0.003)
    assert offsets["yaw_rate_gain"] == pytest.approx(1.05, abs=0.025)
    assert offsets["roll_rate"] == pytest.approx(0.012, abs=0.003)
    assert offsets["ay"] == pytest.approx(0.3, abs=0.15)
    pasted = simulate(resolve(LAPS, None, ERRORS | {"controller.offsets": offsets, "duration": 0.02}))
    assert pasted["learnt_steer_offset"][-1] == pytest.approx(offsets["steer"], abs=1e-4)


@pytest.mark.parametrize("gyros", [True, False])
def test_bank_and_grade_are_followed_with_or_without_roll_and_pitch_rates(gyros):
    faults = [] if gyros else [{"part": "bus", "kind": "silent", "target": "AttitudeRates"}]
    signals = simulate(resolve(LAPS, None, {"road.bank_deg": 4.0, "road.grade": 0.06, "faults": faults}))
    assert rms_deg(signals["bank"]) > 3
    assert rms_deg(signals["bank_est"] - signals["bank"]) < 1.5
    assert rms_deg(signals["grade_est"] - signals["grade"]) < 1.5
    assert signals["mu_est"][50:].min() > 0.7


def test_noise_is_measured():
    usual, noisy = (simulate(resolve(LAPS, None, {"sensors.noise_scale": k, "duration": 10.0})) for k in (1.0, 3.0))
    for column in ("learnt_yaw_rate_noise", "learnt_ay_noise"):
        assert noisy[column][500:].mean() / usual[column][500:].mean() == pytest.approx(3.0, rel=0.2)


@pytest.mark.parametrize(
    ("scenario", "vehicle"),
    [("lap", None), ("sine-with-dwell", None), ("constant-radius", None), ("ramp-steer", "saloon"), ("fishhook", None)],
)
def test_a_runs_own_signals_replay_well(scenario, vehicle, tmp_path):
    run = resolve(scenario, vehicle)
    run_scenario(run, tmp_path / "run")
    done = replay(tmp_path / "run/signals.csv", run.vehicle_name, out=tmp_path / "out")
    assert done.summary["metrics"]["rms_beta_error_deg"] < 0.5


@pytest.mark.parametrize(("gyro", "steer", "doubt"), [(0.005, 0.002, 1.0), (0.0, 0.0, 0.0), (0.01, 0.002, 2.0)])
def test_stored_bias_spreads_set_the_doubt(gyro, steer, doubt):
    stored = {"controller.ekf.gyro_bias_spread": gyro, "controller.ekf.steer_bias_spread": steer}
    assert resolve("lap", None, stored).controller.learning.doubt == doubt
