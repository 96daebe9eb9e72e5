"""Sensors checked against each other.

The gyro, the wheel speeds, ay/v and the steering each tell the yaw rate. In a skid the last two rightly disagree with
the gyro, so a sensor is doubted only for a pattern that no road can cause.
"""

from yawline.controller.car import CarModel
from yawline.controller.estimation.ekf import LEAST_GRIP
from yawline.controller.estimation.speed import SpeedState
from yawline.controller.reference import understeer_gradient
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp, low_pass

LEAST_SPEED = 5.0  # m/s
SMOOTHING = 0.03  # s
EXCUSE_TIME = 0.5  # s for which a torque goes on explaining a wheel's slip
YAW_RATE_GAP = 0.018  # rad/s; below the laws' tolerance, since a braked wheel is no witness
HEARING_TIME = 0.3  # s that a suspect gyro waits for the wheels to roll free
TREND_TIME = 0.6  # s
AY_GAP = 2.0  # m/s^2; a steep bank gives less
STEER_GAP = 0.008  # rad
SLIDE_ERROR = 0.25  # of all the sideways speed gained and lost
MOST_RADIUS_MISMATCH = 0.02
MISMATCH_TIME = 10.0  # s


@record
class Witnesses:
    yaw_rate: float = field("rad/s", "smoothed gyro")
    ay: float = field("m/s^2", "smoothed accelerometer")
    steer: float = field("rad", "smoothed steering")
    yaw_acceleration: float = field("rad/s^2", "smoothed")
    steer_trend: float = field("rad", "the steering, smoothed for longer")
    turn_trend: float = field("rad/s", "the gyro, smoothed for longer")
    ay_trend: float = field("m/s^2", "the accelerometer, smoothed for longer")
    gripping: float = field("", "the softer axle's secant stiffness over its usual, smoothed for longer")
    slide: float = field("m/s", "sideways speed, by integration since the sensors last agreed")
    slide_error: float = field("m/s", "how wrong that may be")
    axle_gap: Array[float] = field("rad/s", "each axle's yaw rate less the gyro's, smoothed", shape=2)
    mismatch: Array[float] = field("", "each axle's learnt difference in rolling radius", shape=2)
    learnt_for: Array[float] = field("s", "for how long that has been learnt", shape=2)
    wheels_tell: bool = field("", "an axle rolls freely enough to judge the gyro")
    hearing: float = field("s", "for how long the gyro stays suspect if no axle does")
    axle_doubt: Array[float] = field("rad/s", "how much of that gap recent torques could explain", shape=2)
    may_lock: Array[float] = field("s", "for how long the wheel may still read low", shape=WHEELS)
    may_spin: Array[float] = field("s", "for how long the wheel may still read high", shape=WHEELS)
    wheel_trusted: Array[bool] = field("", "input: its speed is present and has no fault", shape=WHEELS)
    wheel_odd: Array[bool] = field("", "the wheel disagrees with the rest, for no reason", shape=WHEELS)
    yaw_rate_odd: bool = field("", "the wheels and ay both contradict the gyro")
    ay_odd: bool = field("", "ay is more than the turn needs, or points out of it")
    steer_odd: bool = field("", "the wheels are steered, yet no tyre pushes")
    answered: bool = field("", "the car has begun to turn the way that the steering moved")
    agree: bool = field("", "gyro, ay and steering tell the same steady turn")


@kernel
def compare_wheels(state: Witnesses, speed: SpeedState, car: CarModel, situation: Situation) -> None:
    estimate = situation.estimate
    measured = situation.measured
    allowed = 0.5 + 0.03 * abs(estimate.vx)
    for wheel in range(WHEELS):
        gap = speed.wheel_vx[wheel] - estimate.vx
        least_force = LEAST_GRIP * estimate.load[wheel]
        force = estimate.force_x[wheel]
        if measured.has_torques:
            force = (measured.motor_torque[wheel] - measured.brake_torque[wheel]) / car.wheel_radius
        unloaded = estimate.load[wheel] < 0.05 * car.mass * GRAVITY or abs(estimate.beta) > 0.15
        # A wheel that had reason to slip keeps its excuse until it has caught up.
        if force < -least_force or unloaded or (gap < -allowed and state.may_lock[wheel] > 0.0):
            state.may_lock[wheel] = EXCUSE_TIME
        if force > least_force or unloaded or (gap > allowed and state.may_spin[wheel] > 0.0):
            state.may_spin[wheel] = EXCUSE_TIME
        state.may_lock[wheel] = max(state.may_lock[wheel] - situation.step, 0.0)
        state.may_spin[wheel] = max(state.may_spin[wheel] - situation.step, 0.0)
        others = 0
        for other in range(WHEELS):
            if abs(speed.wheel_vx[other] - estimate.vx) < 0.5 * allowed:
                others += 1
        excused = state.may_lock[wheel] > 0.0 if gap < 0.0 else state.may_spin[wheel] > 0.0
        state.wheel_odd[wheel] = abs(gap) > allowed and others >= 2 and not excused


