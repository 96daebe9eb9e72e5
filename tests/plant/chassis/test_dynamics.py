import math

import numpy as np
import pytest

from tests.plant.commonroad import relative_rms
from tests.plant.driving import BUILT_INS, car, drive
from yawline.numerics.scalar import AIR_DENSITY, GRAVITY
from yawline.plant.properties import linear_properties

every_car = pytest.mark.parametrize("name", BUILT_INS)
both_models = pytest.mark.parametrize("model", ["full", "single-track"])
NO_LOSSES = {"aero.drag_area": 0.0, "wheels.rolling_resistance": 0.0}


def loads(row):
    return np.array([row.load_fl, row.load_fr, row.load_rl, row.load_rr])


def steady_turn(vehicle, ay, speed=15, **keys):
    steering = {"kind": "step", "lateral_acceleration": ay}
    return drive(vehicle, {"start.speed": speed, "driver.steering": steering, **keys}, 8)[-1]


@every_car
@both_models
def test_a_spin_stays_finite_and_gains_no_energy(name, model):
    start = {"speed": 30, "yaw_rate": 4, "beta_deg": -40}
    log = drive(name, {"model": model, "start": start, "driver.speed.throttle": 0}, 15)
    assert all(np.isfinite(log[column]).all() for column in log.dtype.names)
    assert abs(log.beta).max() > math.radians(170)
    p = linear_properties(car(name))
    energy = p.mass * (log.vx**2 + log.vy**2) + p.yaw_inertia * log.yaw_rate**2
    assert np.diff(energy).max() < 1e-4 * energy[0]


@every_car
@both_models
def test_locked_wheels_slide_to_a_quiet_stop(name, model):
    keys = {"model": model, "start": {"speed": 20, "yaw_rate": 0.2}, "road.mu": 0.5, "driver.speed.brake": 1}
    log = drive(name, keys, 10)
    assert log.wheel_speed_fl[100] == log.wheel_speed_rr[100] == 0
    assert np.hypot(log.vx, log.vy)[100] > 5
    assert np.hypot(log.vx, log.vy)[-100:].max() < 1e-4


def test_the_stopping_distance_on_locked_wheels_is_coulombs():
    log = drive(car("simrod", NO_LOSSES), {"start.speed": 20, "road.mu": 0.3, "driver.speed.brake": 1}, 9)
    assert log.distance[-1] == pytest.approx(20**2 / (2 * 0.3 * GRAVITY), rel=0.02)


@every_car
@both_models
def test_a_parked_car_stays_put(name, model):
    steered = drive(name, {"model": model, "driver.steering": {"kind": "step", "amplitude_deg": 900}}, 3)
    assert steered.distance[-1] < 1e-6
    assert drive(name, {"model": model, "road.grade": 0.2}, 5).distance[-1] < 0.06


@every_car
@both_models
def test_halving_the_step_moves_sideslip_by_under_one_percent(name, model):
    steering = {"kind": "sine-with-dwell", "start": 0.5, "lateral_acceleration": 8}
    keys = {"model": model, "start.speed": 22, "driver.steering": steering}
    usual, halved = drive(name, keys, 5), drive(name, keys, 5, tick=0.0005)
    print(f"{relative_rms(usual.beta, halved.beta):.2%}")
    assert 0 < relative_rms(usual.beta, halved.beta) < 0.01


@every_car
@both_models
def test_a_gentle_turn_is_the_linear_cars(name, model):
    turn = steady_turn(name, 1.0, model=model)
    assert turn.ay == pytest.approx(1.0, rel=0.04)
    assert turn.yaw_rate * turn.vx == pytest.approx(turn.ay, rel=0.002)


@every_car
def test_roll_and_load_transfer_balance_the_turn(name):
    vehicle = car(name)
    p, turn = linear_properties(vehicle), steady_turn(vehicle, 3.0)
    fl, fr, rl, rr = loads(turn)
    downforce = 0.5 * AIR_DENSITY * vehicle.aero.downforce_area * turn.vx**2
    assert fl + fr + rl + rr == pytest.approx(p.mass * GRAVITY + downforce, rel=1e-3)
    assert turn.roll == pytest.approx(p.roll_gradient * turn.ay, rel=0.01)
    assert (fr - fl) / (fr - fl + rr - rl) == pytest.approx(p.front_transfer_share, abs=0.01)
    # The leaning body adds a little to the rigid car's overturning moment.
    assert 1 < (fr - fl + rr - rl) * p.track / 2 / (p.mass * turn.ay * p.cg_height) < 1.1


