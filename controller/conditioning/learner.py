"""Learns from the relations, one a tick, and finds out from the same gaps whether the tyres slide."""

import math

from yawline.controller.car import CarModel, understeer_gradient
from yawline.controller.conditioning.attitude import Attitude, follow_road, spread_doubt
from yawline.controller.conditioning.knowledge import (
    UNKNOWNS,
    Knowledge,
    Priors,
    Unknown,
    absorb,
    add_to_file,
    forget,
    project,
)
from yawline.controller.conditioning.measure import SensorOffsets
from yawline.controller.conditioning.relations import (
    NO_WITNESS,
    RELATIONS,
    SMOOTHING,
    Relation,
    Relations,
    pose,
    relate_tyres,
    relate_wheels,
    smooth_signals,
)
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp, count_down, low_pass, ramp

GATE = 3.0  # standard deviations within which a gap is ordinary
ERROR_TIME = 0.5  # s for which what a relation leaves out stays the same
TREND_TIME = 0.3  # s; what changes faster in a gap is its scatter
SCATTER_TIME = 3.0  # s
LEAST_GRIP = 0.06  # no road is more slippery
IDLE_TIME = 0.2995  # s without side force, after which no tyre slides
SLIDE_TIME = 0.0495  # s of evidence that make a slide
LONG_SLIDE = 1.8  # s
USUAL_GAP = 0.25  # of the allowed one
CREEP_TIME = 0.12  # s, times the gap beyond that
SLIDE_MEMORY = 0.4  # s
CALM_JERK = 2.5  # m/s^3 that the steering asks for in ordinary driving
HASTE_MEMORY = 0.7  # s
SWERVE_DISCOUNT = 0.65
ROLLING_SLIP = 0.06  # of an axle's two wheels together
SLIDING_SLIP = 0.2
SLIPPERY = 0.8  # of the dry grip
NEAR_LIMIT = 0.6  # of the grip
LEAST_FROUDE = 0.6  # speed over sqrt(g L), below which steering and wheels tell little
RESTING = 0.05  # m/s


@record
class Learner:
    started: bool = field("", "the knowledge holds its priors")
    knows_road: bool = field("", "the bank has had a first guess")
    running_for: float = field("s", "since the signals began")
    turn: int = field("", "the relation that is next, or RELATIONS for the time update")
    knowledge: Knowledge = field("", "the filter")
    offsets: SensorOffsets = field("", "the vehicle file's values with what has been learnt")
    relations: Relations = field("", "the gaps")
    attitude: Attitude = field("", "the gyros' part in the road's tilt")
    trend: Array[float] = field("", "each gap, smoothed for longer", shape=RELATIONS)
    scatter: Array[float] = field("", "its variance about that: noise and a rough road", shape=RELATIONS)
    unlearnt: Array[float] = field("", "its variance from what is not yet known", shape=RELATIONS)
    allowed: Array[float] = field("", "the gap that all of that can explain", shape=RELATIONS)
    haste: float = field("m/s^3", "how fast the steering has lately changed what it asks for")
    rolling_for: float = field("s", "for how long no wheel has locked or spun")
    idle_for: float = field("s", "for how long the tyres have rolled without side force")
    creep: float = field("s", "how long and how far the lateral speed has been on the side of a slide")
    evidence: float = field("s", "for how long a gap has been one that sliding tyres make")
    slid_for: float = field("s", "time spent sliding, less the time since")
    sliding_for: float = field("s", "until a slide counts as over")


