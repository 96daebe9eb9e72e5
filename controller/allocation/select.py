"""The one call behind which every allocator stands."""

from enum import IntEnum

from yawline.controller.car import CarModel, wheel_y
from yawline.controller.situation import Request, Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


class Allocator(IntEnum):
    AUTO = 0
    ONE_SIDE = 1


@record
class AllocationCalibration:
    allocator: Allocator = field("", "the allocator in use")


@record
class AllocationState:
    drive_cut: float = field("", "the share of drive torque taken away")


@kernel
def allocate(
    calibration: AllocationCalibration,
    state: AllocationState,
    car: CarModel,
    situation: Situation,
    mz: float,
    request: Request,
) -> float:
    """Fill `request` for the yaw moment `mz`, and return the moment that it will make."""
    achieved = 0.0
    for wheel in range(WHEELS):
        lever = wheel_y(car, wheel) / car.wheel_radius
        grip = situation.estimate.mu * situation.estimate.load[wheel] * car.wheel_radius
        request.brake[wheel] = max(0.0, min(0.5 * mz / lever, grip, car.brake_max[wheel]))
        request.motor[wheel] = 0.0
        achieved += lever * request.brake[wheel]
    request.drive_cut = state.drive_cut
    return achieved
