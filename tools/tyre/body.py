"""What the body did: its true accelerations, its roll, and the wheel loads, from the plant's own suspension."""

import dataclasses
from typing import Any

import numpy as np

from yawline.dbc.signals import WHEELS
from yawline.hil.judging.metrics import rms
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import GRAVITY
from yawline.plant.chassis.dynamics import advance_suspension
from yawline.plant.chassis.records import Chassis, Motion
from yawline.plant.tick import TICK
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.recording import Recording
from yawline.tools.tyre.series import CUTOFF, STEP, integral, quick_part, rate, smooth

SUBSTEPS = round(STEP / TICK)
SETTLING = 3000  # ticks under a stretch's first row
DRIFT = 0.2  # Hz; no integral of a sensor is believed below this
ALIGNMENT_BAND = 2.5  # Hz
MOST_TILT, MOST_SKEW = 2.0, 0.15  # of the modelled tilt; s
MISMATCH_SHARE, MISMATCH_FLOOR = 0.35, 0.5  # of an acceleration's RMS; m/s^2


@dataclasses.dataclass(frozen=True)
class Body:
    ax: Floats  # the tyres' force over the mass
    ay: Floats
    yaw_acceleration: Floats
    vx: Floats  # on the road under the centre of gravity
    vy: Floats
    roll: Floats
    loads: Floats
    tilt: float  # 1 for an accelerometer that leans with the body, 0 for one whose readings are already levelled
    skew: float  # s by which vy was ahead of the inertial signals


@kernel
def _ride(chassis: Chassis, motion: Motion, starts: Any, drive: Floats, ridden: Floats) -> None:
    """Rows of vx, ax, ay and the front axle's side force become rows of roll, pitch, their rates, and four loads."""
    for row in range(len(drive)):
        before = row if starts[row] else row - 1
        ticks = SETTLING if starts[row] else SUBSTEPS
        for tick in range(ticks):
            share = 1.0 - tick / ticks
            motion.vx = drive[row, 0]
            motion.tyre_ax = drive[row, 1] + share * (drive[before, 1] - drive[row, 1])
            motion.tyre_ay = drive[row, 2] + share * (drive[before, 2] - drive[row, 2])
            front = drive[row, 3] + share * (drive[before, 3] - drive[row, 3])
            for index in range(WHEELS):
                motion.wheels[index].side_force = 0.5 * (front if index < 2 else chassis.mass * motion.tyre_ay - front)
            advance_suspension(chassis, GRAVITY, motion, TICK)
            for index in range(WHEELS):
                corner, wheel = chassis.corners[index], motion.wheels[index]
                wheel.load = max(corner.static_load - corner.tyre_spring * wheel.height, 0.0)
        ridden[row, 0], ridden[row, 1] = motion.roll, motion.pitch
        ridden[row, 2], ridden[row, 3] = motion.roll_rate, motion.pitch_rate
        for index in range(WHEELS):
            ridden[row, 4 + index] = motion.wheels[index].load


def follow_body(recorded: Recording, chassis: Chassis) -> tuple[Recording, Body]:
    """The log with its signals in step, and the body.

    Loads depend on the accelerations, and those on the body's tilt, so this goes round a few times.
    """
    ridden = np.zeros((len(recorded.t), 4 + WHEELS))
    roll, pitch, roll_rate, pitch_rate = ridden.T[:4]
    log, tilt, skew = recorded, 1.0, 0.0
    for turn in range(4):
        if turn > 0:
            tilt, skew = _align(log, roll, tilt, skew)
            if log.roll_rate is not None:  # with the roll measured, the accelerometer either leans or is levelled
                tilt = min(round(tilt), 1.0)
            log = recorded.in_step(skew)
        yaw_acceleration, drag = rate(log.yaw_rate, log.starts), chassis.drag / chassis.mass * log.vx
        ax = log.ax + tilt * GRAVITY * pitch + drag * log.vx
        ay = log.ay - tilt * GRAVITY * roll + drag * log.vy
        front = (chassis.yaw_inertia * yaw_acceleration - chassis.mass * ay * chassis.corners[2].x) / chassis.wheelbase
        _ride(chassis, Motion(felt_az=GRAVITY), log.starts, np.column_stack([log.vx, ax, ay, front]), ridden)
        if log.roll_rate is not None:
            missed = quick_part(log.roll_rate - roll_rate, log.starts, DRIFT)
            roll_rate += missed
            roll += quick_part(integral(missed), log.starts, DRIFT)

    vy, vy_rate = log.vy, _vy_rate(log, roll, tilt)
    _check(log, "ay", "vy' + vx * yaw_rate", log.ay, vy_rate - rate(vy, log.starts))
    _check(log, "ax", "vx' - vy * yaw_rate", log.ax, log.ax + vy * log.yaw_rate - rate(log.vx, log.starts))
    if log.crossover < CUTOFF:
        vy = vy + quick_part(integral(vy_rate) - vy, log.starts, max(log.crossover, DRIFT))
    vx, vy = log.vx - chassis.pitch_lever * pitch_rate, vy + chassis.roll_lever * roll_rate
    return log, Body(ax, ay, yaw_acceleration, vx, vy, roll, ridden[:, 4:], tilt, skew)


def _vy_rate(log: Recording, roll: Floats, tilt: float) -> Floats:
    return log.ay - tilt * GRAVITY * roll - log.vx * log.yaw_rate


def _align(log: Recording, roll: Floats, tilt: float, skew: float) -> tuple[float, float]:
    """Better values from the integral of ay - tilt g roll - vx r = vy'(t - skew)."""
    vy_rate = _vy_rate(log, roll, tilt)
    series = np.column_stack([integral(vy_rate) - log.vy, GRAVITY * integral(roll), -vy_rate])
    series = smooth(quick_part(series, log.starts, DRIFT), log.starts, ALIGNMENT_BAND)
    surplus, causes = series[:, 0], series[:, 1:]
    # Where the log says little, stay near a tilt of 1 and no skew. Errors are correlated over about 20 rows.
    prior = (20 * np.var(surplus) + 1e-9) * np.diag([1 / 0.5**2, 1 / 0.02**2])
    change = np.linalg.solve(causes.T @ causes + prior, causes.T @ surplus + prior @ [1 - tilt, -skew])
    return float(np.clip(tilt + change[0], 0, MOST_TILT)), float(np.clip(skew + change[1], -MOST_SKEW, MOST_SKEW))


def _check(log: Recording, name: str, motion: str, measured: Floats, difference: Floats) -> None:
    mismatch = float(np.std(smooth(difference, log.starts, 1.0)))
    if not mismatch < MISMATCH_SHARE * rms(measured) + MISMATCH_FLOOR:
        raise log.refusal(
            f"{name} differs from {motion} by {mismatch:.3g} m/s^2 RMS. Check the sign and unit of those signals."
        )