@kernel
def find_slide(learner: Learner, car: CarModel, situation: Situation, moving: bool) -> None:
    """Sliding tyres need more slip angle than their force explains, and they do push."""
    relations = learner.relations
    estimate = situation.estimate
    step = situation.step
    pushing = max(abs(relations.push[0]), abs(relations.push[1]))
    slip = max(abs(estimate.slip[0]) + abs(estimate.slip[1]), abs(estimate.slip[2]) + abs(estimate.slip[3]))
    slipping = slip > ROLLING_SLIP
    for wheel in range(WHEELS):
        slipping = slipping or situation.held[wheel]
    learner.rolling_for = 0.0 if slipping else learner.rolling_for + step
    learner.idle_for = 0.0 if pushing > LEAST_GRIP * GRAVITY or slipping else learner.idle_for + step

    # A driver who swerves cannot wait for proof.
    steady_gain = relations.vx * relations.vx / (car.front_length + car.rear_length)
    gain = 1.0 / (max(understeer_gradient(car) + learner.offsets.understeer, 0.0) + 1.0 / max(steady_gain, 0.01))
    jerk = abs(relations.steer_rate) * min(gain, car.stiffness_front / car.mass)
    learner.haste = max(jerk, low_pass(learner.haste, jerk, step, HASTE_MEMORY))
    asked = abs(situation.measured.steer - learner.offsets.steer) * gain
    share = 1.0 - SWERVE_DISCOUNT * ramp(learner.haste, CALM_JERK, 2.0 * CALM_JERK) * ramp(asked, 3.5, 5.5)

    sway = relations.gap[Relation.SWAY]
    sways = abs(sway) > share * learner.allowed[Relation.SWAY] and (sway * relations.push[1] < 0.0 or slipping)
    # A slide on ice can grow slowly enough to be learnt as a bank, but then the gap stays on one side.
    outwards = (-sway if relations.push[1] > 0.0 else sway) / max(learner.allowed[Relation.SWAY], 0.001)
    creep = clamp(learner.creep + step * (outwards - USUAL_GAP), 0.0, 1.2 * CREEP_TIME)
    learner.creep = creep if abs(relations.push[1]) > LEAST_GRIP * GRAVITY and moving else 0.0
    sways = sways or learner.creep > CREEP_TIME
    steers = abs(relations.gap[Relation.STEERING]) > share * learner.allowed[Relation.STEERING]
    learner.evidence = learner.evidence + step if sways or steers or slip > SLIDING_SLIP else 0.0
    at_known_limit = estimate.mu < SLIPPERY * car.grip and pushing > NEAR_LIMIT * estimate.ay_max
    if learner.sliding_for > 0.0 and count_down(learner.sliding_for, step) == 0.0:
        # What the integral has gathered in a slide teaches nothing.
        learner.knowledge.x[Unknown.SWAY] -= sway
        forget(learner.knowledge, Unknown.SWAY + 0, relations.leeway[Relation.SWAY])
    learner.slid_for = clamp(learner.slid_for + (step if learner.sliding_for > 0.0 else -step), 0.0, LONG_SLIDE + 1.0)
    learner.sliding_for = count_down(learner.sliding_for, step)
    if learner.evidence > SLIDE_TIME or at_known_limit:
        learner.sliding_for = SLIDE_MEMORY
    if learner.idle_for > IDLE_TIME or not moving:
        learner.evidence = 0.0
        learner.sliding_for = 0.0
    situation.learnt.sliding = learner.sliding_for > 0.0


@kernel
def learn_from(learner: Learner, priors: Priors, relation: int, valid: bool, car: CarModel, time: float) -> None:
    relations = learner.relations
    knowledge = learner.knowledge
    pose(relations, knowledge, relation, learner.offsets.understeer, car)
    learner.unlearnt[relation] = project(knowledge)
    gap = relations.gap[relation]
    noise = relations.leeway[relation] * relations.leeway[relation] + learner.scatter[relation]
    learner.trend[relation] = low_pass(learner.trend[relation], gap, time, TREND_TIME)
    if not valid:
        return
    haste = learner.haste / CALM_JERK
    if haste < 1.0 and relations.leeway[relation] < 0.5 * NO_WITNESS:
        ripple = gap - learner.trend[relation]
        learner.scatter[relation] = low_pass(
            learner.scatter[relation], min(ripple * ripple, 4.0 * noise), time, SCATTER_TIME
        )
    allowed = GATE * math.sqrt(learner.unlearnt[relation] + noise)
    noise *= (1.0 + haste * haste) * ERROR_TIME / time
    absorb(knowledge, priors, clamp(gap, -allowed, allowed), learner.unlearnt[relation] + noise)


