"""The yaw rate to follow: the driver's wish, merged with a stabilising one by the stability weight.

Handling map and merge: Tristano 2024, 3.63-3.75. Clipped: Lidfors Lindqvist 2021, 3.26-3.29. Tanh: Masoero 2025, 2-6.
Every limit uses the estimated friction.
"""

import math
from enum import IntEnum

from yawline.controller.car import CarModel, has_wheel_motors, understeer_gradient
from yawline.controller.situation import Situation
from yawline.controller.stability import LEAST_SPEED, SIDESLIP_PER_AY
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import GRAVITY, clamp, low_pass, ramp

MAP_GRIP_SHARE = 9.7 / 9.81
CLIP_GRIP_SHARE = 0.85
TOLERANCE_FULL = 0.5  # stability index up to which the whole tolerance holds
TOLERANCE_GONE = 0.8
LEAST_TOLERANCE = 0.005  # rad/s, above a gyro's noise
GRIPPING_SHARE = 0.7  # of the linear force; a tyre that gives less than this is sliding
KNEE = 1.0  # m/s^2 lacking, at which the limit is twice what the tyres give
LEAST_LACK = 0.001  # m/s^2
LEAST_GIVEN = 1.5  # m/s^2, as on ice
SLIP_DOUBT = 0.01  # rad, for the tyre's lag and the error of the sideslip estimate
TREND_LAG = 0.04  # s, of the filter through which the reference is differentiated


class Shape(IntEnum):
    MAP = 0
    CLIPPED = 1
    TANH = 2


@record
class ReferenceTuning:
    kind: Shape = field("", "the handling reference", default=Shape.MAP)
    agility: float = field("", "yaw gain over the car's own (at most neutral)", default=1.0, low=0.5, high=2.0)
    limit_understeer: float = field(
        "rad",
        "map: steer beyond the linear need at which a dry road's limit is reached",
        default=0.019,
        above=0.0,
        high=0.5,
    )
    stability_gain: float = field("", "the stability reference over ay/v", default=0.7, low=0.0, high=1.0)
    brake_tolerance: float = field(
        "rad/s",
        "yaw-rate error left alone in gentle driving by a car that must brake to correct it",
        default=0.025,
        low=0.0,
        high=1.0,
    )
    model_tolerance: float = field("", "the same, as a share of the yaw rate", default=0.2, low=0.0, high=1.0)


@record
class ReferenceState:
    lagged: float = field("rad/s", "the car's own linear yaw rate, as late as the car would reach it")
    smoothed: float = field("rad/s", "the handling reference, filtered to find its rate")


@kernel
def handling_map(linear: float, most: float, extra: float) -> float:
    """The hyperbola with slope 1 at 0 that reaches `most` where `linear` is `most + extra`, and stays there."""
    knee = most * (most + extra) / extra
    return clamp(linear * knee / (abs(linear) + knee), -most, most)


@kernel
def front_yaw_rate_limit(car: CarModel, situation: Situation) -> float:
    """The steady yaw rate that sliding front tyres show to be possible. It grows without bound while they grip."""
    estimate = situation.estimate
    speed = max(estimate.vx, LEAST_SPEED)
    slip_angle = situation.measured.steer - estimate.beta - car.front_length * estimate.yaw_rate / speed
    # The front axle's force, as the lateral acceleration that it would hold in a steady turn.
    from_tyres = car.yaw_inertia * estimate.yaw_acceleration - situation.mz_achieved
    given = abs(estimate.ay - situation.learnt.gravity_y + from_tyres / (car.mass * car.rear_length))
    wheelbase = car.front_length + car.rear_length
    linear = car.stiffness_front * (abs(slip_angle) - SLIP_DOUBT) * wheelbase / (car.mass * car.rear_length)
    lacking = max(GRIPPING_SHARE * linear - given, LEAST_LACK)
    return max(given, LEAST_GIVEN) * (1.0 + KNEE * KNEE / (lacking * lacking)) / speed


