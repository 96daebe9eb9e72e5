"""The slot for a user's own law. controller/design/own_law.py puts the user's kernel in its place."""

from yawline.controller.car import CarModel
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array

OWN_GAINS = 16
OWN_MEMORY = 16


@kernel
def own_law(gains: Array[float], memory: Array[float], car: CarModel, situation: Situation) -> float:
    """An empty slot asks for nothing."""
    return 0.0
