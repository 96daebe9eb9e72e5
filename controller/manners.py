"""When the brakes may be used. They cost speed and pads, and a driver feels each application.

An intervention starts on more than it takes to keep one going, and a brake that has been applied stays on its disc
for a moment, ready for the next demand.
"""

from yawline.controller.car import CarModel
from yawline.controller.conditioning.learner import SLIPPERY
from yawline.controller.situation import Request, Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, count_down, low_pass

ALERT_USE = 0.6  # share of the grip from which the car is near its limit
CALM_USE = 0.45
USE_SMOOTHING = 0.05  # s
SPORT_ALERT = 0.6  # index of the sideslip that is coming
SPORT_CALM = 0.3
SPORT_LOOK_AHEAD = 0.25  # s
FIRM_PEDAL = 0.2
STRAIGHT = 0.02  # rad/s
CALM_TIME = 0.5  # s
START_DEMAND = 0.15  # rad/s^2 of yaw acceleration that starts the brakes
END_DEMAND = 0.03
RELEASE_TIME = 0.1  # s
STANDBY_TIME = 0.35  # s
STANDBY_SHARE = 0.004  # of the weight, at the tread


@record
class Manners:
    use: float = field("", "how near the limit the car is, smoothed")
    alert_for: float = field("s", "until the car counts as calm")
    braking_for: float = field("s", "until an intervention counts as over")
    moment: float = field("N m", "what the brakes were last given")
    standby: Array[float] = field("s", "until each brake may leave its disc", shape=WHEELS)


@kernel
def is_alert(state: Manners, sport: bool, car: CarModel, situation: Situation) -> bool:
    """Whether the car may need its brakes: near its limit or sliding, or with `sport` only on its way into a spin."""
    estimate = situation.estimate
    stability = situation.stability
    speed = max(estimate.vx, 1.0)
    if sport:
        coming = estimate.beta + SPORT_LOOK_AHEAD * (estimate.ay / speed - estimate.yaw_rate)
        # In a hairpin the sideslip is large while the rear tyres still grip.
        at_rear = abs(coming - car.rear_length * estimate.yaw_rate / speed)
        off_centre = abs(coming - 0.5 * (stability.beta_low + stability.beta_high))
        use = 2.0 * min(off_centre, at_rear) / (stability.beta_high - stability.beta_low)
        level = SPORT_CALM if state.alert_for > 0.0 else SPORT_ALERT
    else:
        use = abs(estimate.yaw_rate * speed - situation.learnt.gravity_y) / estimate.ay_max
        level = CALM_USE if state.alert_for > 0.0 else ALERT_USE
    state.use = low_pass(state.use, use, situation.step, USE_SMOOTHING)
    near = state.use > level or ((situation.learnt.sliding or estimate.mu < SLIPPERY * car.grip) and not sport)
    # Wheels that ABS holds have no grip to spare, however straight the road.
    near = near or ((situation.held[0] or situation.held[1]) and situation.measured.brake_pedal > FIRM_PEDAL)
    state.alert_for = CALM_TIME if near else count_down(state.alert_for, situation.step)
    return state.alert_for > 0.0


@kernel
def turns_in_without_grip(situation: Situation, mz: float) -> bool:
    """With both front wheels at their limit under the pedal, no tyre could stop the yaw that this moment starts."""
    at_limit = situation.held[0] and situation.held[1] and situation.measured.brake_pedal > 0.0
    counters = mz * situation.estimate.yaw_rate < -STRAIGHT * abs(mz)
    return at_limit and mz * situation.measured.steer > 0.0 and not counters


@kernel
def brake_moment(state: Manners, car: CarModel, mz: float, step: float) -> float:
    """The moment that the brakes should make. It fades out, unless the other way is needed."""
    worthwhile = abs(mz) > car.yaw_inertia * (END_DEMAND if state.braking_for > 0.0 else START_DEMAND)
    state.braking_for = STANDBY_TIME if worthwhile else count_down(state.braking_for, step)
    fading = low_pass(state.moment, mz, step, RELEASE_TIME)
    easing = mz * state.moment >= 0.0 and abs(mz) < abs(state.moment)
    state.moment = 0.0 if state.braking_for == 0.0 else fading if easing else mz
    return state.moment


@kernel
def stand_by(state: Manners, car: CarModel, step: float, request: Request) -> None:
    touching = STANDBY_SHARE * car.mass * GRAVITY * car.wheel_radius
    for wheel in range(WHEELS):
        state.standby[wheel] = STANDBY_TIME if request.brake[wheel] > 0.0 else count_down(state.standby[wheel], step)
        if state.standby[wheel] > 0.0:
            request.brake[wheel] = max(request.brake[wheel], touching)
