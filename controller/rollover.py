"""Rollover mitigation. The load transfer is predicted from ay, its trend and the steering, and before the inner wheels
lift, the front ones are braked deep enough to lose their side force. That also takes speed off.
"""

from yawline.controller.car import CarModel, understeer_gradient
from yawline.controller.situation import Request, Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import GRAVITY, clamp, low_pass, ramp

SMOOTHING = 0.05  # s
LOOK_AHEAD = 0.2  # s, about a quarter of a roll oscillation
WARY_FROM = 0.7  # load transfer: 0 with even loads, and 1 with the inner wheels in the air
LIFTING = 0.96
ALARM_SPAN = 0.25
RELEASE_TIME = 0.4  # s
BRAKING = 1.3  # of the torque that the tyre can carry on a dry road


@record
class Tipping:
    ay: float = field("m/s^2", "side force over mass that lifts the inner wheels of the leaning car; 0 for a low one")
    caution: float = field("", "1 to act on a prediction; 0 for a car that slides first, to act only as wheels lift")


@record
class RolloverState:
    ay: float = field("m/s^2", "side force over mass, smoothed")
    steer: float = field("rad", "road-wheel angle, smoothed alike")
    need: float = field("", "0 to 1, for the left turn; negative for the right one")


@kernel
def predict_tipping(tipping: Tipping, state: RolloverState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    step = situation.step
    ay = measured.ay / (1.0 + GRAVITY * car.roll_gradient)
    state.ay = low_pass(state.ay, ay, step, SMOOTHING)
    state.steer = low_pass(state.steer, measured.steer, step, SMOOTHING)
    speed = situation.estimate.vx
    wheelbase = car.front_length + car.rear_length
    gain = speed * speed / (wheelbase + max(understeer_gradient(car), 0.0) * speed * speed)
    # ay heads for what the steering asks, as far as the road allows, and on a rough road its trend alone is noise.
    asked = (measured.steer + LOOK_AHEAD * (measured.steer - state.steer) / SMOOTHING) * gain
    lead = clamp(asked, -situation.estimate.ay_max, situation.estimate.ay_max) - state.ay
    trend = LOOK_AHEAD * (ay - state.ay) / SMOOTHING
    coming = state.ay + tipping.caution * clamp(trend, min(lead, 0.0), max(lead, 0.0))
    situation.stability.load_transfer = coming / tipping.ay
    wary_from = LIFTING + tipping.caution * (WARY_FROM - LIFTING)
    need = ramp(abs(coming) / tipping.ay, wary_from, wary_from + ALARM_SPAN) * (1.0 if coming > 0.0 else -1.0)
    fading = clamp(0.0, state.need - step / RELEASE_TIME, state.need + step / RELEASE_TIME)
    state.need = need if abs(need) > abs(fading) or need * fading < 0.0 else fading
    situation.stability.tipping = abs(state.need)


@kernel
def prevent_tipping(state: RolloverState, share: float, car: CarModel, situation: Situation, request: Request) -> None:
    """Add to `request`, with this `share` of the authority."""
    need = share * abs(state.need)
    if need == 0.0:
        return
    outer = 1 if state.need > 0.0 else 0
    for wheel in range(2):
        torque = need * BRAKING * car.grip * situation.estimate.load[wheel] * car.wheel_radius
        request.brake[wheel] = min(max(request.brake[wheel], torque), car.brake_max[wheel])
    # Yaw control must not turn the car further into the bend.
    request.brake[2 + (outer ^ 1)] *= 1.0 - need
    request.drive_cut = max(request.drive_cut, min(2.0 * need, 1.0))
