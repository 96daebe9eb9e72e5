"""Forward speed from the wheel speeds and ax.

ax is integrated, and each wheel corrects the result with a fuzzy weight (after Masoero 2025): a wheel is trusted as
far as it is loaded, rolls free and agrees with the prediction. The agreement that is asked for widens while no wheel is
trusted, and quickly when free wheels agree with each other, so the estimate always finds the wheels again.
"""

import math

from yawline.controller.car import CarModel, static_axle_load, wheel_y
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp, count_down, low_pass, ramp

DRIFT = 0.05  # (m/s)^2 a second, of the integrated acceleration
AX_ERROR = 0.05  # of ax
WHEEL_NOISE = 0.06  # m/s, of one free wheel at 100 Hz
RADIUS_ERROR = 0.003
SLIP_ERROR = 0.7  # share of a wheel's modelled slip that may be wrong
LIMIT_SLIP = 0.06  # of a tyre that uses all its grip
GRIPPING_STEER = 0.1  # rad against the path; a front tyre that is steered further slides
LOAD_ERROR = 0.2  # share of the static load that a wheel may have lost unseen
REGRIP_TIME = 0.15  # s, for a wheel to come back to the road's speed
FREE_FORCE = 0.06  # share of its load below which a tyre rolls free on any road
CATCH_UP_TIME = 0.04  # s
PROBE_PULL = 25.0  # m/s^2; one eased wheel may have a bad sensor, so it moves the speed no faster
BIAS_GAIN = 0.5  # 1/s
MOST_BIAS = 1.5  # m/s^2
SLIDING_DECELERATION = 0.3  # m/s^2, less than on any ice
STILL = 0.15  # m/s
RELOCK_TIME = 0.3  # s
LEAST_SLIP_SPEED = 3.0  # m/s; slip is not defined at rest


@record
class SpeedState:
    started: bool = field("", "the filter holds a first sample")
    variance: float = field("m^2/s^2", "of the speed")
    bias: float = field("m/s^2", "added to ax while no wheel shows the speed")
    unsettled_for: float = field("s", "until the last eased wheel's step has died away")
    standing_for: float = field("s", "for how long no wheel has turned and nothing has slowed the car")
    wheel_vx: Array[float] = field("m/s", "the car's speed if this wheel rolled without slip", shape=WHEELS)
    slip: Array[float] = field("", "the slip that each wheel reads, trusted or not", shape=WHEELS)


