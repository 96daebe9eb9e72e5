import math

import numpy as np
import pytest

from tests.plant.driving import STEP, car, plant, run, table
from yawline.dbc.codec import Port, transmit
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import Signal
from yawline.numerics.errors import InputError
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import check
from yawline.plant.hardware.faults import ActuatorFault, SensorFault
from yawline.plant.properties import linear_properties

WEAVE = {"start.speed": 20, "driver.steering": {"kind": "sine", "amplitude_deg": 30, "cycles": 9}}
PERFECT = {"noise": 0, "bias": 0, "resolution": 0, "delay": 0}


def yaw_readings(sensor, faults=(), duration=3, seed=1):
    keys = {**WEAVE, "model": "single-track", "sensors.yaw_rate": {**PERFECT, **sensor}}
    faults = [check(SensorFault, {"target": "yaw_rate", **fault}, "test") for fault in faults]
    log, readings = run(*plant("simrod", keys, seed, faults), duration)
    return log, readings[:, Signal.YAW_RATE]


def commanded(vehicle, requests, periods, silence=0, faults=(), speed=20):
    """The plant's log while a controller sends these requests and then falls silent."""
    faults = [check(ActuatorFault, fault, "test") for fault in faults]
    setup, state = plant(vehicle, {"start.speed": speed, "driver.speed.throttle": 0}, faults=faults)
    port, rows = Port(), []
    for signal, value in requests.items():
        port.value[signal] = value
    for period in range(periods + silence):
        inbox = Mailbox()
        if period < periods:
            transmit(table("controller", STEP), port, inbox)
        rows.append(run(setup, state, STEP, inbox)[0])
    return np.concatenate(rows).view(np.recarray)


def test_noise_is_white_gaussian_and_seeded():
    from scipy.stats import kstest

    log, reading = yaw_readings({"noise": 0.01, "bias": 0.02}, duration=40)
    error = (reading - log.yaw_rate - 0.02) / 0.01
    assert kstest(error, "norm").pvalue > 0.01
    assert abs(np.corrcoef(error[1:], error[:-1])[0, 1]) < 0.05
    same, again, other = (yaw_readings({"noise": 0.01}, seed=seed)[1] for seed in (1, 1, 2))
    assert (same == again).all() and (same != other).all()


def test_a_reading_is_delayed_and_quantised():
    log, reading = yaw_readings({"delay": 0.03, "resolution": 0.01})
    assert reading[3:] == pytest.approx(np.round(log.yaw_rate[:-3], 2))


def test_the_accelerometer_feels_gravity_on_a_slope():
    keys = {"model": "single-track", "road": {"grade": 0.1, "bank_deg": 5}, "sensors": {"ax": PERFECT, "ay": PERFECT}}
    reading, slope = run(*plant("simrod", keys), 3)[1][-1], math.atan(0.1)
    felt = GRAVITY * math.sin(slope), GRAVITY * math.cos(slope) * math.sin(math.radians(5))
    assert (reading[Signal.AX], reading[Signal.AY]) == pytest.approx(felt, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ({"kind": "bias", "value": 0.1}, lambda true: true + 0.1),
        ({"kind": "drift", "value": 0.1}, lambda true: true + 0.001 * np.arange(100)),
        ({"kind": "stuck", "value": 0.3}, lambda true: 0 * true + 0.3),
        ({"kind": "flip"}, lambda true: -true),
        ({"kind": "spike", "value": 1.0, "interval": 0.25}, lambda true: true + (np.arange(100) % 25 == 0)),
    ],
    ids=["bias", "drift", "stuck", "flip", "spike"],
)
def test_a_sensor_fault_spoils_just_its_own_time(fault, spoil):
    log, reading = yaw_readings({}, [{"start": 1, "duration": 1, **fault}])
    expected = log.yaw_rate.copy()
    expected[100:200] = spoil(expected[100:200])
    assert reading == pytest.approx(expected)
    assert np.flatnonzero(log.faults).tolist() == list(range(100, 200))


def test_a_noise_fault_has_its_size():
    log, reading = yaw_readings({}, [{"kind": "noise", "value": 0.2}], duration=10)
    assert np.std(reading - log.yaw_rate) == pytest.approx(0.2, rel=0.1)


