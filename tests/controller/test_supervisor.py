"""Single faults in a steady corner: what the supervisor reports, and what it does about them."""

import numpy as np
import pytest

from yawline.controller.supervisor.modes import Mode, Reason
from yawline.hil.campaign.measures import take_measures
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve

START = 4.0
FIRST = 400  # the fault's first row
CORNER = {
    "duration": 8.0,
    "start": {"speed": 22.0},
    "driver": {"steering": {"kind": "step", "start": 0.5, "rate_deg": 20.0, "lateral_acceleration": 3.9}},
}


def sensor(kind, target, value=None):
    return {"part": "sensor", "kind": kind, "target": target, "start": START} | (
        {} if value is None else {"value": value}
    )


def drive(*faults, vehicle="simrod", scenario=CORNER):
    return simulate(resolve(scenario, vehicle, {"faults": list(faults)}))


def braking(signals):
    return sum(signals[f"brake_request_{wheel}"] for wheel in ("fl", "fr", "rl", "rr"))


@pytest.mark.parametrize("vehicle", ["simrod", "saloon"])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (sensor("bias", "yaw_rate", 0.15), Reason.YAW_RATE),
        (sensor("drift", "yaw_rate", 0.3), Reason.YAW_RATE),
        (sensor("flip", "yaw_rate"), Reason.YAW_RATE),
        (sensor("stuck", "yaw_rate"), Reason.YAW_RATE | Reason.FROZEN),
        (sensor("noise", "yaw_rate", 0.2), Reason.YAW_RATE | Reason.ERRATIC),
        (sensor("bias", "ay", 4.0), Reason.AY),
        (sensor("stuck", "ay", 50.0), Reason.AY | Reason.OUT_OF_RANGE),
        (sensor("flip", "steer_wheel"), Reason.STEERING),
        (sensor("drift", "steer_wheel", -1.0), Reason.STEERING),
    ],
    ids=str,
)
def test_a_bad_body_sensor_switches_control_off_before_the_car_moves(fault, reason, vehicle):
    healthy, faulty = drive(vehicle=vehicle), drive(fault, vehicle=vehicle)
    later = FIRST + 100
    assert faulty["reasons"][later] & reason == reason
    assert faulty["mode"][later] == Mode.OFF
    assert np.hypot(faulty["x"] - healthy["x"], faulty["y"] - healthy["y"])[later] < 0.5


@pytest.mark.parametrize("delay", [0.0, 0.01, 0.02, 0.03])
def test_a_flick_of_the_wheel_between_slow_samples_is_no_fault_but_a_jump_of_its_sensor_is(delay):
    flick = {"kind": "step", "start": START + delay, "rate_deg": 700.0, "amplitude_deg": 22.0}
    on_ice = {"duration": 6.0, "start": {"speed": 12.0}, "road": {"mu": 0.27}, "sensors": {"steer_wheel": {"rate": 25}}}
    driver = {"steering": flick, "speed": {"start": START, "brake": 0.15}}
    assert not drive(vehicle="saloon", scenario=on_ice | {"driver": driver})["reasons"].any()
    jumped = drive(sensor("bias", "steer_wheel", 0.5) | {"start": START + delay}, vehicle="saloon", scenario=on_ice)
    assert jumped["reasons"][FIRST + 55] == Reason.STEERING
    assert not braking(jumped).any()


def test_one_dead_wheel_speed_degrades_and_the_car_is_still_held():
    signals = drive(sensor("stuck", "wheel_speed_fl", 0.0) | {"start": 1.0}, scenario="lane-change-challenging")
    assert set(signals["mode"][200:]) == {Mode.DEGRADED}
    assert np.degrees(np.abs(signals["beta"]).max()) < 5


def test_two_dead_wheel_speeds_switch_control_off():
    signals = drive(sensor("stuck", "wheel_speed_fl", 0.0), sensor("stuck", "wheel_speed_rr", 0.0))
    assert signals["mode"][-1] == Mode.OFF


def test_control_returns_after_the_fault_has_gone():
    signals = drive(sensor("bias", "yaw_rate", 0.3) | {"duration": 1.0})
    assert signals["mode"][FIRST + 150] == Mode.OFF
    assert signals["mode"][-1] == Mode.ACTIVE
    assert not braking(signals)[FIRST + 50 :].any()


