"""The one call behind which every allocator stands."""

from enum import IntEnum

from yawline.controller.allocation.drive_cut import cut_drive
from yawline.controller.allocation.one_side import brake_one_side
from yawline.controller.allocation.optimal import allocate_optimally
from yawline.controller.allocation.room import Room, measure_room
from yawline.controller.allocation.vectoring import vector_torque
from yawline.controller.car import CarModel
from yawline.controller.situation import Request, Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.qp_problem import Qp
from yawline.numerics.record import field, record


class Allocator(IntEnum):
    AUTO = 0
    ONE_SIDE = 1
    REAR_PAIR = 2
    FOUR_MOTOR = 3
    OPTIMAL = 4


@record
class AllocationCalibration:
    allocator: Allocator = field("", "the allocator in use; the design has resolved `auto`")
    drive_cut: float = field("", "largest share of the driver's drive torque to take away")


@record
class AllocationState:
    previous: Request = field("", "the last request")
    room: Room = field("", "what each wheel can add")
    qp: Qp = field("", "the optimal allocator's problem")


@kernel
def allocate(
    calibration: AllocationCalibration,
    state: AllocationState,
    car: CarModel,
    situation: Situation,
    mz: float,
    request: Request,
    brakes: bool,
) -> float:
    """Fill `request` for the yaw moment `mz`, with or without `brakes`, and return the moment that it will make."""
    previous = state.previous
    measure_room(state.room, car, situation, mz, brakes, previous)
    for wheel in range(WHEELS):
        request.brake[wheel] = 0.0
        request.motor[wheel] = 0.0
    if calibration.allocator == Allocator.OPTIMAL:
        allocate_optimally(state.qp, state.room, car, situation.step, mz, previous, request)
    elif mz != 0.0 and calibration.allocator == Allocator.ONE_SIDE:
        brake_one_side(state.room, mz, request)
    elif mz != 0.0:
        vector_torque(state.room, situation.estimate, calibration.allocator == Allocator.FOUR_MOTOR, mz, request)
    request.drive_cut = cut_drive(calibration.drive_cut, previous.drive_cut, car, situation, mz)

    achieved = 0.0
    previous.drive_cut = request.drive_cut
    for wheel in range(WHEELS):
        previous.brake[wheel] = request.brake[wheel]
        previous.motor[wheel] = request.motor[wheel]
        achieved += state.room.lever[wheel] * (request.motor[wheel] - request.brake[wheel])
    return achieved


@kernel
def reset_allocation(state: AllocationState) -> None:
    """Forget the last request, after a tick on which nothing was sent."""
    state.previous.drive_cut = 0.0
    state.qp.active = 0
    for wheel in range(WHEELS):
        state.previous.brake[wheel] = 0.0
        state.previous.motor[wheel] = 0.0
        state.room.own_brake[wheel] = 0.0
        state.room.own_motor[wheel] = 0.0
