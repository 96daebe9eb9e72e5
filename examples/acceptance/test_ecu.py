"""An acceptance suite for a stability ECU. Copy it, and put in your own car and limits.

    pytest examples/acceptance                                            # offline
    pytest examples/acceptance --rig-stage hil --rig-core arm             # on an emulated ECU
    pytest examples/acceptance --rig-stage hil --rig-bus socketcan:can0   # on yours

Each test also fails unless its run passes the health checks: the ECU kept answering, the car did not spin, and so on.
"""

import math

import can
import numpy as np
import pytest

from yawline.hil.rig import Mode, Reason

pytestmark = pytest.mark.rig({"duration": 1.0, "start": {"speed": 22.0}}, vehicle="saloon")

BRAKES = [f"brake_request_{wheel}" for wheel in ("fl", "fr", "rl", "rr")]


@pytest.fixture
def awake(rig):
    rig.wait_until(lambda s: s.mode == Mode.ACTIVE, timeout=1.0)
    return rig


def most_braking(rows):
    return max(rows[name].max() for name in BRAKES)


def test_it_wakes_within_a_second_and_asks_for_nothing_until_then(rig):
    rig.wait_until(lambda s: s.mode == Mode.ACTIVE, timeout=1.0)
    assert most_braking(rig.record()) == 0


def test_its_requests_count_up(awake):
    counters = [awake.decode(awake.wait_for_frame("BrakeRequest", timeout=0.1))["counter"] for _ in range(20)]
    assert set(np.diff(counters) % 15) == {1}


def test_a_gentle_bend_is_left_alone(awake):
    awake.steer(8, rate_deg=20)
    assert most_braking(awake.advance(2.0)) == 0
    assert awake["ay"] > 1.0


def test_its_speed_estimate_follows_the_car(awake):
    awake.pedals(brake=0.2)
    awake.wait_until(lambda s: s.vx < 18, timeout=5.0)
    assert awake["vx_est"] == pytest.approx(awake["vx"], abs=0.5)


def test_it_holds_the_car_in_a_swerve_on_a_wet_road(awake):
    awake.road(mu=0.6)
    awake.change(steering={"kind": "sine-with-dwell", "frequency": 0.7, "amplitude_deg": 80}, speed={"throttle": 0})
    rows = awake.advance(3.5)
    assert most_braking(rows) > 200
    assert np.abs(rows["beta"]).max() < math.radians(10)


def test_it_stands_down_within_50_ms_of_losing_the_gyro_and_comes_back(awake):
    awake.drive(24)
    awake.wait_until(lambda s: s.vx >= 23, timeout=5.0)
    cut = awake.inject("bus", "silent", "Inertial")
    awake.wait_until(lambda s: s.mode == Mode.OFF, timeout=0.05)
    assert awake.now.reasons & Reason.TIMEOUT
    assert most_braking(awake.advance(0.2)) == 0
    awake.clear(cut)
    awake.wait_until(lambda s: s.mode == Mode.ACTIVE, timeout=3.0)


def test_it_refuses_corrupt_frames(awake):
    awake.inject("bus", "corrupt", "Driver")
    awake.wait_until(lambda s: s.mode != Mode.ACTIVE and s.reasons & Reason.CORRUPT, timeout=0.2)


def test_it_distrusts_an_impossible_yaw_rate_in_a_good_frame(awake):
    awake.override("yaw_rate", 12.0)
    awake.wait_until(lambda s: s.reasons & Reason.YAW_RATE, timeout=0.3)
    assert most_braking(awake.advance(0.3)) == 0


def test_a_dead_wheel_sensor_does_not_pull_the_car_aside(awake):
    awake.inject("sensor", "stuck", "wheel_speed_fl", value=0.0)
    awake.wait_until(lambda s: s.reasons & Reason.WHEEL_SPEED, timeout=1.0)
    awake.advance(1.0)
    assert abs(awake["y"]) < 0.2


def test_it_ignores_frames_that_are_not_for_it(awake):
    for can_id in (0x000, 0x10F, 0x555):
        awake.send(can.Message(arbitration_id=can_id, is_extended_id=False, data=b"\xff" * 8))
    assert set(awake.advance(0.2)["mode"]) == {Mode.ACTIVE}