@kernel
def state_doubts(learner: Learner, situation: Situation) -> None:
    relations = learner.relations
    learnt = situation.learnt
    for relation in range(RELATIONS):
        leeway = relations.leeway[relation]
        learner.allowed[relation] = GATE * math.sqrt(
            learner.unlearnt[relation] + learner.scatter[relation] + leeway * leeway
        )
    learnt.steer_doubt = math.sqrt(learner.unlearnt[Relation.STEERING] + learner.scatter[Relation.STEERING])
    learnt.ax_gap = relations.gap[Relation.CLIMB] - relations.smooth.yaw_rate * learner.knowledge.x[Unknown.SWAY]
    learnt.ax_doubt = math.sqrt(learner.unlearnt[Relation.CLIMB])
    learnt.vy_gripping = learner.knowledge.x[Unknown.SWAY] - relations.gap[Relation.SWAY]
    learnt.vy_room = learner.allowed[Relation.SWAY]
    learnt.understeer = learner.offsets.understeer
    if learner.turn == RELATIONS:
        row = learner.knowledge.row
        row[Unknown.BANK] = GRAVITY
        row[Unknown.AY] = 1.0
        row[Unknown.AY_GAIN] = relations.ay
        row[Unknown.YAW_RATE] = -relations.vx
        row[Unknown.YAW_RATE_GAIN] = -relations.vx * relations.smooth.yaw_rate
        learnt.ay_doubt = math.sqrt(project(learner.knowledge))


@kernel
def learn(
    learner: Learner, priors: Priors, file: SensorOffsets, car: CarModel, situation: Situation, trusted: bool
) -> None:
    """One tick on raw readings. Nothing is learnt from sensors that are not `trusted`."""
    knowledge = learner.knowledge
    relations = learner.relations
    step = situation.step
    if not learner.started:
        learner.started = True
        learner.knows_road = False
        for unknown in range(UNKNOWNS):
            knowledge.x[unknown] = 0.0
            forget(knowledge, unknown, priors.spread[unknown])
        add_to_file(knowledge, file, learner.offsets)
    # The estimate that the relations read is a tick old, so the first ticks only fill the filters.
    settled = learner.running_for > 2.5 * step
    learner.running_for += step
    smooth_signals(relations, learner.offsets, car, situation, SMOOTHING if settled else 0.0)
    relate_tyres(relations, knowledge, learner.offsets.understeer, car, situation)
    relate_wheels(relations, knowledge, car, situation)
    if not settled:
        knowledge.x[Unknown.SWAY] -= relations.gap[Relation.SWAY]
        if learner.running_for > 1.5 * step and not learner.knows_road:
            knowledge.x[Unknown.BANK] += relations.ay_gap / GRAVITY
            learner.knows_road = True
        for unknown in range(Unknown.ROLL_RATE + 0):
            forget(knowledge, unknown, priors.spread[unknown])
        learner.sliding_for = 0.0
        return

    moving = relations.vx > LEAST_FROUDE * math.sqrt(GRAVITY * (car.front_length + car.rear_length))
    cycle = step * (RELATIONS + 1)
    gripping = learner.sliding_for == 0.0 and learner.evidence == 0.0
    consistent = abs(relations.gap[Relation.SWAY]) < 0.9 * learner.allowed[Relation.SWAY]
    if learner.turn == RELATIONS:
        spread_doubt(learner.attitude, knowledge, priors, relations, cycle)
    else:
        valid = trusted and gripping and (moving or abs(relations.vx) < RESTING)
        valid = valid and (consistent or learner.turn == Relation.SWAY)
        if learner.turn == Relation.STEERING:
            valid = valid and moving
        elif learner.turn == Relation.CLIMB:
            valid = trusted and situation.estimate.speed_trust > 0.0 and situation.measured.has_ax
        elif learner.turn != Relation.SWAY:
            valid = valid and relations.leeway[learner.turn] < 0.5 * NO_WITNESS
        learn_from(learner, priors, learner.turn, valid, car, cycle)
        add_to_file(knowledge, file, learner.offsets)
    state_doubts(learner, situation)
    learner.turn = learner.turn + 1 if learner.turn < RELATIONS else 0
    find_slide(learner, car, situation, moving)
    if gripping and learner.evidence == 0.0:
        # Tyres that grip hold the lateral speed, whatever the integral has come to.
        excess = relations.gap[Relation.SWAY]
        knowledge.x[Unknown.SWAY] -= excess - clamp(
            excess, -learner.allowed[Relation.SWAY], learner.allowed[Relation.SWAY]
        )
    follow_road(learner.attitude, knowledge, priors, relations, car, situation)
