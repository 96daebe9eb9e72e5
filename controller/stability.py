"""How close the car is to losing stability: bounds, two indices and the weight (Tristano 2024, 3.76-3.79).

The bounds start from the friction limits |r| <= ay_max/v and |beta| <= atan(0.02*ay_max), with the estimated friction,
and a saddle that lies inside them draws them in.
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.diamonds import DiamondMap, diamond_index
from yawline.controller.equilibria import AxleFit, Equilibria, find_equilibria
from yawline.controller.situation import Situation, Stability
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, dead_zone, low_pass, ramp

LEAST_SPEED = 3.0  # m/s; the bounds of a slower car are those of this speed
SIDESLIP_PER_AY = 0.02  # s^2/m
# The invertible axle curve, fitted to Dugoff's over 0-20 deg: peak = 1.12*mu*Fz at half = 0.57*mu*Fz/C.
PEAK_PER_GRIP = 1.12
HALF_PER_GRIP = 0.57
FOLD_GAP = 0.3  # of the yaw-rate limit; a saddle this close to the stable point is about to vanish with it
LEAST_BOUND = 0.6  # of the friction limit; a narrower region would be triggered by noise
MAP_FADE = 0.8  # of a map's lowest speed, below which the bounds alone count
SPORT_YAW_RATE = 1.5  # of the friction limit, so that a car on that limit still has no weight
JOLT_TIME = 0.03  # s; a faster change of the yaw acceleration is the road's or the sensors'
SHAKING_TIME = 1.0  # s
ORDINARY_SWING = 1.5  # yaw-rate limits a second; a slower change needs no looking ahead


@record
class StabilityTuning:
    threshold: float = field("", "index at which the weight starts to rise", default=0.7, low=0.0, high=0.99)
    look_ahead: float = field("s", "how far ahead a fast-changing yaw rate is judged", default=0.12, low=0.0, high=1.0)


@record
class StabilityState:
    fit: AxleFit = field("", "the axle curves on this road")
    equilibria: Equilibria = field("", "at this speed and steer")
    yaw_acceleration: float = field("rad/s^2", "smoothed")
    shaking: float = field("rad/s^2", "its usual distance from that")


@kernel
def stability_index(value: float, low: float, high: float) -> float:
    """0 at the centre, 1 on a bound, more outside."""
    return abs(2.0 * value - low - high) / (high - low)


@kernel
def stability_weight(index: float, threshold: float) -> float:
    if index <= threshold:
        return 0.0
    return 0.5 * (1.0 - math.cos(math.pi * ramp(index, threshold, 1.0)))


@kernel
def draw_in(limit: float, saddle: float, presence: float) -> float:
    return limit + presence * (clamp(saddle, LEAST_BOUND * limit, limit) - limit)


@kernel
def bound_by_saddles(found: Equilibria, yaw_rate_limit: float, beta_limit: float, stability: Stability) -> None:
    """The saddles count less as one nears the stable point, so the bounds do not jump when the two vanish."""
    stability.yaw_rate_low = -yaw_rate_limit
    stability.yaw_rate_high = yaw_rate_limit
    stability.beta_low = -beta_limit
    stability.beta_high = beta_limit
    stable = -1
    for i in range(found.count):
        if not found.saddle[i] and (stable < 0 or abs(found.yaw_rate[i]) < abs(found.yaw_rate[stable])):
            stable = i
    if stable < 0:
        return
    presence = 1.0
    for i in range(found.count):
        if found.saddle[i]:
            presence = min(presence, abs(found.yaw_rate[i] - found.yaw_rate[stable]) / (FOLD_GAP * yaw_rate_limit))
    for i in range(found.count):
        if found.saddle[i] and found.yaw_rate[i] > found.yaw_rate[stable]:
            stability.yaw_rate_high = draw_in(yaw_rate_limit, found.yaw_rate[i], presence)
            stability.beta_low = -draw_in(beta_limit, -found.beta[i], presence)
        elif found.saddle[i]:
            stability.yaw_rate_low = -draw_in(yaw_rate_limit, -found.yaw_rate[i], presence)
            stability.beta_high = draw_in(beta_limit, found.beta[i], presence)


@kernel
def assess(tuning: StabilityTuning, sport: bool, state: StabilityState, car: CarModel, situation: Situation) -> None:
    estimate = situation.estimate
    stability = situation.stability
    speed = max(estimate.vx, LEAST_SPEED)
    grip_front = estimate.mu * (estimate.load[0] + estimate.load[1])
    grip_rear = estimate.mu * (estimate.load[2] + estimate.load[3])
    state.fit.peak_front = PEAK_PER_GRIP * grip_front
    state.fit.peak_rear = PEAK_PER_GRIP * grip_rear
    state.fit.half_front = HALF_PER_GRIP * grip_front / car.stiffness_front
    state.fit.half_rear = HALF_PER_GRIP * grip_rear / car.stiffness_rear
    find_equilibria(state.fit, car, speed, situation.measured.steer, state.equilibria)
    beta_limit = math.atan(SIDESLIP_PER_AY * estimate.ay_max)
    bound_by_saddles(state.equilibria, estimate.ay_max / speed, beta_limit, stability)
    if sport:
        stability.yaw_rate_high = SPORT_YAW_RATE * estimate.ay_max / speed
        stability.yaw_rate_low = -stability.yaw_rate_high
    # A bank turns the car with no help from its tyres.
    stability.yaw_rate_low += situation.learnt.gravity_y / speed
    stability.yaw_rate_high += situation.learnt.gravity_y / speed
    # A tight turn has sideslip with no tyre slipping at all.
    rolling_beta = estimate.yaw_rate * car.rear_length / speed
    stability.beta_low += rolling_beta
    stability.beta_high += rolling_beta
    stability.index_beta = stability_index(estimate.beta, stability.beta_low, stability.beta_high)
    # In a steering reversal the yaw rate crosses the whole region faster than an actuator can answer.
    state.yaw_acceleration = low_pass(state.yaw_acceleration, estimate.yaw_acceleration, situation.step, JOLT_TIME)
    jolt = abs(estimate.yaw_acceleration - state.yaw_acceleration)
    state.shaking = low_pass(state.shaking, min(jolt, 2.0 * state.shaking + 0.1), situation.step, SHAKING_TIME)
    swing = dead_zone(estimate.yaw_acceleration, ORDINARY_SWING * estimate.ay_max / speed + 2.0 * state.shaking)
    coming = estimate.yaw_rate + tuning.look_ahead * swing
    stability.index_yaw_rate = max(
        stability_index(estimate.yaw_rate, stability.yaw_rate_low, stability.yaw_rate_high),
        stability_index(coming, stability.yaw_rate_low, stability.yaw_rate_high),
    )
    stability.weight = stability_weight(max(stability.index_beta, stability.index_yaw_rate), tuning.threshold)


@kernel
def assess_by_map(tuning: StabilityTuning, table: DiamondMap, situation: Situation) -> None:
    """After `assess`: where there is a map, its one index replaces both. The bounds stay, as the MPC's limits."""
    stability = situation.stability
    slowest = table.speeds[0]
    if slowest > 0.0:
        share = ramp(situation.estimate.vx, MAP_FADE * slowest, slowest)
        index = diamond_index(table, situation.estimate, situation.measured.steer)
        stability.index_beta += share * (index - stability.index_beta)
        stability.index_yaw_rate += share * (index - stability.index_yaw_rate)
        stability.weight = stability_weight(max(stability.index_beta, stability.index_yaw_rate), tuning.threshold)
