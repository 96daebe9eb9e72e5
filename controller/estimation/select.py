"""The choice of estimator. The speed filter and the EKF have run; the chosen one replaces what it knows better."""

from enum import IntEnum

from yawline.controller.car import CarModel
from yawline.controller.estimation.adaptive import AdaptiveSetup, AdaptiveState, adaptive_sideslip
from yawline.controller.estimation.blend import BlendGains, BlendState, blend_sideslip
from yawline.controller.estimation.kinematic import KinematicGains, KinematicState, kinematic_sideslip
from yawline.controller.estimation.network import NetworkState, NetworkWeights, network_sideslip
from yawline.controller.estimation.parametric import ParametricPair, ParametricState, parametric_sideslip
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


class Estimator(IntEnum):
    EKF = 0
    KINEMATIC = 1
    PARAMETRIC = 2
    NETWORK = 3
    BLEND = 4
    ADAPTIVE = 5


@record
class EstimatorCalibration:
    estimator: Estimator = field("", "which estimator gives the sideslip")
    kinematic: KinematicGains = field("", "the kinematic observer")
    parametric: ParametricPair = field("", "the parametric estimator")
    network: NetworkWeights = field("", "the network")
    blend: BlendGains = field("", "the complementary filter")
    adaptive: AdaptiveSetup = field("", "the adaptive filter")


@record
class EstimatorState:
    kinematic: KinematicState = field("", "the kinematic observer")
    parametric: ParametricState = field("", "the parametric estimator")
    network: NetworkState = field("", "the network")
    blend: BlendState = field("", "the complementary filter")
    adaptive: AdaptiveState = field("", "the adaptive filter")


@kernel
def run_estimator(
    calibration: EstimatorCalibration, state: EstimatorState, car: CarModel, situation: Situation
) -> None:
    estimate = situation.estimate
    if calibration.estimator == Estimator.KINEMATIC:
        estimate.beta = kinematic_sideslip(calibration.kinematic, state.kinematic, car.roll_gradient, situation)
    elif calibration.estimator == Estimator.PARAMETRIC:
        estimate.beta = parametric_sideslip(calibration.parametric, state.parametric, car, situation)
    elif calibration.estimator == Estimator.NETWORK:
        estimate.beta = network_sideslip(calibration.network, state.network, car, situation)
    elif calibration.estimator == Estimator.BLEND:
        estimate.beta = blend_sideslip(calibration.blend, state.blend, car.roll_gradient, situation)
    elif calibration.estimator == Estimator.ADAPTIVE:
        estimate.beta = adaptive_sideslip(calibration.adaptive, state.adaptive, car, situation)


@kernel
def reset_estimator(state: EstimatorState) -> None:
    state.kinematic.vx = 0.0
    state.kinematic.vy = 0.0
    state.parametric.steer = 0.0
    state.parametric.ay = 0.0
    state.network.started = False
    state.blend.started = False
    state.adaptive.started = False
