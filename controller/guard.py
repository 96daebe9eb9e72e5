"""The last check before the bus. It trusts nothing upstream: silent at start, finite, within torque and rate limits.

Only a growing request is rate-limited. Letting go is always allowed at once.
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.situation import Request
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import clamp

DRIVE_CUT_RATE = 20.0  # 1/s


@kernel
def guarded(wanted: float, previous: float, low: float, high: float, stride: float) -> float:
    if not math.isfinite(wanted):
        return 0.0
    return clamp(wanted, max(low, min(previous, 0.0) - stride), min(high, max(previous, 0.0) + stride))


@kernel
def guard(car: CarModel, step: float, permitted: bool, wanted: Request, sent: Request) -> None:
    """Move `sent`, which starts at zero, towards `wanted`. Without permission every limit is zero."""
    room = 1.0 if permitted else 0.0
    for wheel in range(WHEELS):
        most = room * car.brake_max[wheel]
        sent.brake[wheel] = guarded(wanted.brake[wheel], sent.brake[wheel], 0.0, most, step * car.brake_rate)
        # The request adds to the driver's torque, so it may need the motor's whole span.
        span = room * (car.motor_max[wheel] - car.motor_min[wheel])
        sent.motor[wheel] = guarded(wanted.motor[wheel], sent.motor[wheel], 0.0 - span, span, step * car.motor_rate)
    sent.drive_cut = guarded(wanted.drive_cut, sent.drive_cut, 0.0, room, step * DRIVE_CUT_RATE)
