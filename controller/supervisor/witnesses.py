"""Sensors checked against each other, by the gaps that conditioning leaves.

In a skid, ay and the steering rightly disagree with the gyro. So a sensor is doubted only for a pattern that no road
can cause, and only beyond what its noise and all that is still unlearnt can explain.
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.conditioning.learner import CALM_JERK, GATE, LEAST_GRIP, LONG_SLIDE, Learner
from yawline.controller.conditioning.relations import NO_WITNESS, TIMING_ERROR, Relation
from yawline.controller.conditioning.screen import Sensor
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, count_down, dead_zone, low_pass

LEAST_SPEED = 5.0  # m/s
EXCUSE_TIME = 0.5  # s for which a torque goes on explaining a wheel's slip
TREND_TIME = 0.6  # s
FREE_SLIP = 0.004
YAW_RATE_GAP = 0.01  # rad/s
AY_GAP = 1.1  # m/s^2
HIDDEN_SLIDE = 4.0  # m/s^2 more, just after wheels have slipped: the car may be leaving a slide that crept up unseen
ICY_GAP = 2.5  # m/s^2; such a slide creeps up only on a slippery road, where the gap stays small
FRESH_SLIDE = 0.6  # s; a steering fault looks like a slide too, but shows itself sooner than this
HIDDEN_SLIDE_TIME = 2.0  # s
AX_GAP = 4.5  # m/s^2, a slope of 50 %
STEER_GAP = 0.002  # rad


@record
class Witnesses:
    steer_trend: float = field("rad", "the steering, smoothed for longer")
    turn_trend: float = field("m/s^2", "the turn that the gyro tells, likewise")
    ay_trend: float = field("m/s^2", "the side force over mass, likewise")
    may_lock: Array[float] = field("s", "for how long the wheel may still read low", shape=WHEELS)
    may_spin: Array[float] = field("s", "for how long the wheel may still read high", shape=WHEELS)
    wheel_odd: Array[bool] = field("", "the wheel disagrees with the rest, for no reason", shape=WHEELS)
    odd: Array[bool] = field("", "by Sensor: the others contradict it", shape=4)
    answered: bool = field("", "the car has begun to turn the way that the steering moved")
    agree: bool = field("", "gyro, ay and steering tell the same turn")


@kernel
def compare_wheels(state: Witnesses, slips: Array[float], car: CarModel, situation: Situation) -> None:
    """A wheel may slip as long as a torque, a lost load or a slide explains it."""
    estimate = situation.estimate
    measured = situation.measured
    allowed = 0.03 + 0.5 / max(abs(estimate.vx), 3.0)
    rolling = 0
    for wheel in range(WHEELS):
        rolling += 1 if measured.wheel_valid[wheel] and abs(slips[wheel]) < 0.5 * allowed else 0
    for wheel in range(WHEELS):
        slip = slips[wheel]
        least_force = LEAST_GRIP * estimate.load[wheel]
        force = estimate.force_x[wheel]
        if measured.has_torques:
            force = (measured.motor_torque[wheel] - measured.brake_torque[wheel]) / car.wheel_radius
        own_force = measured.own_torque[wheel] / car.wheel_radius
        unloaded = estimate.load[wheel] < 0.05 * car.mass * GRAVITY or abs(estimate.beta) > 0.15
        # A wheel that had reason to slip keeps its excuse until it has caught up.
        if min(force, own_force) < -least_force or unloaded or (slip < -allowed and state.may_lock[wheel] > 0.0):
            state.may_lock[wheel] = EXCUSE_TIME
        if max(force, own_force) > least_force or unloaded or (slip > allowed and state.may_spin[wheel] > 0.0):
            state.may_spin[wheel] = EXCUSE_TIME
        state.may_lock[wheel] = count_down(state.may_lock[wheel], situation.step)
        state.may_spin[wheel] = count_down(state.may_spin[wheel], situation.step)
        excused = state.may_lock[wheel] > 0.0 if slip < 0.0 else state.may_spin[wheel] > 0.0
        state.wheel_odd[wheel] = abs(slip) > allowed and rolling >= 2 and not excused


@kernel
def gyro_is_odd(learner: Learner, situation: Situation) -> bool:
    """Two others tell the same turn, and it is not the gyro's: the better axle and ay, or two axles that roll free."""
    if learner.slid_for > LONG_SLIDE:
        return False  # tyres that slide sideways slip a lot for the least force, so no wheel is a witness
    relations = learner.relations
    front = relations.gap[Relation.FRONT_AXLE]
    rear = relations.gap[Relation.REAR_AXLE]
    front_is_better = learner.allowed[Relation.FRONT_AXLE] < learner.allowed[Relation.REAR_AXLE]
    axle = Relation.FRONT_AXLE + (0 if front_is_better else 1)
    witness = relations.leeway[axle] < 0.5 * NO_WITNESS
    by_wheels = dead_zone(relations.gap[axle], learner.allowed[axle]) if witness else 0.0
    whole = True
    free = True
    for wheel in range(WHEELS):
        whole = whole and situation.estimate.wheel_trusted[wheel]
        free = free and whole and abs(relations.slip[wheel]) < FREE_SLIP
    # With a wheel lost, the axle that is left may be the one that slips.
    if by_wheels * dead_zone(relations.ay_gap, YAW_RATE_GAP * relations.vx) > 0.0:
        return whole or learner.haste < CALM_JERK
    least = GATE * math.sqrt(learner.unlearnt[axle] + learner.scatter[axle]) + 3.0 * YAW_RATE_GAP
    least += 0.3 * abs(relations.smooth.yaw_rate) + 2.0 * TIMING_ERROR * abs(relations.yaw_acceleration)
    return free and min(abs(front), abs(rear)) > least and abs(front - rear) < 0.3 * abs(front)


