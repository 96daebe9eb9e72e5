"""The estimators' calibration. What the vehicle file leaves open is derived from the car."""

from typing import Annotated

from pydantic import Field

from yawline.controller.car import CarModel
from yawline.controller.design.network import network_from_model
from yawline.controller.estimation.adaptive import AdaptiveSetup
from yawline.controller.estimation.blend import BlendGains
from yawline.controller.estimation.kinematic import KinematicGains
from yawline.controller.estimation.network import NetworkWeights
from yawline.controller.estimation.parametric import ParametricPair
from yawline.controller.estimation.select import Estimator, EstimatorCalibration
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import Settings


class EstimatorTuning(Settings):
    estimator: Annotated[Estimator, BY_NAME] = Field(Estimator.EKF, description="which estimator gives the sideslip")
    kinematic: KinematicGains = Field(default_factory=KinematicGains)
    parametric: ParametricPair = Field(default_factory=ParametricPair)
    network: NetworkWeights | None = Field(
        None, description="from `yawline fit`; else learnt from the car model"
    )
    blend: BlendGains = Field(default_factory=BlendGains)
    adaptive: AdaptiveSetup = Field(default_factory=AdaptiveSetup)


def design_estimators(car: CarModel, tuning: EstimatorTuning, step: float) -> EstimatorCalibration:
    calibration = EstimatorCalibration(
        estimator=tuning.estimator,
        kinematic=tuning.kinematic,
        parametric=tuning.parametric,
        blend=tuning.blend,
        adaptive=tuning.adaptive,
    )
    if calibration.parametric.gradient == 0.0:
        a, b = car.front_length, car.rear_length
        compliance = b * b / car.stiffness_front + a * a / car.stiffness_rear
        calibration.parametric.gradient = car.mass * compliance / (a + b) ** 2
        calibration.parametric.softening = 0.6 / (car.grip * GRAVITY)
    if tuning.network is not None:
        calibration.network = tuning.network
    elif tuning.estimator == Estimator.NETWORK:
        calibration.network = network_from_model(car)
    return calibration
