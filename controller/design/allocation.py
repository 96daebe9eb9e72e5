"""The allocator's calibration, from the car's actuators."""

from typing import Annotated

from pydantic import Field

from yawline.controller.allocation.select import AllocationCalibration, Allocator
from yawline.controller.car import CarModel
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.settings import Settings


class AllocationTuning(Settings):
    allocator: Annotated[Allocator, BY_NAME] = Field(
        default=Allocator.AUTO, description="how a moment becomes wheel torques"
    )
    drive_cut: float = Field(
        default=1.0, ge=0.0, le=1.0, strict=True, description="largest share of drive torque to take away"
    )


def design_allocation(car: CarModel, tuning: AllocationTuning, step: float) -> AllocationCalibration:
    brakes = any(torque > 0.0 for torque in car.brake_max)
    motors = [torque > 0.0 for torque in car.motor_max]
    needs = {
        Allocator.ONE_SIDE: (brakes, "brakes that the controller may apply"),
        Allocator.REAR_PAIR: (all(motors[2:]), "a motor at each rear wheel"),
        Allocator.FOUR_MOTOR: (all(motors), "a motor at each wheel"),
    }
    allocator = _best(brakes, motors) if tuning.allocator == Allocator.AUTO else tuning.allocator
    fits, need = needs.get(tuning.allocator, (True, ""))
    if not fits:
        raise InputError(
            f"controller.allocator: '{choice_name(allocator)}' needs {need}, and this vehicle has not. "
            "Choose 'auto', or add them to the vehicle file."
        )
    return AllocationCalibration(allocator=allocator, drive_cut=tuning.drive_cut)


def _best(brakes: bool, motors: list[bool]) -> Allocator:
    """The simplest allocator that uses every actuator."""
    if not any(motors):
        return Allocator.ONE_SIDE
    if not brakes and all(motors):
        return Allocator.FOUR_MOTOR
    if not brakes and motors == [False, False, True, True]:
        return Allocator.REAR_PAIR
    return Allocator.OPTIMAL
