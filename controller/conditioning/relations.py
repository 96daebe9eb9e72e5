"""What the sensors of a car on gripping tyres must agree on. Each relation has a gap, which should be zero.

    sway       the integral of ay - g bank - r vx  =  b r - vx alpha_rear
    steering   steer  =  L r / vx + alpha_front - alpha_rear
    climb      ax + g dip + r vy  =  d(vx)/dt
    an axle    (right wheel - left wheel) / track  =  r
    the axles  front wheels  =  rear wheels

The slip angles are those that the measured axle forces need on a dry road. All signals pass through the same lag, so
the relations hold in a transient too. A small gap teaches; a large one is a slide or a fault.
"""

import math
from enum import IntEnum

from yawline.controller.car import CarModel, axle_stiffness, static_axle_load, understeer_gradient, wheel_y
from yawline.controller.conditioning.knowledge import Knowledge, Unknown
from yawline.controller.conditioning.measure import SensorOffsets, correct_readings
from yawline.controller.situation import Measured, Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp, low_pass

SMOOTHING = 0.08  # s
BEND = 0.8  # a dry road's slip angle is the linear one over sqrt(1 - this * (share of the grip in use)^2)
MOST_USE = 1.1
REAR_ERROR = 0.12  # share of the rear slip angle that may be wrong
BALANCE_ERROR = 0.04  # share of both slip angles by which their difference may be wrong, once learnt
LIMIT_ERROR = 0.3  # a further share of each at the limit
TIMING_ERROR = 0.03  # s, between two signals
SLIP_ERROR = 0.3  # share of a wheel's modelled slip that may be wrong
SLIP_MEMORY = 0.1  # s
MOST_AY_NOISE = 0.6  # m/s^2, once smoothed
NO_WITNESS = 1.0  # the leeway of a relation that lacks a signal


class Relation(IntEnum):
    SWAY = 0  # m/s
    STEERING = 1  # rad
    CLIMB = 2  # m/s^2
    FRONT_AXLE = 3  # rad/s
    REAR_AXLE = 4
    AXLES = 5  # m/s


RELATIONS = len(Relation)


@record
class Relations:
    raw: Measured = field("", "the readings, smoothed")
    smooth: Measured = field("", "those, corrected")
    vx: float = field("m/s", "the estimated speed, smoothed")
    moment: float = field("N m", "of the wheels' longitudinal forces, smoothed")
    slip: Array[float] = field("", "the slip that each of those forces needs, smoothed", shape=WHEELS)
    ay: float = field("m/s^2", "side force over mass")
    ay_rate: float = field("m/s^3", "its rate of change")
    ax: float = field("m/s^2", "longitudinal force over mass")
    ax_rate: float = field("m/s^3", "its rate of change")
    yaw_acceleration: float = field("rad/s^2", "by the gyro")
    steer_rate: float = field("rad/s", "of the road-wheel angle")
    push: Array[float] = field("m/s^2", "the ay that each axle's force would hold in a steady turn", shape=2)
    turn: float = field("m/s^2", "the ay that the gyro and the bank tell, as far as ay bears it out")
    ay_gap: float = field("m/s^2", "rate of the lateral speed: ay less bank and turn")
    gap: Array[float] = field("", "by Relation", shape=RELATIONS)
    leeway: Array[float] = field("", "standard deviation of what the relation leaves out", shape=RELATIONS)


