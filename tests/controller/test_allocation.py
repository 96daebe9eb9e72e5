import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.controller.law_cases import SC24_GEAR, driving, sc24, simrod, solar
from tests.numerics.qp_judge import daqp_solution
from yawline.controller.allocation.select import AllocationState, Allocator, allocate, reset_allocation
from yawline.controller.design.allocation import AllocationTuning, design_allocation
from yawline.controller.situation import Request
from yawline.numerics.errors import InputError
from yawline.numerics.qp_problem import QpStatus

CASES = {
    "one-side": (simrod(), "one-side"),
    "rear-pair": (solar(), "rear-pair"),
    "four-motor": (sc24(), "four-motor"),
    "optimal, brakes": (simrod(), "optimal"),
    "optimal, rear motors": (solar(), "optimal"),
    "optimal, all": (sc24(brake_max=300.0), "optimal"),
}
every_allocator = pytest.mark.parametrize(("car", "allocator"), CASES.values(), ids=CASES)


def settle(car, allocator, situation, mz, ticks=30, state=None, **tuning):
    """Hold a demand, on actuators that follow with their lag on top of the driver's torque."""
    calibration = design_allocation(car, AllocationTuning(allocator=allocator, **tuning), situation.step)
    state, request, measured = AllocationState() if state is None else state, Request(), situation.measured
    driver = measured.motor_torque.copy()
    for _ in range(ticks):
        achieved = allocate(calibration, state, car, situation, mz, request, True)
        measured.motor_torque[:] += (driver + request.motor - measured.motor_torque) / (1 + car.motor_lag / 0.01)
        measured.brake_torque[:] += (request.brake - measured.brake_torque) / (1 + car.brake_lag / 0.01)
    return request, achieved


def moment_of(car, torques, steer):
    x = np.repeat([car.front_length, -car.rear_length], 2)
    y = np.tile([0.5, -0.5], 2) * car.track
    angle = np.array([steer, steer, 0.0, 0.0])
    return torques @ (x * np.sin(angle) - y * np.cos(angle)) / car.wheel_radius


@every_allocator
@pytest.mark.parametrize("mz", [-300.0, 0.0, 300.0])
def test_a_demand_within_reach_is_met(car, allocator, mz):
    request, achieved = settle(car, allocator, driving(car), mz)
    assert achieved == pytest.approx(mz, rel=0.01)
    assert mz != 0.0 or not any(request.tobytes())


@every_allocator
@given(seed=st.integers(0, 2**32))
def test_it_keeps_every_limit_and_says_what_it_achieved(car, allocator, seed):
    random = np.random.default_rng(seed)
    situation = driving(car)
    estimate, measured = situation.estimate, situation.measured
    measured.steer, estimate.mu = random.uniform(-0.3, 0.3), random.uniform(0.1, 1.5)
    estimate.load[:] *= random.uniform(0.0, 2.0, 4) * (random.random(4) > 0.1)
    grip = estimate.mu * estimate.load
    estimate.force_y[:] = grip * random.uniform(-1.0, 1.0)
    driver = measured.motor_torque[:] = np.minimum(random.random() * car.motor_max, 0.4 * grip * car.wheel_radius)
    mz = random.normal() * 3.0 * car.yaw_inertia
    request, achieved = settle(car, allocator, situation, mz)

    assert achieved == pytest.approx(moment_of(car, request.motor - request.brake, measured.steer), abs=1e-6)
    assert -1e-4 <= achieved / mz <= 1.001
    assert np.all((request.brake >= 0.0) & (request.brake <= car.brake_max + 1e-6))
    assert np.all((driver + request.motor >= car.motor_min - 1e-6) & (driver + request.motor <= car.motor_max + 1e-6))
    assert request.motor.sum() < 0.05
    force = (driver + request.motor - request.brake) / car.wheel_radius
    assert np.all(np.abs(force) <= grip + 0.1)
    assert np.all(np.hypot(force, 0.9 * estimate.force_y)[2:] <= grip[2:] + 0.1)


@every_allocator
def test_it_lets_go_entirely(car, allocator):
    state = AllocationState()
    settle(car, allocator, driving(car), 1e4, state=state)
    request, achieved = settle(car, allocator, driving(car), 0.0, state=state)
    assert achieved == 0.0
    assert not any(request.tobytes())