def test_a_sensor_freezes_when_its_condition_first_holds():
    log, reading = yaw_readings({}, [{"kind": "stuck", "when": {"signal": "ay", "below": -1.0}}])
    first = np.argmax(log.ay < -1)
    assert first > 50
    assert reading[:first] == pytest.approx(log.yaw_rate[:first])
    assert (reading[first:] == reading[first - 1]).all()


def test_a_brake_follows_with_its_lag_turns_the_car_and_drops_a_stale_request():
    log = commanded("simrod", {Signal.BRAKE_REQUEST_FL: 200}, 50, silence=50)
    assert log.brake_torque_fl[3] == pytest.approx(200 * (1 - math.exp(-1)), rel=0.03)
    assert log.brake_torque_fl[49] == pytest.approx(200, rel=1e-3)
    assert log.yaw_rate[49] > 0.01
    assert log.brake_torque_fl[80] < 1
    assert not log.brake_torque_fr.any()


def test_a_brake_keeps_to_its_rate_and_limit():
    vehicle = car("simrod", {"brakes": {"torque": 2000.0, "front_share": 0.5, "rate": 2500.0}})
    torque = commanded(vehicle, {Signal.BRAKE_REQUEST_RR: 3000}, 60).brake_torque_rr
    assert (np.diff(torque).max(), torque.max()) == pytest.approx((25, 500), rel=1e-3)


def test_motors_keep_to_torque_and_power_and_absent_actuators_do_nothing():
    requests = {Signal.MOTOR_REQUEST_FL: 900, Signal.MOTOR_REQUEST_FR: -900, Signal.BRAKE_REQUEST_RL: 500}
    slow = commanded("sc24", requests, 12, speed=20)[-1]
    assert (slow.motor_torque_fl, slow.motor_torque_fr) == pytest.approx((308.5, -146.9), rel=0.01)
    assert slow.brake_torque_rl == 0
    fast = commanded(car("sc24", {"motors.power": 10_000.0}), requests, 12)[-1]
    assert fast.motor_torque_fl * fast.wheel_speed_fl == pytest.approx(10_000, rel=0.01)
    assert not commanded("solar", requests, 12).motor_torque_fl.any()


def test_full_throttle_keeps_to_the_drives_power():
    row = run(*plant("saloon", {"start.speed": 40, "driver.speed.throttle": 1}), 2)[0][-1]
    power = 2 * row.motor_torque_rl * row.wheel_speed_rl
    assert power == pytest.approx(linear_properties(car("saloon")).drive_power, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "torque"),
    [({"kind": "dead"}, 0), ({"kind": "weak", "value": 0.25}, 50), ({"kind": "stuck", "value": 320}, 320)],
)
def test_a_faulty_brake_gives_what_its_fault_says(fault, torque):
    requests = {Signal.BRAKE_REQUEST_FL: 200, Signal.BRAKE_REQUEST_FR: 200}
    log = commanded("simrod", requests, 60, faults=[{"target": "brake_fl", "start": 0.3, **fault}])
    assert log.brake_torque_fl[[29, 59]] == pytest.approx([200, torque], abs=0.5)
    assert log.brake_torque_fr[59] == pytest.approx(200, abs=0.5)


def test_a_stuck_motor_keeps_its_torque_after_the_request_ends():
    fault = {"target": "motor_rl", "kind": "stuck", "start": 0.3}
    log = commanded("solar", {Signal.MOTOR_REQUEST_RL: 40}, 40, silence=40, faults=[fault])
    assert log.motor_torque_rl[-1] == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize(
    ("kind", "fault", "reason"),
    [
        (SensorFault, {"kind": "bias", "target": "yawrate", "value": 1}, "Did you mean 'yaw_rate'"),
        (SensorFault, {"kind": "bias", "target": "ay"}, "Give value"),
        (SensorFault, {"kind": "flip", "target": "ay", "when": {"signal": "ay"}}, "no limit"),
        (ActuatorFault, {"kind": "weak", "target": "brake_fl", "value": 50}, "from 0 to 1"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(kind, fault, reason):
    with pytest.raises(InputError, match=reason):
        check(kind, fault, "test")
