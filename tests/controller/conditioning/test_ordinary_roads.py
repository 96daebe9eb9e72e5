"""Tilted and rough roads, inexact sensors and small faults: the controller keeps still, and still stops a spin."""

import numpy as np
import pytest

from yawline.controller.supervisor.modes import Mode, Reason
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.run import run_campaign
from yawline.hil.judging.metrics import measure
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve

LAWS = ("pi", "lqr", "mpc", "smc")


def lap(scale, lateral_acceleration, duration):
    speed = {"target": 22.0, "acceleration": lateral_acceleration / 2.2, "lateral_acceleration": lateral_acceleration}
    driver = {"steering": {"kind": "path"}, "path": {"kind": "lap", "scale": scale}, "speed": speed}
    return {"vehicle": "saloon", "duration": duration, "start": {"speed": 10.0}, "driver": driver}


def stuck_at_zero(*targets):
    return [{"part": "sensor", "kind": "stuck", "target": target, "value": 0.0} for target in targets]


GENTLE, BRISK = lap(3.0, 3.0, 60.0), lap(1.0, 7.0, 45.0)
CIRCLE = {
    "vehicle": "saloon",
    "duration": 34.0,
    "start": {"speed": 12.0},
    "driver": {"steering": {"kind": "path"}, "path": {"kind": "circle", "radius": 40.0, "lead_in": 10.0}},
}
TURN = {
    "vehicle": "simrod",
    "duration": 12.0,
    "start": {"speed": 11.0},
    "driver": {"steering": {"kind": "step", "start": 1.0, "rate_deg": 200.0, "lateral_acceleration": 5.0}},
}
SWERVE = {
    "vehicle": "saloon",
    "duration": 16.5,
    "start": {"speed": 22.2},
    "driver": {
        "steering": {"kind": "sine-with-dwell", "start": 12.0, "frequency": 0.7, "amplitude_deg": 150.0},
        "speed": {"start": 12.0, "throttle": 0.0},
    },
}
ON_SNOW = {
    "vehicle": "simrod",
    "duration": 9.0,
    "start": {"speed": 25.0},
    "road": {"mu": 0.3},
    "driver": {"steering": {"kind": "sine", "start": 3.0, "frequency": 0.35, "lateral_acceleration": 8.0}},
}
JOLT = {"part": "sensor", "kind": "bias", "target": "yaw_rate", "value": 0.03, "start": 11.9, "duration": 0.03}
STILL = {"brake_effort": 1.0, "alarm_time": 0.0, "peak_beta_error_deg": 2.0}
AWARE = {"alarm_time": 0.0, "peak_beta_error_deg": 2.0}
DRIVES = {
    "gentle lap on a tilt": (GENTLE, {"road.bank_deg": 4.0}, STILL),
    "brisk lap on a tilt": (BRISK, {"road.bank_deg": 3.0}, AWARE),
    "brisk lap on a hill": (BRISK, {"road.grade": 0.05}, AWARE),
    "circle on a tilt": (CIRCLE, {"road.bank_deg": 2.0}, STILL),
    "gentle lap, steering off centre": (GENTLE, {"sensors.steer_wheel.bias": 0.105}, STILL),
    "swerve, steering off centre": (SWERVE, {"sensors.steer_wheel.bias": 0.157}, {"peak_beta_deg": 10.0}),
    "turn with a wrong gain of ay": (TURN, {"controller.offsets.ay_gain": 1.04}, STILL),
    "swerve after a jolt": (SWERVE, {"faults": [JOLT]}, {"peak_beta_deg": 10.0}),
    "snow, brakes reported as zero": (
        ON_SNOW,
        {"faults": stuck_at_zero("brake_torque_fl", "brake_torque_fr")},
        {"peak_beta_deg": 8.0},
    ),
}


def peak_deg(signals):
    return np.degrees(np.abs(signals["beta"]).max())


def requests(signals):
    return np.array([signals[f"brake_request_{wheel}"] for wheel in WHEEL_NAMES])


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("drive", DRIVES)
def test_an_ordinary_flaw_neither_wakes_nor_stops_the_controller(drive, law):
    scenario, changes, limits = DRIVES[drive]
    run = resolve(scenario, None, changes | {"controller.law": law})
    metrics = measure(simulate(run), run)
    assert {name: metrics[name] for name, limit in limits.items() if not metrics[name] <= limit} == {}


