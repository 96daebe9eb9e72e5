"""The estimation that always runs, whichever estimator is chosen: loads, wheel forces, speed and the EKF."""

from yawline.controller.car import CarModel
from yawline.controller.estimation.ekf import EkfState, EkfTuning, run_ekf
from yawline.controller.estimation.speed import SpeedState, estimate_speed
from yawline.controller.estimation.wheels import WheelState, estimate_wheel_forces
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


@record
class ObserverState:
    wheels: WheelState = field("", "wheel forces")
    speed: SpeedState = field("", "speed filter")
    ekf: EkfState = field("", "sideslip filter")


@kernel
def observe(tuning: EkfTuning, state: ObserverState, car: CarModel, situation: Situation) -> None:
    """Fill `situation.estimate` from `situation.measured`."""
    estimate_wheel_forces(state.wheels, car, situation)
    estimate_speed(state.speed, car, situation)
    run_ekf(tuning, state.ekf, car, situation)


@kernel
def reset_observer(state: ObserverState, situation: Situation) -> None:
    """Forget everything, non-finite values included. The next tick starts from its own sample."""
    state.wheels.started = False
    state.speed.started = False
    state.ekf.started = False
    situation.estimate.vx = 0.0
    situation.estimate.vy = 0.0
    situation.estimate.beta = 0.0
    situation.estimate.ax = 0.0
    situation.estimate.ay = 0.0
    situation.estimate.mu = 1.0
    for wheel in range(WHEELS):
        state.wheels.torque[wheel] = 0.0
        situation.estimate.hidden_slip[wheel] = 0.0
