"""The allocator's calibration, from the car's actuators."""

from typing import Annotated

from yawline.controller.allocation.select import AllocationCalibration, Allocator
from yawline.controller.car import CarModel
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.settings import Settings


class AllocationTuning(Settings):
    allocator: Annotated[Allocator, BY_NAME] = Allocator.AUTO


def design_allocation(car: CarModel, tuning: AllocationTuning, step: float) -> AllocationCalibration:
    return AllocationCalibration(allocator=Allocator.ONE_SIDE)
