"""The last check before the bus. It trusts nothing upstream: silent at start, finite, within torque and rate limits.

Only a growing request is rate-limited. Letting go is always allowed at once, but not of the driver's braking.
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.situation import Request
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, count_down

DRIVE_CUT_RATE = 20.0  # 1/s
LEAST_DECELERATION = 0.3  # m/s^2, as the accelerometer feels it: less than on any ice
COASTING_TIME = 0.045  # s
BARRED_TIME = 0.3  # s


@record
class ReleaseWatch:
    coasting_for: float = field("s", "for how long brakes have been released on a car that does not slow down")
    barred_for: float = field("s", "until they may be released again")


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
        limit = wanted.brake_limit[wheel]
        sent.brake_limit[wheel] = limit if permitted and 0.0 < limit < car.pedal_torque[wheel] else 0.0
    sent.drive_cut = guarded(wanted.drive_cut, sent.drive_cut, 0.0, room, step * DRIVE_CUT_RATE)


@kernel
def guard_release(watch: ReleaseWatch, ax: float, step: float, sent: Request) -> None:
    """Brakes are released for sliding tyres, and those slow the car. Otherwise the driver gets the brakes back."""
    releasing = False
    for wheel in range(WHEELS):
        releasing = releasing or sent.brake_limit[wheel] > 0.0
    watch.coasting_for = watch.coasting_for + step if releasing and not ax < -LEAST_DECELERATION else 0.0
    watch.barred_for = BARRED_TIME if watch.coasting_for > COASTING_TIME else count_down(watch.barred_for, step)
    for wheel in range(WHEELS):
        sent.brake_limit[wheel] = sent.brake_limit[wheel] if watch.barred_for == 0.0 else 0.0
