"""How near a car comes to tipping before it slides."""

from yawline.controller.car import CarModel
from yawline.controller.rollover import Tipping
from yawline.numerics.scalar import GRAVITY

# The acceleration that lifts the inner wheels, over the tyres' dry grip.
TALL = 0.93
SLIDES_FIRST = 1.02  # except on a very good road, or with a high load
LOW = 1.25


def design_tipping(car: CarModel) -> Tipping:
    ay = GRAVITY * 0.5 * car.track / car.cg_height / (1.0 + GRAVITY * car.roll_gradient)
    margin = ay / (car.grip * GRAVITY)
    caution = min(max((SLIDES_FIRST - margin) / (SLIDES_FIRST - TALL), 0.0), 1.0)
    return Tipping(ay=ay, caution=caution) if margin < LOW else Tipping()
