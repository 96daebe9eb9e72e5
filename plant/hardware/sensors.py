"""Sensors: the true value, delayed and held, with gain, bias, noise and any fault, then quantised."""

import math
from enum import IntEnum

from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.plant.chassis.records import Motion
from yawline.plant.driver.controls import DriverState
from yawline.plant.hardware.noise import gaussian
from yawline.plant.hardware.triggers import MAX_FAULTS, TIME_TOLERANCE, TriggerState

SENSED = Signal.VX + 1  # the signals that come from the car
HISTORY = 512  # ticks


class SensorFailure(IntEnum):
    BIAS = 0
    DRIFT = 1
    STUCK = 2
    SPIKE = 3
    NOISE = 4
    FLIP = 5


@record
class Channel:
    noise: float = field("", "standard deviation")
    bias: float = field("", "offset")
    gain: float = field("", "reading over true value", default=1.0)
    hold: int = field("ticks", "time from one sample to the next", default=1)
    resolution: float = field("", "size of one count")
    delay: int = field("ticks", "age of a sample")
    unsigned: bool = field("", "it never reads below zero")


@record
class InertialUnit:
    displaced: bool = field("", "it is off the centre of gravity, or turned")
    x: float = field("m", "ahead of the centre of gravity")
    y: float = field("m", "to its left")
    z: float = field("m", "above it")
    axes: Array[float] = field("", "its own axes as rows, in the body's", shape=(3, 3))


@record
class SensorDefect:
    fault: int = field("", "its place among the scenario's faults")
    signal: int = field("", "the signal that it spoils")
    kind: SensorFailure = field("", "how")
    value: float = field("", "its size")
    freezes: bool = field("", "a stuck sensor keeps its last reading instead of the value")
    interval: float = field("s", "time between spikes")


@record
class SensorSet:
    seed: int = field("", "of the noise")
    depth: int = field("ticks", "history in use: the oldest sample and one more")
    channels: Array[Channel] = field("", "by signal", shape=SENSED)
    unit: InertialUnit = field("", "how the accelerometers and gyros are mounted")
    defect_count: int = field("", "defects in use")
    defects: Array[SensorDefect] = field("", "applied in order", shape=MAX_FAULTS)


@record
class SensorState:
    newest: int = field("", "row of the history last written")
    readings: Array[float] = field("", "the last sample of each signal", shape=SENSED)
    spikes: Array[int] = field("", "spikes that each defect has made", shape=MAX_FAULTS)
    history: Array[float] = field("", "a ring of what perfect sensors would read", shape=(HISTORY, SENSED))


@kernel
def _in_axes(unit: InertialUnit, x: float, y: float, z: float) -> tuple[float, float, float]:
    axes = unit.axes
    return (
        axes[0, 0] * x + axes[0, 1] * y + axes[0, 2] * z,
        axes[1, 0] * x + axes[1, 1] * y + axes[1, 2] * z,
        axes[2, 0] * x + axes[2, 1] * y + axes[2, 2] * z,
    )


@kernel
def feel_motion(unit: InertialUnit, motion: Motion) -> tuple[float, float, float, float, float]:
    """ax, ay and the rates of roll, pitch and yaw. The unit is fixed to the body, so it tilts with it."""
    ax = motion.felt_ax - motion.felt_az * motion.pitch
    ay = motion.felt_ay + motion.felt_az * motion.roll
    pitch_rate = motion.pitch_rate + motion.road_pitch_rate
    p = motion.roll_rate + motion.road_roll_rate - motion.yaw_rate * motion.pitch
    q = pitch_rate + motion.yaw_rate * motion.roll
    r = motion.yaw_rate - pitch_rate * motion.roll
    if unit.displaced:
        along, spin = p * unit.x + q * unit.y + r * unit.z, p * p + q * q + r * r
        ax += motion.pitch_acceleration * unit.z - motion.yaw_acceleration * unit.y + p * along - spin * unit.x
        ay += motion.yaw_acceleration * unit.x - motion.roll_acceleration * unit.z + q * along - spin * unit.y
        ax, ay, _ = _in_axes(unit, ax, ay, motion.felt_az + motion.heave_acceleration)
        p, q, r = _in_axes(unit, p, q, r)
    return ax, ay, p, q, r


@kernel
def remember(sensors: SensorSet, state: SensorState, motion: Motion, driver: DriverState) -> None:
    """Add this tick to the history."""
    ax, ay, roll_rate, pitch_rate, yaw_rate = feel_motion(sensors.unit, motion)
    row = state.newest = state.newest + 1 if state.newest + 1 < sensors.depth else 0
    history = state.history
    history[row, Signal.STEER_WHEEL.value] = motion.steer_wheel
    history[row, Signal.THROTTLE.value] = driver.throttle
    history[row, Signal.BRAKE_PEDAL.value] = driver.brake
    history[row, Signal.YAW_RATE.value] = yaw_rate
    history[row, Signal.AX.value] = ax
    history[row, Signal.AY.value] = ay
    history[row, Signal.ROLL_RATE.value] = roll_rate
    history[row, Signal.PITCH_RATE.value] = pitch_rate
    history[row, Signal.STEER.value] = motion.steer
    history[row, Signal.VX.value] = motion.vx
    for index in range(WHEELS):
        wheel = motion.wheels[index]
        history[row, Signal.WHEEL_SPEED_FL.value + index] = wheel.speed
        history[row, Signal.BRAKE_TORQUE_FL.value + index] = wheel.brake_torque
        history[row, Signal.MOTOR_TORQUE_FL.value + index] = wheel.motor_torque


@kernel
def sample(sensors: SensorSet, state: SensorState, triggers: TriggerState, active: int, tick: int, time: float) -> None:
    """Take a new reading of every signal. `active` has a bit for each active fault."""
    for signal in range(SENSED):
        channel = sensors.channels[signal]
        held = tick % channel.hold
        row = state.newest - min(channel.delay + held, tick, sensors.depth - 1)
        value = channel.gain * state.history[row if row >= 0 else row + sensors.depth, signal] + channel.bias
        if channel.noise > 0.0:
            value += channel.noise * gaussian(sensors.seed, signal, tick - held)
        if channel.unsigned:
            value = max(value, 0.0)
        for index in range(sensors.defect_count):
            defect = sensors.defects[index]
            if defect.signal != signal or (active >> defect.fault) & 1 == 0:
                continue
            elapsed = time - triggers.began_at[defect.fault]
            if defect.kind == SensorFailure.BIAS:
                value += defect.value
            elif defect.kind == SensorFailure.DRIFT:
                value += defect.value * elapsed
            elif defect.kind == SensorFailure.NOISE:
                value += defect.value * gaussian(sensors.seed, SENSED + index, tick)
            elif defect.kind == SensorFailure.FLIP:
                value = -value
            elif defect.kind == SensorFailure.SPIKE:
                if elapsed + TIME_TOLERANCE >= state.spikes[index] * defect.interval:
                    state.spikes[index] += 1
                    value += defect.value
            elif not defect.freezes:
                value = defect.value
            elif tick > 0:
                value = state.readings[signal]
        if channel.resolution > 1e-9:
            value = channel.resolution * math.floor(value / channel.resolution + 0.5)
        state.readings[signal] = value