def test_two_hundred_everyday_drives(tmp_path):
    summary = run_campaign(load_campaign("everyday", samples=200), tmp_path / "out", jobs=1).summary
    assert summary["verdict"] == "pass", summary["worst"][:3]


@pytest.mark.parametrize("vehicle", ["simrod", "saloon"])
@pytest.mark.parametrize("bank", [-20.0, 20.0])
def test_a_steep_bank_is_no_fault(bank, vehicle):
    straight = {"duration": 15.0, "start": {"speed": 25.0}, "driver": {"steering": {"kind": "path"}}}
    stations = [{"distance": 100.0}, {"distance": 200.0, "bank_deg": bank}]
    dropped_on, driven_on = (
        simulate(resolve(straight, vehicle, road)) for road in ({"road.bank_deg": bank}, {"road.stations": stations})
    )
    for signals in (dropped_on, driven_on):
        assert not signals["reasons"].any()
        assert np.degrees(np.abs(signals["beta_est"] - signals["beta"])[-1]) < 2.0
    assert np.degrees(driven_on["bank_est"][-1]) == pytest.approx(bank, abs=2.0)


@pytest.mark.parametrize("scenario", ["lap", "sine-with-dwell"])
@pytest.mark.parametrize("vehicle", ["simrod", "saloon"])
def test_no_brake_is_applied_more_than_three_times_in_a_second(scenario, vehicle):
    signals = simulate(resolve(scenario, vehicle))
    applications = np.diff((requests(signals) > 0).astype(int), prepend=0) > 0
    assert max(np.convolve(wheel, np.ones(100)).max() for wheel in applications) <= 3
    assert applications.any() or scenario == "lap"


# Release c2887e2 on a flat road.
@pytest.mark.parametrize(
    ("scenario", "vehicle", "before"),
    [
        ("lane-change-mild", "simrod", 1.79),
        ("lane-change-mild", "saloon", 1.94),
        ("sine-with-dwell", "simrod", 2.29),
        ("sine-with-dwell", "saloon", 2.19),
    ],
)
def test_quiet_is_not_deaf_on_snow(scenario, vehicle, before):
    flat = peak_deg(simulate(resolve(scenario, vehicle, {"road.mu": 0.3})))
    ordinary = {"road.mu": 0.3, "road.bank_deg": 3.0, "road.grade": 0.04, "road.roughness": "C"}
    assert flat < before + 1.0
    assert peak_deg(simulate(resolve(scenario, vehicle, ordinary))) < before + 2.0


def test_sport_leaves_a_fast_lap_alone_and_still_stops_a_spin():
    normal, sport = (simulate(resolve(lap(1.0, 8.0, 40.0), None, {"controller.sport": on})) for on in (False, True))
    assert requests(sport).any(axis=0).mean() < 0.3 * requests(normal).any(axis=0).mean()
    assert peak_deg(simulate(resolve(SWERVE, None, {"controller.law": "off"}))) > 30
    assert peak_deg(simulate(resolve(SWERVE, None, {"controller.sport": True}))) < 15


@pytest.mark.parametrize(
    "fault",
    [
        {"part": "bus", "kind": "silent", "target": "BrakeTorques"},
        {"part": "sensor", "kind": "stuck", "target": "brake_torque_fr", "value": 0.0},
        {"part": "sensor", "kind": "stuck", "target": "wheel_speed_rl", "value": 0.0},
        {"part": "sensor", "kind": "bias", "target": "roll_rate", "value": 0.3},
        {"part": "sensor", "kind": "noise", "target": "pitch_rate", "value": 0.5},
    ],
    ids=lambda fault: fault["target"],
)
def test_losing_what_it_can_do_without_does_not_end_an_intervention(fault):
    signals = simulate(resolve(SWERVE, None, {"faults": [fault | {"start": 13.0}]}))
    assert Mode.OFF not in signals["mode"]
    assert not (signals["reasons"] & (Reason.YAW_RATE | Reason.AY | Reason.STEERING)).any()
    assert peak_deg(signals) < 10