@kernel
def smooth_signals(
    relations: Relations, offsets: SensorOffsets, car: CarModel, situation: Situation, lag: float
) -> None:
    """`situation.measured` is still raw."""
    measured = situation.measured
    estimate = situation.estimate
    raw = relations.raw
    share = situation.step / (lag + situation.step)
    per_roll = 1.0 / (1.0 + GRAVITY * car.roll_gradient)
    per_pitch = 1.0 / (1.0 + GRAVITY * car.pitch_gradient)
    raw.steer += share * (measured.steer - raw.steer)
    raw.yaw_rate += share * (measured.yaw_rate - raw.yaw_rate)
    raw.roll_rate += share * (measured.roll_rate - raw.roll_rate)
    raw.pitch_rate += share * (measured.pitch_rate - raw.pitch_rate)
    raw.ax += share * (measured.ax - raw.ax)
    raw.ay += share * (measured.ay - raw.ay)
    relations.vx += share * (estimate.vx - relations.vx)
    moment = 0.0
    for wheel in range(WHEELS):
        raw.wheel_spin[wheel] += share * (measured.wheel_spin[wheel] - raw.wheel_spin[wheel])
        relations.slip[wheel] += share * (estimate.force_x[wheel] / car.slip_stiffness - relations.slip[wheel])
        moment -= estimate.force_x[wheel] * wheel_y(car, wheel)
    relations.moment += share * (moment - relations.moment)
    correct_readings(offsets, raw, relations.smooth)
    relations.ay = per_roll * relations.smooth.ay
    relations.ax = per_pitch * relations.smooth.ax
    relations.ay_rate = per_roll * (measured.ay - raw.ay) / SMOOTHING
    relations.ax_rate = per_pitch * (measured.ax - raw.ax) / SMOOTHING
    relations.steer_rate = (measured.steer - raw.steer) / SMOOTHING
    relations.yaw_acceleration = (measured.yaw_rate - raw.yaw_rate) / SMOOTHING
    turning = car.yaw_inertia * relations.yaw_acceleration - relations.moment
    relations.push[0] = relations.ay + turning / (car.mass * car.rear_length)
    relations.push[1] = relations.ay - turning / (car.mass * car.front_length)


@kernel
def relate_tyres(
    relations: Relations, knowledge: Knowledge, understeer: float, car: CarModel, situation: Situation
) -> None:
    estimate = situation.estimate
    smooth = relations.smooth
    vx = relations.vx
    balance = 0.0
    angle = 0.0
    error = 0.0
    both_errors = 0.0
    for axle in range(2):
        left = 2 * axle
        static = static_axle_load(car, axle == 0)
        load = max(estimate.load[left] + estimate.load[left + 1], 0.1 * static)
        force = relations.push[axle] * static / GRAVITY
        along = car.slip_stiffness * (abs(relations.slip[left]) + abs(relations.slip[left + 1]))
        use = min((force * force + along * along) / (car.grip * car.grip * load * load), MOST_USE)
        angle = force / (axle_stiffness(car, axle == 0, load) * math.sqrt(1.0 - BEND * use))
        error = LIMIT_ERROR * use * abs(angle)
        both_errors += BALANCE_ERROR * abs(angle) + error
        balance = angle - balance
    rolling = (car.front_length + car.rear_length) * smooth.yaw_rate / max(vx, 0.1)
    needed = rolling / (1.0 + rolling * rolling / 3.0) - balance + understeer * relations.ay
    relations.gap[Relation.STEERING] = smooth.steer - needed
    geometry = 0.02 * abs(smooth.steer) + 0.3 * smooth.steer * smooth.steer
    relations.leeway[Relation.STEERING] = 0.001 + both_errors + geometry + TIMING_ERROR * abs(relations.steer_rate)
    relations.gap[Relation.SWAY] = knowledge.x[Unknown.SWAY] - car.rear_length * smooth.yaw_rate + abs(vx) * angle
    relations.leeway[Relation.SWAY] = 0.03 + abs(vx) * (REAR_ERROR * abs(angle) + error)
    relations.ay_gap = relations.ay - GRAVITY * knowledge.x[Unknown.BANK] - smooth.yaw_rate * vx
    relations.turn = relations.ay - clamp(relations.ay_gap, -MOST_AY_NOISE, MOST_AY_NOISE)


