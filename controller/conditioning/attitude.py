"""How the road's tilt and the lateral speed move between two corrections (attitude after Mosconi 2022, 5.10-5.41).

    roll' = p + r pitch        pitch' = q - r roll        each is the road's tilt plus the body's lean on its springs

Without a gyro, a tilt wanders with the distance driven and with the turn. A gyro may explain a gap but never make one:
where the sensors would agree better without what it has added, that is taken back and it is left out for a while.
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.conditioning.knowledge import UNKNOWNS, Knowledge, Priors, Unknown, carry
from yawline.controller.conditioning.relations import SMOOTHING, Relation, Relations
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp, count_down, low_pass

TILT_PER_METRE = 2.0e-5  # 1/m, variance that an unwatched tilt gains
TILT_WITH_GYRO = 4.0e-6  # 1/s
GYRO_ERROR_TIME = 0.005  # s; the variance gained in a second is this times the squared rate
SWAY_DRIFT = 0.002  # (m/s)^2 a second
ADDED_MEMORY = 1.5  # s
GAP_SMOOTHING = 0.2  # s
MOST_HARM = 0.7  # m/s^2
PAUSE = 3.0  # s
MOST_RATE = 3.0  # rad/s


@record
class Attitude:
    """Arrays are for bank and dip."""

    watched: Array[bool] = field("", "a gyro tells how the tilt changes", shape=2)
    rate: Array[float] = field("1/s", "that change", shape=2)
    added: Array[float] = field("", "what the gyro has added to the tilt lately", shape=2)
    gap: Array[float] = field("m/s^2", "the acceleration that nothing explains, smoothed", shape=2)
    paused_for: Array[float] = field("s", "until the gyro is tried again", shape=2)


@kernel
def follow_road(
    attitude: Attitude, knowledge: Knowledge, priors: Priors, relations: Relations, car: CarModel, situation: Situation
) -> None:
    """One tick."""
    x = knowledge.x
    step = situation.step
    smooth = relations.smooth
    learnt = situation.learnt
    x[Unknown.SWAY] += step * relations.ay_gap
    roll = x[Unknown.BANK] + car.roll_gradient * relations.ay
    pitch = x[Unknown.DIP] - car.pitch_gradient * relations.ax
    upright = math.sqrt(max(1.0 - roll * roll - pitch * pitch, 0.25))
    for axis in range(2):
        tilt = Unknown.BANK + axis
        if axis == 0:
            present = situation.measured.has_attitude_rates
            rate = upright * smooth.roll_rate + smooth.yaw_rate * pitch - car.roll_gradient * relations.ay_rate
            gap = relations.ay_gap
        else:
            present = situation.measured.has_pitch_rate and situation.measured.has_ax
            rate = upright * smooth.pitch_rate - smooth.yaw_rate * roll + car.pitch_gradient * relations.ax_rate
            gap = -relations.gap[Relation.CLIMB]
        attitude.gap[axis] = low_pass(attitude.gap[axis], gap, step, GAP_SMOOTHING)
        attitude.paused_for[axis] = count_down(attitude.paused_for[axis], step)
        harm = abs(attitude.gap[axis]) - abs(attitude.gap[axis] + GRAVITY * attitude.added[axis])
        if harm > MOST_HARM or not abs(rate) < MOST_RATE:
            x[tilt] -= attitude.added[axis]
            attitude.added[axis] = 0.0
            attitude.paused_for[axis] = PAUSE
        attitude.watched[axis] = present and attitude.paused_for[axis] == 0.0
        attitude.rate[axis] = rate if attitude.watched[axis] else 0.0
        attitude.added[axis] = low_pass(attitude.added[axis], 0.0, step, ADDED_MEMORY) + step * attitude.rate[axis]
        x[tilt] = clamp(x[tilt] + step * attitude.rate[axis], -priors.bound[tilt], priors.bound[tilt])
    # The states are as late as the smoothed signals.
    learnt.gravity_y = -GRAVITY * (x[Unknown.BANK] + SMOOTHING * attitude.rate[0])
    learnt.gravity_x = GRAVITY * (x[Unknown.DIP] + SMOOTHING * attitude.rate[1])


@kernel
def spread_doubt(attitude: Attitude, knowledge: Knowledge, priors: Priors, relations: Relations, time: float) -> None:
    """The covariance, `time` later."""
    covariance = knowledge.covariance
    vx = relations.vx
    yaw_rate = relations.smooth.yaw_rate
    carry(knowledge, Unknown.BANK + 0, Unknown.SWAY + 0, -time * GRAVITY)
    carry(knowledge, Unknown.AY + 0, Unknown.SWAY + 0, -time)
    carry(knowledge, Unknown.AY_GAIN + 0, Unknown.SWAY + 0, -time * relations.turn)
    carry(knowledge, Unknown.YAW_RATE + 0, Unknown.SWAY + 0, time * vx)
    carry(knowledge, Unknown.YAW_RATE_GAIN + 0, Unknown.SWAY + 0, time * vx * yaw_rate)
    covariance[0, 0] += time * SWAY_DRIFT
    for axis in range(2):
        tilt = Unknown.BANK + axis
        other = Unknown.DIP - axis
        if attitude.watched[axis]:
            carry(knowledge, Unknown.ROLL_RATE + axis, tilt, -time)
            carry(knowledge, other, tilt, time * (yaw_rate if axis == 0 else -yaw_rate))
            covariance[tilt, tilt] += time * (
                TILT_WITH_GYRO + GYRO_ERROR_TIME * attitude.rate[axis] * attitude.rate[axis]
            )
        else:
            turned = yaw_rate * knowledge.x[other]
            covariance[tilt, tilt] += time * (TILT_PER_METRE * abs(vx) + turned * turned + TILT_WITH_GYRO)
    for unknown in range(Unknown.ROLL_RATE + 0, UNKNOWNS):
        if covariance[unknown, unknown] < priors.spread[unknown] * priors.spread[unknown]:
            covariance[unknown, unknown] += time * priors.wander[unknown]
