"""The one call behind which every control law stands."""

from enum import IntEnum

from yawline.controller.car import CarModel
from yawline.controller.laws.pi import PiGains, PiState, pi_law
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


class Law(IntEnum):
    OFF = 0
    PI = 1


@record
class LawCalibration:
    law: Law = field("", "the law in use")
    pi: PiGains = field("", "gains of the PI law")


@record
class LawState:
    failed: bool = field("", "this tick's solve failed, and the law used its fallback")
    pi: PiState = field("", "memory of the PI law")


@kernel
def run_law(calibration: LawCalibration, state: LawState, car: CarModel, situation: Situation) -> float:
    """The yaw moment (N m, positive to the left) that the chosen law asks for."""
    if calibration.law == Law.PI:
        return pi_law(calibration.pi, state.pi, situation)
    return 0.0


@kernel
def reset_law(state: LawState) -> None:
    state.failed = False
    state.pi.integral = 0.0