@kernel
def wheels_against_gyro(state: Witnesses, speed: SpeedState, car: CarModel, situation: Situation) -> float:
    """By how much the best axle's yaw rate exceeds the gyro's, beyond what can be explained; 0 within that."""
    estimate = situation.estimate
    step = situation.step
    to_rate = estimate.vx / car.track
    verdict = 0.0
    best = 1.0
    for axle in range(2):
        left = 2 * axle
        right = left + 1
        # Tyres that slide sideways are soft lengthways too.
        held = (
            estimate.stiffness_front / car.stiffness_front
            if axle == 0
            else estimate.stiffness_rear / car.stiffness_rear
        )
        held = clamp(held, 0.05, 1.0)
        slip_left = estimate.force_x[left] / car.slip_stiffness
        slip_right = estimate.force_x[right] / car.slip_stiffness
        gap = (speed.wheel_vx[right] - speed.wheel_vx[left]) / car.track
        gap -= to_rate * (slip_right - slip_left + state.mismatch[axle])
        state.axle_gap[axle] = low_pass(state.axle_gap[axle], gap, step, SMOOTHING)
        doubt = to_rate * (abs(slip_right - slip_left) + 0.3 * (abs(slip_left) + abs(slip_right))) / held
        doubt += to_rate * 0.5 * max(abs(estimate.slip[left] + estimate.slip[right]) - 0.01, 0.0)
        doubt += to_rate * (speed.hidden_slip[left] + speed.hidden_slip[right])
        trusted = state.wheel_trusted[left] and state.wheel_trusted[right]
        if not trusted or state.wheel_odd[left] or state.wheel_odd[right]:
            doubt = 2.0
        state.axle_doubt[axle] = max(doubt, low_pass(state.axle_doubt[axle], doubt, step, 0.08))
        if state.agree and state.axle_doubt[axle] < 0.2:
            state.learnt_for[axle] = min(state.learnt_for[axle] + step, MISMATCH_TIME)
            learnt = state.mismatch[axle] + step * state.axle_gap[axle] / (to_rate * (state.learnt_for[axle] + 0.1))
            state.mismatch[axle] = clamp(learnt, -MOST_RADIUS_MISMATCH, MOST_RADIUS_MISMATCH)
        if state.axle_doubt[axle] < best:
            best = state.axle_doubt[axle]
            allowed = YAW_RATE_GAP + best + 0.05 * abs(state.ay) / estimate.vx
            verdict = state.axle_gap[axle] - clamp(state.axle_gap[axle], -allowed, allowed)
    state.wheels_tell = best < 0.5 * YAW_RATE_GAP
    return verdict


@kernel
def unwinding_is_unanswered(state: Witnesses, car: CarModel, situation: Situation, steer_gap: float) -> bool:
    """More steering may bring nothing on any road. Less than the turn needs must change it, unless the car drifts."""
    step = situation.step
    state.steer_trend = low_pass(state.steer_trend, state.steer, step, TREND_TIME)
    state.turn_trend = low_pass(state.turn_trend, state.yaw_rate, step, TREND_TIME)
    state.ay_trend = low_pass(state.ay_trend, state.ay, step, TREND_TIME)
    if not state.steer_odd:
        estimate = situation.estimate
        held = min(estimate.stiffness_front / car.stiffness_front, estimate.stiffness_rear / car.stiffness_rear)
        state.gripping = low_pass(state.gripping, held, step, 0.3)
    moved = state.steer - state.steer_trend
    steady_gain = situation.estimate.vx * situation.estimate.vx / (car.front_length + car.rear_length)
    expected = abs(moved) * min(car.stiffness_front / car.mass, steady_gain)
    answer = abs(state.ay - state.ay_trend) + abs(state.yaw_rate - state.turn_trend) * situation.estimate.vx
    turning = (state.yaw_rate - state.turn_trend) * situation.estimate.vx
    state.answered = moved * turning > 0.0 and abs(turning) > 0.3 + 0.3 * expected
    unwinding = moved * state.ay_trend < 0.0 and moved * steer_gap > 0.0 and abs(steer_gap) > STEER_GAP
    return unwinding and state.gripping > 0.8 and expected > 0.4 and answer < 0.5 * expected


