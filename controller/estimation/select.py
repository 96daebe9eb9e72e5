"""The choice of estimator. The speed filter and the EKF have run; the chosen one replaces what it knows better."""

from enum import IntEnum

from yawline.controller.car import CarModel
from yawline.controller.estimation.kinematic import KinematicGains, KinematicState, kinematic_sideslip
from yawline.controller.estimation.parametric import ParametricPair, ParametricState, parametric_sideslip
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


class Estimator(IntEnum):
    EKF = 0
    KINEMATIC = 1
    PARAMETRIC = 2


@record
class EstimatorCalibration:
    estimator: Estimator = field("", "which estimator gives the sideslip")
    kinematic: KinematicGains = field("", "the kinematic observer")
    parametric: ParametricPair = field("", "the parametric estimator")


@record
class EstimatorState:
    kinematic: KinematicState = field("", "the kinematic observer")
    parametric: ParametricState = field("", "the parametric estimator")


@kernel
def run_estimator(
    calibration: EstimatorCalibration, state: EstimatorState, car: CarModel, situation: Situation
) -> None:
    estimate = situation.estimate
    if calibration.estimator == Estimator.KINEMATIC:
        estimate.beta = kinematic_sideslip(calibration.kinematic, state.kinematic, situation)
    elif calibration.estimator == Estimator.PARAMETRIC:
        estimate.beta = parametric_sideslip(calibration.parametric, state.parametric, car, situation)


@kernel
def reset_estimator(state: EstimatorState) -> None:
    state.kinematic.vx = 0.0
    state.kinematic.vy = 0.0
    state.parametric.steer = 0.0
    state.parametric.ay = 0.0
