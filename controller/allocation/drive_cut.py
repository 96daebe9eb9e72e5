"""Taking drive torque away while the controller is fighting for stability."""

from yawline.controller.car import CarModel
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import clamp, ramp

FULL_DEMAND = 1.0  # rad/s^2 of demanded yaw acceleration
SPIN_FROM = 0.04  # mean slip of the driven wheels
SPIN_FULLY = 0.15
CUT_RATE = 10.0  # 1/s
RESTORE_RATE = 2.0  # 1/s; slower, so that the returning torque does not start the slide again


@kernel
def cut_drive(most: float, previous: float, car: CarModel, situation: Situation, mz: float, alert: bool) -> float:
    fighting = situation.stability.weight * ramp(abs(mz) / car.yaw_inertia, 0.0, FULL_DEMAND)
    # Spinning wheels hold no side force. A drive chain limits their slip itself.
    spin = 0.0
    if alert and not situation.drive.active:
        for wheel in range(WHEELS):
            spin += car.drive_share[wheel] * situation.estimate.slip[wheel]
    target = most * max(fighting, ramp(spin, SPIN_FROM, SPIN_FULLY))
    return clamp(target, previous - RESTORE_RATE * situation.step, previous + CUT_RATE * situation.step)