def test_a_right_turn_mirrors_a_left_one():
    left, right = steady_turn("saloon", 5.0), steady_turn("saloon", -5.0)
    assert left.y > 0 and left.roll > 0
    assert (left.y, left.beta, left.load_fl) == pytest.approx((-right.y, -right.beta, right.load_fr))


@both_models
def test_braking_moves_load_forward(model):
    vehicle = car("saloon", NO_LOSSES)
    log = drive(vehicle, {"model": model, "start.speed": 30, "driver.speed": {"target": 0, "acceleration": 4}}, 5)
    transfer = loads(log[-1])[:2].sum() - loads(log[0])[:2].sum()
    assert transfer == pytest.approx(-1600 * log.ax[-1] * 0.65 / 2.6, rel=0.06)
    if model == "full":
        assert log.pitch[-1] == pytest.approx(-linear_properties(vehicle).pitch_gradient * log.ax[-1], rel=0.1)


def test_coasting_loses_speed_to_drag_rolling_and_grade():
    log = drive("simrod", {"start.speed": 30, "driver.speed.throttle": 0, "road.grade": 0.05}, 3)
    slope = math.atan(0.05)
    force = 0.5 * AIR_DENSITY * 0.7 * log.vx[-1] ** 2 + 860 * GRAVITY * (0.012 * math.cos(slope) + math.sin(slope))
    assert log.ax[-1] == pytest.approx(-force / (860 + 4 * 1.2 / 0.302**2), rel=0.005)


def test_bank_and_pulses_push_as_newton_says():
    assert drive("simrod", {"start.speed": 20, "road.bank_deg": 10}, 0.1).ay[0] == pytest.approx(
        -GRAVITY * math.sin(math.radians(10))
    )
    pulse = {"start": 1.0, "duration": 0.5, "side_force": 430.0, "yaw_moment": 700.0}
    log = drive("simrod", {"start.speed": 20, "pulses": [pulse]}, 5)
    assert (log.ay[99], log.ay[100]) == pytest.approx((0, 0.5))
    assert log.yaw_rate[101] == pytest.approx(0.01, rel=0.1)  # the tyres already damp it
    assert abs(log.yaw_rate[-1]) < 1e-4


@pytest.mark.parametrize("mu", [0.3, 1.0])
def test_the_limit_of_cornering_follows_the_road(mu):
    ramp = {"kind": "ramp", "amplitude_deg": 200, "rate_deg": 15}
    log = drive("simrod", {"start.speed": 20, "road.mu": mu, "driver.steering": ramp}, 14)
    assert 0.8 < log.ay.max() / (mu * GRAVITY) <= 1


def test_each_wheel_meets_a_patch_in_its_own_place():
    patches = [{"mu": 0.5, "x_min": 10.0, "x_max": 20.0}, {"mu": 0.2, "x_min": 10.0, "x_max": 20.0, "y_min": 0.0}]
    log = drive("simrod", {"start.speed": 10, "road": {"patches": patches, "wheel_scale": [1, 1, 1, 0.5]}}, 3)
    assert log.x[log.mu_fl < 1][[0, -1]] == pytest.approx([10 - 1.171, 20 - 1.171], abs=0.11)
    assert log.x[log.mu_rl < 1][0] == pytest.approx(10 + 1.164, abs=0.11)
    assert (log.mu_fl[150], log.mu_fr[150], log.mu_rr[150]) == (0.2, 0.5, 0.25)


def test_braking_on_split_friction_turns_towards_the_grip():
    road = {"patches": [{"mu": 0.2, "y_max": 0.0}]}
    assert drive("simrod", {"start.speed": 25, "road": road, "driver.speed.brake": 0.4}, 0.5).yaw_rate[-1] > 0.1


def test_a_payload_adds_its_weight_and_moments():
    empty, laden = (loads(drive("simrod", {"payload": {"mass": m, "x": -0.8, "y": 0.3}}, 2)[-1]) for m in (0, 100))
    x, y = np.array([1.171, 1.171, -1.164, -1.164]), np.array([1, -1, 1, -1]) * 1.428 / 2
    added = (laden - empty) / GRAVITY
    assert (added.sum(), added @ x, added @ y) == pytest.approx((100, -80, 30), rel=1e-3)


def test_the_solar_car_stands_on_its_weighed_corner_masses():
    corners = loads(drive("solar", {"payload.case": "driver"}, 1)[-1]) / GRAVITY
    assert corners == pytest.approx([102, 112, 98, 120], abs=3.5)
