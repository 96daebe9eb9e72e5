"""Sideslip from steering and lateral acceleration, with two numbers for the whole car (Tristano, PhD thesis, 2024).

beta = steer b / l - gradient ay / (1 - softening |ay|)
"""

from yawline.controller.car import CarModel
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import low_pass

LEAST_DENOMINATOR = 0.1  # keeps clear of the pole at |ay| = 1 / softening


@record
class ParametricPair:
    gradient: float = field("rad s^2/m", "sideslip per unit of ay; 0 derives both from the car", default=0.0, low=0.0)
    softening: float = field("s^2/m", "growth of that gradient with ay", default=0.0, low=0.0)
    asymmetry: float = field("m/s^2", "ay that causes no sideslip", default=0.0, low=-3.0, high=3.0)
    smoothing: float = field("s", "time constant of the filter on steering and ay", default=0.03, low=0.0)


@record
class ParametricState:
    steer: float = field("rad", "smoothed road-wheel angle")
    ay: float = field("m/s^2", "smoothed lateral acceleration")


@kernel
def parametric_sideslip(pair: ParametricPair, state: ParametricState, car: CarModel, situation: Situation) -> float:
    state.steer = low_pass(state.steer, situation.measured.steer, situation.step, pair.smoothing)
    state.ay = low_pass(state.ay, situation.measured.ay - pair.asymmetry, situation.step, pair.smoothing)
    rolling = state.steer * car.rear_length / (car.front_length + car.rear_length)
    return rolling - pair.gradient * state.ay / max(1.0 - pair.softening * abs(state.ay), LEAST_DENOMINATOR)