@kernel
def set_tolerance(
    tuning: ReferenceTuning, state: ReferenceState, car: CarModel, situation: Situation, steer: float
) -> None:
    """The yaw-rate error that the laws leave alone. `steer` is the tangent of the road-wheel angle."""
    estimate = situation.estimate
    stability = situation.stability
    reference = situation.reference
    speed = max(estimate.vx, LEAST_SPEED)
    wheelbase = car.front_length + car.rear_length
    limit = estimate.ay_max / speed
    handling = reference.yaw_rate_handling

    understeer = understeer_gradient(car) + situation.learnt.understeer
    # Brakes cost speed and pads, so they leave alone whatever the car would do by itself well inside its limits.
    own = estimate.vx * steer / max(wheelbase + understeer * speed * speed, 0.6 * wheelbase)
    damping = car.stiffness_front * car.front_length * car.front_length
    damping += car.stiffness_rear * car.rear_length * car.rear_length
    state.lagged = low_pass(state.lagged, own, situation.step, 0.04 + car.yaw_inertia * speed / damping)
    reference.tolerance = LEAST_TOLERANCE
    if not has_wheel_motors(car):
        natural = abs(clamp(state.lagged, -limit, limit) - handling)
        calm = ramp(max(stability.index_beta, stability.index_yaw_rate), TOLERANCE_GONE, TOLERANCE_FULL)
        reference.tolerance += calm * (tuning.brake_tolerance + tuning.model_tolerance * abs(handling) + natural)
        unsure = situation.learnt.steer_doubt * speed / (wheelbase + max(understeer, 0.0) * speed * speed)
        reference.tolerance += (1.0 - stability.weight) * unsure

    # The friction estimate takes some tenths of a second to fall. Meanwhile, turning the car harder than its front
    # tyres can follow would only make the rear ones slide too.
    if (reference.yaw_rate - estimate.yaw_rate) * reference.yaw_rate > 0.0:
        reference.tolerance = max(reference.tolerance, abs(reference.yaw_rate) - front_yaw_rate_limit(car, situation))


@kernel
def generate_reference(tuning: ReferenceTuning, state: ReferenceState, car: CarModel, situation: Situation) -> None:
    estimate = situation.estimate
    stability = situation.stability
    reference = situation.reference
    speed = max(estimate.vx, LEAST_SPEED)
    wheelbase = car.front_length + car.rear_length
    # Motors give the car the handling of its file. Brakes have to live with the handling that it has.
    understeer = max(understeer_gradient(car) + (0.0 if has_wheel_motors(car) else situation.learnt.understeer), 0.0)
    gain = estimate.vx / (wheelbase + understeer * speed * speed)
    # Part of the steering only holds the car up on a bank.
    holding = -(understeer_gradient(car) + situation.learnt.understeer) * situation.learnt.gravity_y
    steer = math.tan(clamp(situation.measured.steer - holding, -1.0, 1.0))
    linear = tuning.agility * gain * steer
    limit = estimate.ay_max / speed
    if tuning.kind == Shape.MAP:
        extra = max(gain, 0.1) * tuning.limit_understeer * estimate.ay_max / (car.grip * GRAVITY)
        handling = handling_map(linear, MAP_GRIP_SHARE * limit, extra)
    elif tuning.kind == Shape.CLIPPED:
        handling = clamp(linear, -CLIP_GRIP_SHARE * limit, CLIP_GRIP_SHARE * limit)
    else:
        handling = limit * math.tanh(linear / limit)
    reference.yaw_rate_handling = handling
    # It never keeps up a turn that the driver no longer asks for.
    steady = tuning.stability_gain * estimate.ay / speed
    reference.yaw_rate_stability = clamp(steady, min(handling, 0.0), max(handling, 0.0))
    reference.yaw_rate = handling + stability.weight * (reference.yaw_rate_stability - handling)
    state.smoothed = low_pass(state.smoothed, handling, situation.step, TREND_LAG)
    reference.yaw_acceleration = (1.0 - stability.weight) * (handling - state.smoothed) / TREND_LAG
    beta_limit = SIDESLIP_PER_AY * estimate.ay_max
    reference.beta = beta_limit * math.tanh(estimate.beta / beta_limit)
    set_tolerance(tuning, state, car, situation, steer)