@kernel
def read_wheels(state: SpeedState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    cosine = max(math.cos(measured.steer), 0.5)
    sideways = (situation.estimate.vy + measured.yaw_rate * car.front_length) * math.sin(measured.steer)
    for wheel in range(WHEELS):
        rim = measured.wheel_spin[wheel] * car.wheel_radius
        if wheel < 2:
            rim = (rim - sideways) / cosine
        state.wheel_vx[wheel] = rim + measured.yaw_rate * wheel_y(car, wheel)


@kernel
def doubt_wheels(car: CarModel, situation: Situation) -> None:
    """A tyre that is light, near its limit or sliding sideways slips a lot for a little force."""
    estimate = situation.estimate
    for wheel in range(WHEELS):
        sliding = abs(estimate.beta)
        if wheel < 2:
            sliding = max(sliding, abs(estimate.beta - situation.measured.steer) - GRIPPING_STEER)
        static = 0.5 * static_axle_load(car, wheel < 2)
        grip = max(estimate.mu, 0.1) * max(estimate.load[wheel] - LOAD_ERROR * static, 0.01 * static)
        pushing = abs(estimate.force_x[wheel]) / grip
        used = pushing + 0.01 * static / grip  # rolling resistance is enough to slow a lifted wheel
        slip = min(LIMIT_SLIP * used * used + pushing * sliding, 1.0)
        # Slip control sets this wheel's speed from the estimate, so it would only confirm any error.
        if situation.held[wheel] and abs(estimate.force_x[wheel]) > FREE_FORCE * estimate.load[wheel]:
            slip = 1.0
        estimate.hidden_slip[wheel] = max(
            slip, low_pass(estimate.hidden_slip[wheel], slip, situation.step, REGRIP_TIME)
        )
        if situation.relaxed[wheel]:
            estimate.hidden_slip[wheel] = pushing * sliding


@kernel
def common_gap(state: SpeedState, situation: Situation, predicted: float) -> float:
    """How far the prediction is from a left and a right wheel that roll free at one speed; 0 without such a pair."""
    estimate = situation.estimate
    least = 0.0
    found = False
    for pair in range(4):
        left = pair & 2
        right = 1 + 2 * (pair & 1)
        free = situation.measured.wheel_valid[left] and situation.measured.wheel_valid[right]
        free = free and abs(estimate.force_x[left]) < FREE_FORCE * estimate.load[left]
        free = free and abs(estimate.force_x[right]) < FREE_FORCE * estimate.load[right]
        if free and abs(state.wheel_vx[left] - state.wheel_vx[right]) < 0.2 + 0.01 * abs(predicted):
            gap = abs(0.5 * (state.wheel_vx[left] + state.wheel_vx[right]) - predicted)
            least = min(least, gap) if found else gap
            found = True
    return least


@kernel
def second_fastest(state: SpeedState, situation: Situation) -> float:
    """A braked wheel is never faster than the car. The fastest alone might have a bad sensor."""
    first = 0.0
    second = 0.0
    for wheel in range(WHEELS):
        speed = state.wheel_vx[wheel] if situation.measured.wheel_valid[wheel] else 0.0
        second = max(second, min(first, speed))
        first = max(first, speed)
    return second


@kernel
def fuse_wheels(state: SpeedState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    estimate = situation.estimate
    step = situation.step
    if not state.started:
        state.variance = 1.0e4
        estimate.vx = 0.0
        state.bias = 0.0
    acceleration = measured.level_ax / (1.0 + GRAVITY * car.pitch_gradient) + measured.yaw_rate * estimate.vy
    predicted = estimate.vx + step * (acceleration + state.bias)
    # Tyres that slide on locked wheels slow the car down. If nothing does, it stands.
    standing = acceleration * estimate.vx > -SLIDING_DECELERATION * abs(estimate.vx)
    for wheel in range(WHEELS):
        standing = standing and abs(measured.wheel_spin[wheel]) * car.wheel_radius < STILL
    state.standing_for = state.standing_for + step if standing else 0.0
    if state.standing_for > RELOCK_TIME:
        predicted = low_pass(predicted, 0.0, step, RELOCK_TIME)
    lost = max(common_gap(state, situation, predicted) - 0.3, 0.0)
    # The sideslip filter's error reaches the prediction through the yaw rate.
    skid = 0.2 * measured.yaw_rate * estimate.vy
    unsure = AX_ERROR * estimate.ax
    state.variance += step * (DRIFT + unsure * unsure + skid * skid + lost * lost / RELOCK_TIME)
    speed = abs(predicted)
    # A car that speeds up can only have wheels that read high, and one that slows down wheels that read low.
    regime = clamp(estimate.ax, -1.0, 1.0)
    free_spread = WHEEL_NOISE + RADIUS_ERROR * speed
    information = 0.0
    pull = 0.0
    eased = situation.underbraked
    for wheel in range(WHEELS):
        if measured.wheel_valid[wheel]:
            slip_speed = speed * estimate.force_x[wheel] / car.slip_stiffness
            gap = state.wheel_vx[wheel] - slip_speed - predicted
            spread = free_spread + speed * estimate.hidden_slip[wheel] + SLIP_ERROR * abs(slip_speed)
            slipping = ramp(gap * regime, 0.0, 0.1)
            width = (3.0 - 2.0 * slipping) * (0.1 + 0.008 * speed + math.sqrt(state.variance))
            disagreement = 1.0 + (gap * gap) / (width * width)
            trust = 1.0 / (disagreement * disagreement * disagreement)
            if situation.relaxed[wheel] and gap > 0.0:
                trust = 1.0
                gap = min(gap, PROBE_PULL * step)
            eased = eased or situation.relaxed[wheel]
            weight = trust * step / (0.01 * spread * spread)
            information += weight
            pull += weight * gap
    state.variance = 1.0 / (1.0 / state.variance + information)
    estimate.vx = predicted + state.variance * pull
    if measured.brake_pedal > 0.0 and measured.throttle == 0.0 and estimate.vx > LEAST_SLIP_SPEED:
        nearer = low_pass(estimate.vx, second_fastest(state, situation), step, CATCH_UP_TIME)
        estimate.vx = nearer if situation.underbraked else max(estimate.vx, nearer)
    # The step that an eased wheel makes is no acceleration, but shows what the accelerometer has lately missed.
    state.unsettled_for = RELOCK_TIME if eased else count_down(state.unsettled_for, step)
    trust = min(2.0 * information * 0.01 * free_spread * free_spread / step, 1.0)  # half a free wheel is enough
    estimate.speed_trust = 0.0 if state.unsettled_for > 0.0 else trust
    state.bias += (BIAS_GAIN * (estimate.vx - predicted) if eased else 0.0) - step * estimate.speed_trust * state.bias
    state.bias = clamp(state.bias, -MOST_BIAS, MOST_BIAS)
    state.started = state.started or information > 0.0


@kernel
def estimate_speed(state: SpeedState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    estimate = situation.estimate
    read_wheels(state, car, situation)
    doubt_wheels(car, situation)
    if measured.has_vx:
        estimate.vx = measured.vx
        estimate.speed_trust = 1.0
    else:
        fuse_wheels(state, car, situation)
    speed = max(abs(estimate.vx), LEAST_SLIP_SPEED)
    for wheel in range(WHEELS):
        estimate.wheel_trusted[wheel] = measured.wheel_valid[wheel]
        state.slip[wheel] = (state.wheel_vx[wheel] - estimate.vx) / speed
        estimate.slip[wheel] = state.slip[wheel] if measured.wheel_valid[wheel] else 0.0