@kernel
def cross_check(state: Witnesses, speed: SpeedState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    estimate = situation.estimate
    step = situation.step
    before = state.yaw_rate
    state.yaw_rate = low_pass(before, measured.yaw_rate, step, SMOOTHING)
    state.yaw_acceleration = low_pass(state.yaw_acceleration, (state.yaw_rate - before) / step, step, SMOOTHING)
    state.ay = low_pass(state.ay, measured.ay / (1.0 + GRAVITY * car.roll_gradient), step, SMOOTHING)
    state.steer = low_pass(state.steer, measured.steer, step, SMOOTHING)
    compare_wheels(state, speed, car, situation)
    vx = estimate.vx
    if vx < LEAST_SPEED:
        state.yaw_rate_odd = False
        state.ay_odd = False
        state.slide = 0.0
        state.slide_error = 0.0
        state.hearing = 0.0
        state.steer_odd = False
        state.agree = abs(state.ay - state.yaw_rate * vx) < 0.5 * AY_GAP and abs(state.steer) < 1.0
        return

    turn = state.yaw_rate * vx
    ay_gap = state.ay - turn
    wheelbase = car.front_length + car.rear_length
    steer_gap = state.steer - wheelbase * state.yaw_rate / vx - understeer_gradient(car) * turn
    slip_angles = car.mass * abs(turn) / (car.stiffness_front + car.stiffness_rear)
    steer_allowed = STEER_GAP + 0.3 * slip_angles + 0.1 * abs(state.steer)
    # The force at each end of the car that the yaw acceleration shows, over that end's mass.
    twist = abs(state.yaw_acceleration) * car.yaw_inertia / (0.5 * wheelbase * car.mass)
    follows_steering = abs(steer_gap) < steer_allowed and twist < 1.0
    state.agree = follows_steering and abs(ay_gap) < 0.5 * AY_GAP and abs(ay_gap) < 4.0 * YAW_RATE_GAP * vx

    wheel_gap = wheels_against_gyro(state, speed, car, situation)
    state.yaw_rate_odd = wheel_gap * ay_gap > 0.0 and abs(ay_gap) > YAW_RATE_GAP * vx
    if state.yaw_rate_odd:
        state.hearing = HEARING_TIME
    else:
        state.hearing = max(state.hearing - (5.0 * step if state.wheels_tell else step), 0.0)
    beyond_turn = state.ay - clamp(state.ay, min(turn, 0.0), max(turn, 0.0))
    # A car that comes out of a slide rightly has more ay than its turn needs.
    state.slide += step * ay_gap
    state.slide_error += step * SLIDE_ERROR * abs(ay_gap)
    recovering = (state.slide if ay_gap > 0.0 else -state.slide) < state.slide_error
    if state.agree:
        state.slide_error = low_pass(state.slide_error, 0.0, step, 0.2)
        state.slide = low_pass(state.slide, speed.vy, step, 0.2)
    state.ay_odd = follows_steering and not recovering and abs(beyond_turn) > AY_GAP + 0.15 * abs(turn)
    rolling = max(abs(estimate.slip[0]) + abs(estimate.slip[1]), abs(estimate.slip[2]) + abs(estimate.slip[3])) < 0.04
    idle = abs(state.ay) + twist < LEAST_GRIP * GRAVITY and abs(turn) < 2.0 * LEAST_GRIP * GRAVITY
    unanswered = unwinding_is_unanswered(state, car, situation, steer_gap)
    state.steer_odd = rolling and (unanswered or (idle and abs(steer_gap) > steer_allowed))
