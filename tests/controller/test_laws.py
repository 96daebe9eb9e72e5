"""What every law must do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.controller.law_cases import driving, saloon, sc24, simrod, solar
from yawline.controller.design.authority import authority_of
from yawline.controller.design.laws import LawTuning, design_laws
from yawline.controller.laws.select import LawState, reset_law, run_law

TUNINGS = {
    **{law: {"law": law} for law in ("pi", "lqr", "mpc", "smc", "curvature")},
    "lqr with integral": {"law": "lqr", "lqr": {"integral": 3.0}},
    "pi with feedforward": {"law": "pi", "feedforward": {"inertia": 0.75}},
}
every_law = pytest.mark.parametrize("tuning", TUNINGS.values(), ids=TUNINGS)
every_car = pytest.mark.parametrize("make_car", [simrod, sc24, solar, saloon])


class Loop:
    """A law on actuators that deliver up to `most`."""

    def __init__(self, car, tuning, most=np.inf, step=0.01):
        self.car, self.most, self.state = car, most, LawState()
        self.calibration = design_laws(car, LawTuning(**tuning), step)

    def run(self, situation, ticks=1):
        for _ in range(ticks):
            situation.mz_demand = run_law(self.calibration, self.state, self.car, situation)
            situation.mz_achieved = min(max(situation.mz_demand, -self.most), self.most)
        return situation.mz_demand


def sliding(car, side=1.0, speed=22.0):
    """The tail is out in a turn to this side."""
    situation = driving(car, speed, error=0.3 * side, tolerance=0.0)
    situation.estimate.yaw_rate, situation.estimate.ay, situation.estimate.beta = 0.6 * side, 7.0 * side, -0.2 * side
    situation.estimate.stiffness_front *= 0.3
    situation.estimate.stiffness_rear *= 0.15
    situation.reference.beta, situation.stability.weight = -0.15 * side, 1.0
    return situation


def test_off_asks_for_nothing_even_with_feedforward():
    situation = sliding(simrod())
    situation.measured.steer = 0.1
    assert Loop(simrod(), {"law": "off", "feedforward": {"inertia": 0.5}}).run(situation) == 0.0


@every_law
@every_car
def test_it_turns_against_a_slide_the_same_both_ways(tuning, make_car):
    car = make_car()
    left, right = (Loop(car, tuning).run(sliding(car, side), 20) for side in (1.0, -1.0))
    assert left < -0.3 * car.yaw_inertia
    assert right == pytest.approx(-left)


@every_law
@every_car
def test_it_ignores_noise_within_the_tolerance(tuning, make_car):
    loop, situation = Loop(make_car(), tuning), driving(make_car())
    for noise in np.random.default_rng(0).uniform(-1.0, 1.0, (100, 4)):
        situation.estimate.yaw_rate, situation.estimate.ay = 0.01 * noise[0], 0.1 * noise[1]
        situation.estimate.beta, situation.measured.steer = 0.001 * noise[2], 0.0003 * noise[3]
        assert loop.run(situation) == 0.0


@every_law
def test_it_lets_go_entirely_once_the_error_is_within_the_tolerance(tuning):
    loop, situation = Loop(simrod(), tuning), driving(simrod(), error=0.1)
    assert loop.run(situation, 100) > 100.0
    situation.reference.yaw_rate = 0.01
    assert loop.run(situation, 200) == 0.0


@every_law
def test_it_does_not_wind_up_against_weak_actuators(tuning):
    loop, situation = Loop(simrod(), tuning, most=100.0), driving(simrod(), error=0.2)
    loop.run(situation, 500)
    situation.reference.yaw_rate = -0.1
    assert loop.run(situation, 10) < 0.0


@every_law
def test_a_reset_law_starts_like_a_new_one(tuning):
    used = Loop(simrod(), tuning)
    used.run(sliding(simrod()), 50)
    reset_law(used.state)
    assert used.run(driving(simrod(), error=0.1), 3) == Loop(simrod(), tuning).run(driving(simrod(), error=0.1), 3)


@every_law
def test_a_value_that_is_not_a_number_neither_gets_out_nor_stays(tuning):
    loop = Loop(simrod(), tuning)
    assert loop.run(driving(simrod(), error=np.nan)) == 0.0
    assert loop.state.failed
    assert loop.run(driving(simrod(), error=0.1), 5) > 0.0
    assert not loop.state.failed


@every_law
@given(speed=st.floats(0.0, 90.0), front=st.floats(0.0, 2.0), rear=st.floats(0.0, 2.0), grip=st.floats(0.05, 2.0))
def test_it_has_an_answer_at_any_speed_grip_and_stiffness(tuning, speed, front, rear, grip):
    car = saloon()
    loop, situation = Loop(car, {**tuning, "mpc": {"max_iterations": 100}}), sliding(car, speed=speed)
    situation.estimate.stiffness_front = front * car.stiffness_front
    situation.estimate.stiffness_rear = rear * car.stiffness_rear
    situation.estimate.ay_max = 9.81 * grip
    assert abs(loop.run(situation, 3)) < 1e3 * car.yaw_inertia
    assert not loop.state.failed


@every_law
@every_car
@pytest.mark.parametrize("step", [0.001, 0.01, 0.02])
def test_it_settles_a_car_whose_tyres_damp_nothing_on_actuators_half_as_slow_again_as_designed(tuning, make_car, step):
    car = make_car()
    authority = authority_of(car, step)
    loop, situation = Loop(car, tuning, authority.moment, step), driving(car, tolerance=0.0, step=step)
    estimate = situation.estimate
    estimate.stiffness_front = estimate.stiffness_rear = 0.0
    estimate.yaw_rate, applied, in_transit = 0.1, 0.0, [0.0, 0.0]
    situation.stability.weight = 1.0
    for _ in range(round(3.0 / step)):
        loop.run(situation)
        in_transit.append(situation.mz_achieved)
        applied += (in_transit.pop(0) - applied) * step / (1.5 * (authority.lag - 2 * step))
        estimate.yaw_acceleration = applied / car.yaw_inertia
        estimate.yaw_rate += step * estimate.yaw_acceleration
    assert abs(estimate.yaw_rate) + 0.15 * abs(applied) / car.yaw_inertia < 0.02