@kernel
def ay_is_odd(learner: Learner, situation: Situation) -> bool:
    """ay is more than the turn and the bank need, or points out of the turn. A slide only ever makes it less."""
    relations = learner.relations
    needed = relations.ay - relations.ay_gap
    beyond = max(relations.ay - max(needed, 0.0), min(needed, 0.0) - relations.ay) - 0.15 * abs(needed)
    if relations.ay * needed < 0.0 and abs(relations.ay) > LEAST_GRIP * GRAVITY:
        beyond = max(beyond, 0.5 * abs(relations.ay_gap), abs(relations.ay_gap) - ICY_GAP)
    # A car that comes out of a slide rightly has more ay than its turn needs.
    sway = relations.gap[Relation.SWAY] if relations.ay_gap > 0.0 else -relations.gap[Relation.SWAY]
    recovering = sway < 0.8 * learner.allowed[Relation.SWAY]
    hidden = HIDDEN_SLIDE * max(1.0 - learner.rolling_for / HIDDEN_SLIDE_TIME, 0.0)
    return beyond > AY_GAP + hidden + GATE * situation.learnt.ay_doubt and not recovering


@kernel
def steering_is_odd(state: Witnesses, learner: Learner, car: CarModel, situation: Situation) -> bool:
    """The wheels are steered, yet no tyre pushes; or the steering unwinds, and the turn stays as it was."""
    relations = learner.relations
    step = situation.step
    turn = relations.smooth.yaw_rate * relations.vx
    state.steer_trend = low_pass(state.steer_trend, relations.smooth.steer, step, TREND_TIME)
    state.turn_trend = low_pass(state.turn_trend, turn, step, TREND_TIME)
    state.ay_trend = low_pass(state.ay_trend, relations.ay, step, TREND_TIME)
    moved = relations.smooth.steer - state.steer_trend
    steady_gain = relations.vx * relations.vx / (car.front_length + car.rear_length)
    expected = abs(moved) * min(car.stiffness_front / car.mass, steady_gain)
    turning = turn - state.turn_trend
    state.answered = moved * turning > 0.0 and abs(turning) > 0.3 + 0.3 * expected
    gap = dead_zone(relations.gap[Relation.STEERING], learner.allowed[Relation.STEERING] + STEER_GAP)
    slight_gap = dead_zone(relations.gap[Relation.STEERING], 0.25 * learner.allowed[Relation.STEERING] + STEER_GAP)
    # More steering may bring nothing on any road. Less than the turn needs must change it, unless the car drifts.
    unwinding = moved * state.ay_trend < 0.0 and moved * slight_gap > 0.0 and expected > 0.25
    unanswered = abs(relations.ay - state.ay_trend) + abs(turning) < 0.5 * expected
    drifting = abs(relations.gap[Relation.SWAY]) > learner.allowed[Relation.SWAY] / GATE
    gripped = learner.rolling_for > HIDDEN_SLIDE_TIME and learner.slid_for < FRESH_SLIDE and not drifting
    idle = learner.idle_for > 0.0 and learner.rolling_for > EXCUSE_TIME and abs(turn) < 2.0 * LEAST_GRIP * GRAVITY
    return (gap != 0.0 and idle) or (unwinding and unanswered and gripped)


@kernel
def cross_check(state: Witnesses, learner: Learner, slips: Array[float], car: CarModel, situation: Situation) -> None:
    relations = learner.relations
    compare_wheels(state, slips, car, situation)
    moving = relations.vx > LEAST_SPEED
    steers = not moving or abs(relations.gap[Relation.STEERING]) < learner.allowed[Relation.STEERING]
    state.agree = steers and abs(relations.ay_gap) < 1.0 + situation.learnt.ay_doubt
    # A false ay spoils the steering's relation too, so here the gyro stands in for it.
    follows = abs(relations.push[0] - relations.push[1]) < 2.0
    unexplained = relations.gap[Relation.CLIMB] - situation.learnt.gravity_x
    state.odd[Sensor.YAW_RATE] = moving and gyro_is_odd(learner, situation)
    state.odd[Sensor.AY] = moving and follows and ay_is_odd(learner, situation)
    state.odd[Sensor.AX] = abs(unexplained) > AX_GAP + relations.leeway[Relation.CLIMB]
    state.odd[Sensor.STEERING] = steering_is_odd(state, learner, car, situation) and moving
