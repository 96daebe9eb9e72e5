"""Each law against the figures of its source, or an outside judge."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lsim

from tests.controller.law_cases import driving, saloon, sc24, simrod, solar
from tests.numerics.qp_judge import daqp_solution
from yawline.controller.design.laws import LawTuning, design_laws
from yawline.controller.laws.prediction import HORIZON
from yawline.controller.laws.select import LawState, run_law
from yawline.controller.laws.single_track import SingleTrack, follow_estimate


def tick(car, situation, **tuning):
    state = LawState()
    calibration = design_laws(car, LawTuning(**tuning), situation.step)
    return run_law(calibration, state, car, situation), state, calibration


def test_the_pi_schedule_is_tristanos_table_from_15_metres_a_second():
    gains = design_laws(simrod(), LawTuning(), 0.01).pi
    assert gains.kp[2:] == pytest.approx([8519, 6106, 4549], rel=0.02)
    assert gains.ki == pytest.approx(26000)


def test_given_pi_gains_are_interpolated_and_the_sideslip_term_turns_the_nose_towards_the_path():
    situation = driving(simrod(), speed=12.5, error=0.12)
    pi = {"kp": [0.0, 1000.0, 3000.0, 0.0, 0.0], "ki": 0.0, "sideslip": 2.0}
    assert tick(simrod(), situation, pi=pi)[0] == pytest.approx(200.0)
    situation.estimate.beta, situation.reference.beta, situation.stability.weight = -0.2, -0.1, 1.0
    assert tick(simrod(), situation, pi=pi)[0] == pytest.approx(-200.0)


def test_the_model_is_the_solar_cars_at_80_kilometres_an_hour():
    model, situation = SingleTrack(), driving(solar(), speed=80 / 3.6)
    situation.measured.steer = 1.0
    follow_estimate(model, solar(), situation)
    assert model.item()[:6] == pytest.approx([-9.1912, -0.9977, 0.6155, -11.1656, 4.5359, 82.4031], abs=2e-3)


@pytest.mark.parametrize(("speed", "gains"), [(10, (-173, 207)), (15, (-469, 647)), (25, (-1285, 2093))])
def test_the_lqr_gains_with_masoeros_weights(speed, gains):
    riccati = tick(sc24(), driving(sc24(), speed), law="lqr", lqr={"moment": 2000.0})[1].lqr.riccati
    assert (120 * riccati.k1, 120 * riccati.k2) == pytest.approx(gains, abs=1.0)


@pytest.mark.parametrize(("speed", "gain"), [(10, 1247), (15, 1884), (25, 3146)])
def test_the_feedforward_gain_at_one_hertz(speed, gain):
    car, state, situation = sc24(), LawState(), driving(sc24(), speed, tolerance=0.0, step=0.002)
    calibration = design_laws(car, LawTuning(feedforward={"inertia": 0.75}), 0.002)
    moments = []
    for steer in np.sin(2 * np.pi * 0.002 * np.arange(1000)):
        situation.measured.steer = 0.01 * steer
        moments.append(run_law(calibration, state, car, situation))
    assert max(moments[500:]) / 0.01 == pytest.approx(gain, rel=0.005)


def test_the_feedforward_dies_away_on_a_car_above_its_critical_speed():
    car, state, situation = saloon(), LawState(), driving(saloon(), 80.0, tolerance=0.0)
    calibration = design_laws(car, LawTuning(feedforward={"inertia": 0.75}), 0.01)
    situation.measured.steer = 0.005
    moments = [run_law(calibration, state, car, situation) for _ in range(3000)]
    assert abs(moments[-1]) < 0.01 * moments[0]


def test_sliding_mode_approaches_its_surface_at_the_reaching_rate():
    car, situation = solar(), driving(solar(), error=0.3, tolerance=0.0)
    situation.estimate.yaw_rate = 0.1
    mz, state, _ = tick(car, situation, law="smc", smc={"reaching": 1.0})
    assert state.model.yaw_acceleration < -1.0
    assert state.model.yaw_acceleration + mz / car.yaw_inertia == pytest.approx(1.0)


def test_the_curvature_guard_stops_the_call_for_more_yaw_when_the_rear_lets_go():
    situation = driving(solar(), error=0.25)
    situation.estimate.yaw_rate, situation.estimate.ay = 0.4, 0.15 * situation.estimate.vx
    assert tick(solar(), situation, law="curvature", curvature={"guard": 1.0})[0] > 0.0
    assert tick(solar(), situation, law="curvature")[0] < 0.0


def test_the_mpc_predicts_what_scipy_simulates():
    car = simrod()
    _, state, calibration = tick(car, driving(car), law="mpc")
    model, gains = state.model, calibration.mpc
    a = [[model.a11, model.a12, 0], [model.a21, model.a22, 1 / car.yaw_inertia], [0, 0, -1 / gains.lag]]
    times = gains.interval * np.arange(HORIZON + 1)
    path = lsim((a, [[0], [0], [1 / gains.lag]], np.eye(3), np.zeros((3, 1))), gains.moment + 0 * times, times)[1][1:]
    assert state.mpc.forced.beta == pytest.approx(path[:, 0], abs=0.01 * np.abs(path[:, 0]).max())
    assert state.mpc.forced.yaw_rate == pytest.approx(path[:, 1], abs=0.01 * path[:, 1].max())


@given(
    speed=st.floats(5.0, 60.0),
    values=st.tuples(*[st.floats(-1.0, 1.0)] * 4),
    stiffness=st.tuples(*[st.floats(0.05, 1.0)] * 2),
)
def test_the_mpc_agrees_with_daqp_and_keeps_its_limits_even_when_capped(speed, values, stiffness):
    car, situation = saloon(), driving(saloon(), speed, error=0.4 * values[0])
    estimate = situation.estimate
    estimate.yaw_rate, estimate.beta, situation.measured.steer = values[1], 0.3 * values[2], 0.2 * values[3]
    estimate.stiffness_front *= stiffness[0]
    estimate.stiffness_rear *= stiffness[1]
    _, state, calibration = tick(car, situation, law="mpc", mpc={"max_iterations": 100})
    assert state.mpc.qp.x[: state.mpc.qp.variables] == pytest.approx(daqp_solution(state.mpc.qp), abs=1e-5)
    mz, capped, _ = tick(car, situation, law="mpc", mpc={"max_iterations": 1})
    assert capped.failed == (state.mpc.qp.iterations > 1)
    assert abs(mz) <= calibration.mpc.rate * situation.step * (1 + 1e-12)


def test_the_mpc_defends_the_envelope_though_the_yaw_rate_error_is_tolerated():
    situation = driving(saloon(), tolerance=10.0)
    situation.measured.steer = 0.03
    assert tick(saloon(), situation, law="mpc")[0] == 0.0
    situation.stability.yaw_rate_high = 0.05
    assert tick(saloon(), situation, law="mpc")[0] < -100.0
