"""The whole controller on the plant: the lane changes, and driving in which it has to keep still."""

import numpy as np
import pytest

from yawline.controller.supervisor.modes import Mode
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve

WHEELS = ("fl", "fr", "rl", "rr")
CRUISE = {"duration": 8.0, "start": {"speed": 22.0}}
QUIET_DRIVES = {
    "weaving": CRUISE | {"driver": {"steering": {"kind": "sine", "amplitude_deg": 10.0, "cycles": 4.0}}},
    "poor sensors": CRUISE | {"sensors": {"noise_scale": 3.0, "bias_scale": 3.0}},
    "banked": CRUISE | {"road": {"bank_deg": 6.0}, "driver": {"steering": {"kind": "path"}}},
    "downhill": CRUISE | {"road": {"grade": -0.3}},
    "locked wheels": CRUISE | {"road": {"mu": 0.3}, "driver": {"speed": {"start": 1.0, "brake": 1.0}}},
    "standstill": {"duration": 3.0, "driver": {"steering": {"kind": "sine", "amplitude_deg": 300.0}}},
    "reverse": {
        "duration": 4.0,
        "start": {"speed": -5.0},
        "driver": {"steering": {"kind": "sine", "amplitude_deg": 200.0}},
    },
}


def peak_deg(signals):
    return np.degrees(np.abs(signals["beta"]).max())


def error_deg(signals):
    return np.degrees(np.sqrt(np.mean((signals["beta_est"] - signals["beta"]) ** 2)))


def test_the_challenging_lane_change_spins_the_uncontrolled_car():
    assert peak_deg(simulate(resolve("lane-change-challenging", overrides={"controller.law": "off"}))) > 20


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("scenario", "mu", "limit"), [("challenging", 1.0, 5), ("mild", 1.0, 5), ("mild", 0.3, 8)], ids=str
)
def test_the_lane_changes_are_held_on_the_estimate(scenario, mu, limit, seed):
    signals = simulate(resolve(f"lane-change-{scenario}", overrides={"road.mu": mu, "seed": seed}))
    assert peak_deg(signals) < limit
    assert error_deg(signals) < 0.5
    assert not signals["reasons"].any()


def test_the_mild_lane_change_leaves_the_weight_low():
    assert simulate(resolve("lane-change-mild"))["stability_weight"].max() < 0.1


@pytest.mark.parametrize("step", [0.001, 0.005, 0.02])
def test_other_periods_hold_the_car_too(step):
    changes = {"controller.step": step, "bus.bitrate": 1_000_000}
    signals = simulate(resolve("lane-change-challenging", overrides=changes))
    assert peak_deg(signals) < 5
    assert error_deg(signals) < 0.5
    assert not signals["reasons"].any()


@pytest.mark.parametrize("vehicle", ["simrod", "saloon"])
@pytest.mark.parametrize("drive", QUIET_DRIVES)
def test_ordinary_driving_gets_no_braking_and_no_fault(drive, vehicle):
    signals = simulate(resolve(QUIET_DRIVES[drive], vehicle))
    assert not any(signals[f"brake_request_{wheel}"].any() for wheel in WHEELS)
    assert not signals["reasons"].any()
    assert signals["mode"][-1] == Mode.ACTIVE


def test_a_slow_slide_on_ice_is_not_taken_for_a_bank_or_a_bad_gyro():
    """Found by the robustness campaign."""
    scenario = {
        "duration": 7.0,
        "road": {"mu": 0.203},
        "start": {"speed": 23.1},
        "payload": {"share": 0.086, "x": 0.3},
        "variation": {"stiffness_front": 0.93, "stiffness_rear": 1.14},
        "sensors": {"bias_scale": -0.77},
        "driver": {
            "steering": {"kind": "step", "start": 2.0, "lateral_acceleration": 4.14},
            "speed": {"start": 2.0, "throttle": 0.0},
        },
    }
    signals = simulate(resolve(scenario, "saloon"))
    assert peak_deg(signals) < 6
    assert not signals["reasons"].any()


@pytest.mark.parametrize("vehicle", ["saloon", "sc24", "solar"])
def test_the_speed_estimate_ignores_lifted_and_braked_wheels(vehicle):
    signals = simulate(resolve("sine-with-dwell", vehicle))
    assert np.abs(signals["vx_est"] - signals["vx"])[20:].max() < 1.0


@pytest.mark.parametrize("estimator", ["kinematic", "parametric", "network", "blend", "adaptive"])
def test_every_estimator_holds_the_car_unfitted(estimator):
    signals = simulate(resolve("lane-change-challenging", None, {"controller.estimator": estimator}))
    assert np.degrees(np.abs(signals["beta"]).max()) < 5.0
    assert np.degrees(np.abs(signals["beta_est"] - signals["beta"]).max()) < 3.0


@pytest.mark.parametrize("speed", [15.0, 24.0])
def test_rear_motors_do_not_turn_a_car_into_a_spin_on_ice(speed):
    steering = {"kind": "sine-with-dwell", "start": 2.0, "frequency": 0.5, "lateral_acceleration": 6.0}
    scenario = {
        "duration": 7.0,
        "road": {"mu": 0.22},
        "start": {"speed": speed},
        "payload": {"share": 0.1, "x": 0.3},
        "sensors": {"delay": 0.028, "rate": 25.0},
        "driver": {"steering": steering, "speed": {"start": 2.0, "throttle": 0.0}},
    }
    assert peak_deg(simulate(resolve(scenario, "solar"))) < 10
