"""What is known of the car and the road: the states of one Kalman filter, each with a prior and a bound."""

from enum import IntEnum

from yawline.controller.conditioning.measure import SensorOffsets
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp


class Unknown(IntEnum):
    """From ROLL_RATE on, each is added to the vehicle file's value."""

    SWAY = 0  # m/s, lateral speed
    BANK = 1  # sine of the road's tilt, left side high
    DIP = 2  # sine of the road's tilt, nose down
    ROLL_RATE = 3  # offsets
    PITCH_RATE = 4
    YAW_RATE = 5
    AX = 6
    AY = 7
    STEER = 8
    YAW_RATE_GAIN = 9
    AX_GAIN = 10
    AY_GAIN = 11
    STEER_GAIN = 12
    UNDERSTEER = 13  # rad s^2/m
    RADIUS_FRONT = 14  # the right wheel's radius over the left one's, less 1
    RADIUS_REAR = 15
    RADIUS_AXLES = 16  # the front wheels' over the rear ones'
    SQUASH = 17  # s^2/m, how much more the outer tyre rolls than the inner one, per unit of ay


UNKNOWNS = len(Unknown)


@record
class Priors:
    spread: Array[float] = field("", "each unknown's standard deviation at the start", shape=UNKNOWNS)
    wander: Array[float] = field("1/s", "variance that it gains in a second", shape=UNKNOWNS)
    bound: Array[float] = field("", "the most that it may be; beyond that a sensor is at fault", shape=UNKNOWNS)


@record
class Knowledge:
    x: Array[float] = field("", "by Unknown", shape=UNKNOWNS)
    covariance: Array[float] = field("", "of those", shape=(UNKNOWNS, UNKNOWNS))
    row: Array[float] = field("", "scratch: a relation's gradient", shape=UNKNOWNS)
    cross: Array[float] = field("", "scratch: the covariance times that row", shape=UNKNOWNS)


@kernel
def forget(knowledge: Knowledge, unknown: int, spread: float) -> None:
    """Keep its value, but no longer rely on it."""
    for other in range(UNKNOWNS):
        knowledge.covariance[unknown, other] = 0.0
        knowledge.covariance[other, unknown] = 0.0
    knowledge.covariance[unknown, unknown] = spread * spread


@kernel
def carry(knowledge: Knowledge, source: int, target: int, factor: float) -> None:
    """The covariance after `target += factor * source`."""
    covariance = knowledge.covariance
    own = covariance[target, target] + factor * (2.0 * covariance[source, target] + factor * covariance[source, source])
    for other in range(UNKNOWNS):  # unroll
        entry = covariance[target, other] + factor * covariance[source, other]
        covariance[target, other] = entry
        covariance[other, target] = entry
    covariance[target, target] = own


@kernel
def project(knowledge: Knowledge) -> float:
    """The variance of the relation in `row`. It leaves `cross` ready for `absorb`, and the row empty."""
    cross = knowledge.cross
    for i in range(UNKNOWNS):
        cross[i] = 0.0
    for j in range(UNKNOWNS):
        slope = knowledge.row[j]
        if slope != 0.0:
            for i in range(UNKNOWNS):  # unroll
                cross[i] += knowledge.covariance[j, i] * slope
    variance = 0.0
    for i in range(UNKNOWNS):
        variance += knowledge.row[i] * cross[i]
        knowledge.row[i] = 0.0
    return max(variance, 0.0)


@kernel
def absorb(knowledge: Knowledge, priors: Priors, gap: float, variance: float) -> None:
    """Close a relation's gap, as far as its whole `variance` warrants."""
    inverse = 1.0 / variance
    for i in range(UNKNOWNS):  # unroll
        gain = knowledge.cross[i] * inverse
        knowledge.x[i] = clamp(knowledge.x[i] - gain * gap, -priors.bound[i], priors.bound[i])
        for j in range(i + 1):  # unroll
            entry = knowledge.covariance[i, j] - gain * knowledge.cross[j]
            knowledge.covariance[i, j] = entry
            knowledge.covariance[j, i] = entry


@kernel
def add_to_file(knowledge: Knowledge, file: SensorOffsets, whole: SensorOffsets) -> None:
    x = knowledge.x
    whole.steer = file.steer + x[Unknown.STEER]
    whole.yaw_rate = file.yaw_rate + x[Unknown.YAW_RATE]
    whole.ax = file.ax + x[Unknown.AX]
    whole.ay = file.ay + x[Unknown.AY]
    whole.roll_rate = file.roll_rate + x[Unknown.ROLL_RATE]
    whole.pitch_rate = file.pitch_rate + x[Unknown.PITCH_RATE]
    whole.steer_gain = file.steer_gain + x[Unknown.STEER_GAIN]
    whole.yaw_rate_gain = file.yaw_rate_gain + x[Unknown.YAW_RATE_GAIN]
    whole.ax_gain = file.ax_gain + x[Unknown.AX_GAIN]
    whole.ay_gain = file.ay_gain + x[Unknown.AY_GAIN]
    whole.understeer = file.understeer + x[Unknown.UNDERSTEER]
    for wheel in range(WHEELS):
        by_side = x[Unknown.RADIUS_FRONT + (wheel >> 1)] * (0.5 if (wheel & 1) == 1 else -0.5)
        whole.radius[wheel] = file.radius[wheel] + by_side + x[Unknown.RADIUS_AXLES] * (0.5 if wheel < 2 else -0.5)