@pytest.mark.parametrize("kind", ["silent", "corrupt", "repeat"])
def test_unusable_input_ends_an_intervention_within_100_ms(kind):
    hardest = int(np.argmax(braking(drive(scenario="lane-change-challenging"))))
    fault = {"part": "bus", "kind": kind, "target": "plant", "start": hardest * 0.01}
    requests = braking(drive(fault, scenario="lane-change-challenging"))
    assert requests[hardest - 1] > 100
    assert not requests[hardest + 10 :].any()


def test_a_dead_brake_is_reported_once_it_is_asked():
    dead = [{"part": "actuator", "kind": "dead", "target": f"brake_{wheel}"} for wheel in ("fl", "fr")]
    signals = drive(*dead, scenario="lane-change-challenging")
    reported = np.flatnonzero(signals["reasons"] & Reason.ACTUATOR)
    assert signals["t"][reported[0]] > 3.0
    assert signals["mode"][reported[0]] == Mode.DEGRADED


@pytest.mark.parametrize("message", ["BrakeTorques", "MotorTorques"])
def test_losing_either_torque_frame_degrades_and_the_car_is_still_held(message):
    faults = [{"part": "bus", "kind": "silent", "target": message, "start": 1.0}]
    signals = simulate(resolve("lane-change-challenging", None, {"faults": faults}))
    assert np.all(signals["reasons"][110:] & Reason.FEEDBACK)
    assert np.degrees(np.abs(signals["beta"]).max()) < 6.0


@pytest.mark.parametrize("vehicle", ["simrod", "saloon"])
@pytest.mark.parametrize(
    ("fault", "seconds"),
    [
        (sensor("drift", "yaw_rate", 0.1), 1.0),
        (sensor("drift", "steer_wheel", -0.3), 1.0),
        (sensor("drift", "ay", 2.0), 1.8),
    ],
    ids=str,
)
def test_a_slow_drift_is_found_in_time(fault, seconds, vehicle):
    assert drive(fault, vehicle=vehicle)["mode"][FIRST + round(100 * seconds)] == Mode.OFF


def test_one_dropout_is_soon_over_but_a_bus_that_keeps_dropping_out_keeps_control_off():
    silence = {"part": "bus", "kind": "silent", "target": "Inertial", "duration": 0.1}
    assert drive(silence | {"start": START})["mode"][FIRST + 35] == Mode.ACTIVE
    modes = drive(*(silence | {"start": START + 0.35 * turn} for turn in range(5)))["mode"]
    assert set(modes[FIRST + 40 : FIRST + 200]) == {Mode.OFF}
    assert modes[-1] == Mode.ACTIVE


def test_braking_that_the_pedal_sensor_misses_is_no_actuator_fault():
    braked = CORNER | {"driver": {"speed": {"start": START, "brake": 0.15}}}
    assert not drive(sensor("stuck", "brake_pedal", 0.0), scenario=braked)["reasons"].any()


@pytest.mark.parametrize("target", ["plant", "controller"])
def test_frames_that_stay_late_make_a_swerve_no_worse(target):
    late = {"part": "bus", "kind": "delay", "target": target, "value": 0.2, "start": 1.0}
    steering = {"kind": "sine-with-dwell", "start": 2.0, "frequency": 0.7, "lateral_acceleration": 12.0}
    swerve = {
        "duration": 6.0,
        "start": {"speed": 22.2},
        "driver": {
            "steering": steering,
        },
    }
    run = resolve(swerve, "saloon", {"faults": [late], "driver.speed": {"start": 2.0, "throttle": 0.0}})
    assert take_measures({"sideslip_added_deg"}, run, simulate(run))["sideslip_added_deg"] < 1.0


@pytest.mark.parametrize(("vehicle", "start"), [("saloon", 25.0), ("simrod", 30.0)])
def test_a_flipped_ay_is_found_in_a_slow_corner_too(vehicle, start):
    keys = {"faults": [sensor("flip", "ay") | {"start": start}], "duration": start + 0.5}
    assert simulate(resolve("lap", vehicle, keys))["reasons"][-1] & Reason.AY