def test_one_side_braking_puts_half_on_each_wheel_of_the_side_to_turn_to():
    half = 500.0 * 0.302 / 1.428
    assert settle(simrod(), "auto", driving(simrod()), 500.0)[0].brake == pytest.approx([half, 0, half, 0])
    assert settle(simrod(), "auto", driving(simrod()), -500.0)[0].brake == pytest.approx([0, half, 0, half])


def test_the_solar_cars_rear_pair_makes_438_newton_metres_and_gives_up_drive_for_a_moment_at_full_throttle():
    request, achieved = settle(solar(), "auto", driving(solar()), 1e3)
    assert (*request.motor, achieved) == pytest.approx([0, 0, -80, 80, 438], abs=0.1)
    situation = driving(solar())
    situation.measured.motor_torque[2:] = 80.0
    request, achieved = settle(solar(), "auto", situation, 219.0)
    assert (*request.motor, achieved) == pytest.approx([0, 0, -80, 0, 219], abs=0.1)


def test_the_four_motor_heuristic_with_35_percent_at_the_front():
    car, situation = sc24(), driving(sc24())
    situation.measured.steer = 0.2
    situation.estimate.load[:] = [700 * 0.35 / 0.65**2] * 2 + [700] * 2
    driver = situation.measured.motor_torque[:] = 15.0 * SC24_GEAR * np.repeat([0.35, 0.65], 2)
    request, _ = settle(car, "auto", situation, 500.0 - moment_of(car, driver, 0.2))
    assert (driver + request.motor) / SC24_GEAR == pytest.approx([3.378, 7.122, 6.273, 13.227], abs=2e-3)


def test_the_optimal_allocator_agrees_with_daqp_and_keeps_the_rates():
    car, state, previous = sc24(brake_max=300.0, brake_rate=2e3, motor_rate=3e3), AllocationState(), Request()
    for mz in np.repeat(np.random.default_rng(0).normal(0.0, 1500.0, 12), 8):
        request, _ = settle(car, "auto", driving(car), mz, ticks=1, state=state)
        assert np.abs(request.brake - previous.brake).max() < 20.01
        assert np.abs(request.motor - previous.motor).max() < 30.01
        assert state.qp.status == QpStatus.SOLVED
        assert state.qp.x[:8] == pytest.approx(daqp_solution(state.qp), abs=1e-4)
        previous = request


def test_the_optimal_allocator_uses_motors_before_brakes():
    request, _ = settle(sc24(brake_max=300.0), "auto", driving(sc24()), 400.0)
    assert request.brake.sum() < 0.06 * np.abs(request.motor).sum()


@pytest.mark.parametrize(
    ("weight", "mz", "most", "cut"), [(1, 2e3, 1, 1), (1, 2e3, 0.4, 0.4), (0, 2e3, 1, 0), (1, 0, 1, 0)]
)
def test_drive_is_cut_only_while_a_moment_is_needed_for_stability(weight, mz, most, cut):
    situation = driving(simrod())
    situation.stability.weight = weight
    assert settle(simrod(), "auto", situation, float(mz), drive_cut=float(most))[0].drive_cut == pytest.approx(cut)


def test_a_reset_forgets_the_last_request():
    state, situation = AllocationState(), driving(simrod())
    situation.stability.weight = 1.0
    settle(simrod(), "optimal", situation, 1e4, state=state)
    reset_allocation(state)
    assert not any(settle(simrod(), "optimal", situation, 0.0, ticks=1, state=state)[0].tobytes())


def test_auto_follows_the_actuators():
    cars = (simrod(), solar(), sc24(), sc24(brake_max=1.0), sc24(motor_max=[9, 9, 0, 0]))
    chosen = [Allocator(design_allocation(car, AllocationTuning(), 0.01).allocator).name for car in cars]
    assert chosen == ["ONE_SIDE", "REAR_PAIR", "FOUR_MOTOR", "OPTIMAL", "OPTIMAL"]


@pytest.mark.parametrize(
    ("car", "allocator"), [(solar(), "one-side"), (simrod(), "rear-pair"), (solar(), "four-motor")]
)
def test_an_allocator_without_its_actuators_is_refused(car, allocator):
    with pytest.raises(InputError, match=f"controller.allocator: '{allocator}' needs"):
        design_allocation(car, AllocationTuning(allocator=allocator), 0.01)