@kernel
def relate_wheels(relations: Relations, knowledge: Knowledge, car: CarModel, situation: Situation) -> None:
    estimate = situation.estimate
    measured = situation.measured
    smooth = relations.smooth
    vx = relations.vx
    to_rate = abs(vx) / car.track
    cosine = 1.0 - 0.5 * smooth.steer * smooth.steer
    relations.gap[Relation.AXLES] = 0.0
    relations.leeway[Relation.AXLES] = 0.02 + abs(vx) * smooth.steer * smooth.steer
    for axle in range(2):
        left = 2 * axle
        right = left + 1
        left_rim = car.wheel_radius * smooth.wheel_spin[left] - vx * relations.slip[left]
        right_rim = car.wheel_radius * smooth.wheel_spin[right] - vx * relations.slip[right]
        across = (right_rim - left_rim - vx * knowledge.x[Unknown.SQUASH] * relations.ay) / car.track
        relations.gap[Relation.FRONT_AXLE + axle] = across - smooth.yaw_rate * (cosine if axle == 0 else 1.0)
        relations.gap[Relation.AXLES] += 0.5 * (left_rim + right_rim) * (cosine if axle == 0 else -1.0)

        # A torque that was asked for or reported may be there, whatever the other says.
        uneven = abs(measured.own_torque[right] - measured.own_torque[left])
        uneven = max(uneven, abs(measured.brake_torque[right] - measured.brake_torque[left]))
        slip = uneven / (car.wheel_radius * car.slip_stiffness) + abs(relations.slip[right] - relations.slip[left])
        slip += SLIP_ERROR * (abs(relations.slip[left]) + abs(relations.slip[right]))
        # Tyres that slide sideways are soft lengthways too.
        held = (
            estimate.stiffness_front / car.stiffness_front
            if axle == 0
            else estimate.stiffness_rear / car.stiffness_rear
        )
        slip = slip / clamp(held, 0.05, 1.0) + estimate.hidden_slip[left] + estimate.hidden_slip[right]
        slip += 0.5 * max(abs(estimate.slip[left] + estimate.slip[right]) - 0.01, 0.0)
        leeway = 0.003 + 0.5 * to_rate * slip + 0.02 * abs(smooth.yaw_rate) + 0.3 * abs(smooth.yaw_rate * smooth.steer)
        if not (estimate.wheel_trusted[left] and estimate.wheel_trusted[right]):
            leeway = NO_WITNESS
        before = relations.leeway[Relation.FRONT_AXLE + axle]
        relations.leeway[Relation.FRONT_AXLE + axle] = max(
            leeway, low_pass(before, leeway, situation.step, SLIP_MEMORY)
        )
        relations.leeway[Relation.AXLES] += 2.0 * car.track * relations.leeway[Relation.FRONT_AXLE + axle]

    climbing = relations.ax + GRAVITY * knowledge.x[Unknown.DIP] + smooth.yaw_rate * knowledge.x[Unknown.SWAY]
    relations.gap[Relation.CLIMB] = climbing - (estimate.vx - vx) / SMOOTHING
    leeway = 0.05 + 0.03 * abs(relations.ax) + 0.02 * abs(relations.ay)
    leeway += abs(smooth.yaw_rate) * (3.0 * relations.leeway[Relation.SWAY] + abs(relations.gap[Relation.SWAY]))
    leeway += 2.0 * TIMING_ERROR * abs(relations.ax_rate)
    relations.leeway[Relation.CLIMB] = leeway / max(estimate.speed_trust if measured.has_ax else 0.0, 0.001)


@kernel
def pose(relations: Relations, knowledge: Knowledge, relation: int, understeer: float, car: CarModel) -> None:
    """Put the gradient of a relation's gap in the knowledge's row.

    It is all in terms of the gyro. Each signal's own noise in its gradient would make every gain creep upwards.
    """
    ay = relations.turn
    row = knowledge.row
    smooth = relations.smooth
    vx = relations.vx
    if relation == Relation.SWAY:
        row[Unknown.SWAY] = 1.0
    elif relation == Relation.STEERING:
        reach = (car.front_length + car.rear_length) / max(vx, 0.1)
        gradient = understeer_gradient(car) + understeer
        row[Unknown.STEER] = -1.0
        row[Unknown.STEER_GAIN] = -reach * smooth.yaw_rate - gradient * ay
        row[Unknown.YAW_RATE] = reach
        row[Unknown.YAW_RATE_GAIN] = reach * smooth.yaw_rate
        row[Unknown.AY] = gradient
        row[Unknown.AY_GAIN] = gradient * ay
        row[Unknown.UNDERSTEER] = -ay
    elif relation == Relation.CLIMB:
        row[Unknown.DIP] = GRAVITY
        row[Unknown.SWAY] = smooth.yaw_rate
        row[Unknown.AX] = -1.0
        row[Unknown.AX_GAIN] = -relations.ax
    elif relation == Relation.AXLES:
        row[Unknown.RADIUS_AXLES] = vx
    else:
        row[Unknown.RADIUS_FRONT + relation - Relation.FRONT_AXLE] = vx / car.track
        row[Unknown.SQUASH] = -vx * ay / car.track
        row[Unknown.YAW_RATE] = 1.0
        row[Unknown.YAW_RATE_GAIN] = smooth.yaw_rate
