"""Full stops on the plant, against the same car without the controller."""

import itertools

import numpy as np
import pytest

from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.campaign.measures import take_measures
from yawline.hil.judging.metrics import measure
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.numerics.scalar import GRAVITY

BRAKING = 150  # the row in which the pedal goes down
PEAK_GRIP = {"saloon": 1.1, "saloon-understeer": 1.1, "van": 1.0}


def stop(vehicle, keys, speed=22.2, mu=1.0):
    duration = round(2.5 + speed / (0.6 * mu * GRAVITY), 1)
    run = resolve("straight-stop", vehicle, {"start.speed": speed, "road.mu": mu, "duration": duration} | keys)
    return simulate(run), run


def stopping_distance(signals):
    return signals["distance"][np.argmax(signals["vx"] < 0.3)] - signals["distance"][BRAKING]


def mean_deceleration(signals):
    """UN R13-H's: from 80 to 10 % of the speed."""
    start, end = (signals[np.argmax(signals["vx"] < share * signals["vx"][BRAKING])] for share in (0.8, 0.1))
    return (start["vx"] ** 2 - end["vx"] ** 2) / (2 * (end["distance"] - start["distance"]))


def limits(signals):
    return np.array([signals[f"brake_limit_{wheel}"] for wheel in WHEEL_NAMES])


@pytest.mark.parametrize("vehicle", PEAK_GRIP)
def test_a_stop_uses_the_grip_and_locks_no_wheel(vehicle):
    for mu, kmh, roughness in itertools.product([0.2, 0.5, 1.0], [50, 120], ["smooth", "C"]):
        case = mu, kmh, roughness
        signals, run = stop(vehicle, {"road.roughness": roughness}, kmh / 3.6, mu)
        locked, _ = stop(vehicle, {"road.roughness": roughness, "controller.law": "off"}, kmh / 3.6, mu)
        assert mean_deceleration(signals) >= 0.85 * mu * PEAK_GRIP[vehicle] * GRAVITY, case
        assert stopping_distance(signals) <= stopping_distance(locked), case
        assert measure(signals, run)["longest_lock"] <= 0.2 < measure(locked, run)["longest_lock"], case
        assert np.sqrt(np.mean((signals["vx_est"] - signals["vx"])[BRAKING:] ** 2)) < 0.7, case


@pytest.mark.parametrize("vehicle", PEAK_GRIP)
@pytest.mark.parametrize("speed", [50 / 3.6, 120 / 3.6])
@pytest.mark.parametrize("side", ["x_min", "x_max"])
def test_a_step_of_friction_locks_no_wheel(vehicle, speed, side):
    signals, run = stop(vehicle, {"road.patches": [{"mu": 0.2, side: 2.0 * speed}]}, speed, 1.0)
    assert len(set(signals["mu_fl"][BRAKING:][signals["vx"][BRAKING:] > 5])) == 2
    assert measure(signals, run)["longest_lock"] <= 0.2


@pytest.mark.parametrize("vehicle", PEAK_GRIP)
@pytest.mark.parametrize("speed", [50 / 3.6, 120 / 3.6])
def test_on_split_ice_the_driver_holds_the_lane(vehicle, speed):
    keys = {"road.patches": [{"mu": 0.15, "x_min": 15.0, "y_max": 0.0}], "duration": 14.0}
    signals, run = stop(vehicle, keys, speed)
    metrics = measure(signals, run)
    assert metrics["peak_steer_deg"] < 120
    assert metrics["longest_lock"] <= 0.2
    assert np.abs(signals["path_error"]).max() < 1.0
    assert mean_deceleration(signals) > 1.5 * 0.15 * PEAK_GRIP[vehicle] * GRAVITY
    assert measure(*stop(vehicle, keys | {"controller.law": "off"}, speed))["spun"]


@pytest.mark.parametrize("mu", [0.2, 0.25])
@pytest.mark.parametrize("speed", [22.0, 27.0])
@pytest.mark.parametrize("asked", [7.0, 10.0])
def test_steering_under_abs_on_ice_turns_the_car_without_throwing_its_tail_out(mu, speed, asked):
    driver = {"steering": {"kind": "step", "start": 2.0, "lateral_acceleration": asked}}
    driver["speed"] = {"start": 2.0, "brake": 0.15}
    scenario = {"duration": 7.0, "start": {"speed": speed}, "road": {"mu": mu}, "driver": driver}
    signals = simulate(resolve(scenario, "saloon"))
    assert np.degrees(np.abs(signals["beta"]).max()) < 4
    assert signals["y"][-1] > 10


