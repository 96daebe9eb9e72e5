"""Traction control behind an open differential, which gives both wheels of an axle the same torque.

The drive is cut to what the better wheel can take. The other one is braked for the difference, which builds up slowly
and only at low speed, since it heats the brake and turns the car.
"""

from yawline.controller.car import CarModel
from yawline.controller.situation import Request, Situation
from yawline.controller.slip.rules import ceiling_of
from yawline.controller.slip.wheel import Wheel
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp, ramp

BRAKED_UP_TO = 8.0  # m/s
NOT_BRAKED_FROM = 14.0
CORNERING = 2.0  # m/s^2; in a bend it is the inner wheel that spins, and the outer one has no grip to spare
PATIENCE = 0.2  # s of cut drive before a brake helps: a wheel leaves a pothole sooner
STRUGGLING = 0.5  # of the drive is left
DIFFERENCE_RATE = 0.15  # of the weight at the tread, a second
MOST_DIFFERENCE = 0.25


@record
class Traction:
    cut_for: float = field("s", "for how long the drive has been cut")
    difference: float = field("N m", "that a brake may take from a spinning wheel")


@kernel
def control_traction(
    state: Traction, wheels: Array[Wheel], car: CarModel, situation: Situation, request: Request
) -> None:
    """Add to the drive cut and the brake torques of `request`."""
    estimate = situation.estimate
    step = situation.step
    weight = car.mass * GRAVITY * car.wheel_radius
    most = MOST_DIFFERENCE * weight * ramp(estimate.vx, NOT_BRAKED_FROM, BRAKED_UP_TO)
    most *= ramp(abs(estimate.ay), CORNERING, 0.5 * CORNERING)
    change = DIFFERENCE_RATE * weight * step
    state.difference = clamp(state.difference + (change if state.cut_for > PATIENCE else -change), 0.0, most)
    kept = 1.0
    for index in range(WHEELS):
        wheel = wheels[index]
        if wheel.pedal_drive > 0.0 and car.motor_max[index] == 0.0:
            helped = ceiling_of(wheel.slip, False) + request.brake[index] + min(state.difference, car.brake_max[index])
            better = (
                max(ceiling_of(wheel.slip, False), ceiling_of(wheels[index ^ 1].slip, False)) + request.brake[index]
            )
            kept = min(kept, (min(helped, better) + wheel.pedal_brake) / wheel.pedal_drive)
    request.drive_cut = max(request.drive_cut, 1.0 - kept)
    braked = False
    for index in range(WHEELS):
        wheel = wheels[index]
        if car.motor_max[index] == 0.0 and state.difference > 0.0:
            excess = (1.0 - request.drive_cut) * wheel.pedal_drive - wheel.pedal_brake - ceiling_of(wheel.slip, False)
            request.brake[index] = max(request.brake[index], min(excess, state.difference))
            braked = braked or excess > 0.0
    state.cut_for = clamp(state.cut_for + (step if kept < STRUGGLING or braked else -step), 0.0, 2.0 * PATIENCE)
