"""The estimators' calibration. What the vehicle file leaves open is derived from the car."""

from collections.abc import Collection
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
from yawline.dbc.signals import WHEEL_NAMES
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import Settings

_ALL = ("steer", "speed", "ax", "ay", "yaw_rate")
NEEDS = {
    Estimator.EKF: _ALL,
    Estimator.KINEMATIC: ("speed", "ax", "ay", "yaw_rate"),
    Estimator.PARAMETRIC: ("steer", "ay"),
    Estimator.NETWORK: _ALL,
    Estimator.BLEND: _ALL,
    Estimator.ADAPTIVE: _ALL,
}
_SOURCES = {"steer": ("steer", "steer_wheel"), "speed": ("vx", *(f"wheel_speed_{wheel}" for wheel in WHEEL_NAMES))}


def missing_signals(estimator: Estimator, present: Collection[str]) -> list[str]:
    """What the estimator needs beyond the `present` signals, each as its alternatives: "steer or steer_wheel"."""
    choices = (_SOURCES.get(need, (need,)) for need in NEEDS[estimator])
    return [" or ".join(names) for names in choices if not any(name in present for name in names)]


class EstimatorTuning(Settings):
    estimator: Annotated[Estimator, BY_NAME] = Field(Estimator.EKF, description="which estimator gives the sideslip")
    kinematic: KinematicGains = Field(default_factory=KinematicGains)
    parametric: ParametricPair = Field(default_factory=ParametricPair)
    network: NetworkWeights | None = Field(None, description="from `yawline fit`; else learnt from the car model")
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