def test_the_rear_brakes_are_held_back_where_they_would_lock_first():
    keys = {"vehicle.brakes.front_share": 0.4, "driver.speed.brake": 0.4}
    (signals, _), (free, _) = (stop("saloon-understeer", keys | {"controller.law": law}) for law in ("pi", "off"))
    assert free["slip_ratio_rl"][BRAKING:250].min() < -0.9
    assert (signals["slip_ratio_rl"] - signals["slip_ratio_fl"])[200:300].min() > -0.06
    assert signals["brake_torque_fl"][250] == pytest.approx(free["brake_torque_fl"][250])


def test_gentle_braking_is_left_alone():
    assert not limits(stop("saloon", {"driver.speed.brake": 0.2, "road.roughness": "B"})[0]).any()


def test_brakes_that_cannot_release_get_no_frame():
    signals, run = stop("saloon", {"vehicle.brakes.release": False})
    assert not limits(signals).any()
    assert "BrakeRelease" not in [message.name for message in run.bus_load()[0].messages]


def test_a_stale_frame_gives_the_driver_the_brakes_back():
    signals, _ = stop("saloon", {"faults": [{"part": "bus", "kind": "silent", "target": "BrakeRelease", "start": 2.0}]})
    assert limits(signals)[0, 199:210].all()
    assert signals["brake_torque_fl"][215] > 1.3 * signals["brake_torque_fl"][199]


@pytest.mark.parametrize("mu", [0.3, 1.0])
@pytest.mark.parametrize(
    "fault",
    [
        {"part": "sensor", "kind": "flip", "target": "ax"},
        {"part": "sensor", "kind": "bias", "target": "ax", "value": 2.0},
        {"part": "sensor", "kind": "stuck", "target": "wheel_speed_fl", "value": 0.0},
        {"part": "sensor", "kind": "bias", "target": "wheel_speed_rl", "value": 3.0},
        {"part": "sensor", "kind": "bias", "target": "wheel_speed_rr", "value": 20.0},
        {"part": "bus", "kind": "delay", "target": "controller", "value": 0.2},
    ],
    ids=lambda fault: f"{fault['kind']} {fault['target']}",
)
def test_no_fault_takes_the_braking_away(fault, mu):
    signals, run = stop("saloon", {"faults": [fault | {"start": 2.0}]}, 27.8, mu)
    assert take_measures({"braking_lost_ms"}, run, signals)["braking_lost_ms"] <= 100


def test_lost_braking_is_measured():
    signals, run = stop("saloon", {})
    signals = signals.copy()
    signals["ax"][200:217] *= 0.3
    assert take_measures({"braking_lost_ms"}, run, signals)["braking_lost_ms"] == pytest.approx(170)


def test_a_front_wheel_speed_that_reads_low_is_not_believed_twice():
    fault = {"part": "sensor", "kind": "bias", "target": "wheel_speed_fl", "value": -20.0, "start": 2.0}
    signals, run = stop("saloon", {"faults": [fault]}, 27.8)
    assert take_measures({"braking_lost_ms"}, run, signals)["braking_lost_ms"] <= 100


@pytest.mark.parametrize("wheel", ["fl", "fr"])
def test_a_dead_front_brake_on_snow_does_not_spin_the_car(wheel):
    fault = {"part": "actuator", "kind": "dead", "target": f"brake_{wheel}", "start": 2.5}
    signals, run = stop("saloon", {"faults": [fault], "driver.steering.kind": "none", "duration": 7.0}, mu=0.3)
    assert measure(signals, run)["peak_beta_deg"] < 3
    assert take_measures({"braking_lost_ms"}, run, signals)["braking_lost_ms"] <= 100


def test_a_light_rear_wheel_on_a_rough_road_is_not_taken_for_a_bad_sensor():
    for seed in range(4):
        assert measure(*stop("saloon-understeer", {"road.roughness": "C", "seed": seed}, 33.3))["longest_lock"] <= 0.2
