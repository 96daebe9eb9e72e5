"""Taking drive torque away while the controller is fighting for stability."""

from yawline.controller.car import CarModel
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import clamp, ramp

FULL_DEMAND = 1.0  # rad/s^2 of demanded yaw acceleration
CUT_RATE = 10.0  # 1/s
RESTORE_RATE = 2.0  # 1/s; slower, so that the returning torque does not start the slide again


@kernel
def cut_drive(most: float, previous: float, car: CarModel, situation: Situation, mz: float) -> float:
    fighting = situation.stability.weight * ramp(abs(mz) / car.yaw_inertia, 0.0, FULL_DEMAND)
    target = most * fighting
    return clamp(target, previous - RESTORE_RATE * situation.step, previous + CUT_RATE * situation.step)
