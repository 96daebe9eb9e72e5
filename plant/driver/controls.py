"""The driver: open-loop steering inputs and speed control. The driver feels the true motion."""

import math
from enum import IntEnum

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp
from yawline.plant.chassis.records import Motion

TRACE_POINTS = 32768

ROLL_PEAK = math.radians(1.5)  # rad/s; NHTSA's fishhook reverses as the roll rate falls below this
SPEED_GAIN = 2.0  # 1/s
SPEED_INTEGRAL_GAIN = 1.0  # 1/s^2


class SteeringKind(IntEnum):
    NONE = 0
    STEP = 1
    RAMP = 2
    SINE = 3
    SWEEP = 4
    SINE_WITH_DWELL = 5
    TABLE = 6
    PATH = 7
    FISHHOOK = 8


@record
class Trace:
    count: int = field("", "points in use")
    times: Array[float] = field("s", "rising", shape=TRACE_POINTS)
    values: Array[float] = field("", "linear between the points and level outside them", shape=TRACE_POINTS)


@record
class SteeringPlan:
    kind: SteeringKind = field("", "the shape of the input")
    start: float = field("s", "when it begins")
    duration: float = field("s", "how long it lasts")
    amplitude: float = field("rad", "its size at the steering wheel")
    rate: float = field("rad/s", "of a step or ramp")
    frequency: float = field("Hz", "of a sine, at its start")
    chirp: float = field("Hz/s", "rise of that frequency")
    dwell: float = field("s", "pause at the second peak")
    lock: float = field("rad", "greatest steering-wheel angle")
    table: Trace = field("rad", "a table of angles")


@record
class SpeedPlan:
    start: float = field("s", "when the change begins")
    distance: float = field("m", "distance driven before it begins")
    target: float = field("m/s", "speed to go to")
    acceleration: float = field("m/s^2", "on the way there")
    holds_pedals: bool = field("", "the pedals are fixed instead")
    throttle: float = field("", "fixed throttle")
    brake: float = field("", "fixed brake pedal")
    torque_gain: float = field("N m s^2/m", "wheel torque per unit of acceleration")
    drag: float = field("1/m", "deceleration by drag over speed squared")
    rolling: float = field("m/s^2", "deceleration by rolling resistance")
    brake_torque: float = field("N m", "at full pedal")
    table: Trace = field("m/s", "a table of speeds")


@record
class DriverState:
    steer_wheel: float = field("rad", "steering-wheel angle")
    throttle: float = field("", "0 to 1")
    brake: float = field("", "0 to 1")
    reverse: bool = field("", "reverse gear is in")
    progress: float = field("m", "distance along the path, over all laps")
    path_error: float = field("m", "distance to the left of the path")
    path_speed: float = field("m/s", "the path's speed limit here")
    speed_wanted: float = field("m/s", "what the driver aims at now")
    speed_trim: float = field("m/s^2", "integral action on the speed error")
    change_time: float = field("s", "since the change of speed began")
    reversed_at: float = field("s", "when a fishhook's steering turned round, after its start; 0 until then")
    steering_row: int = field("", "place in the table of angles")
    speed_row: int = field("", "place in the table of speeds")


@kernel
def _look_up(trace: Trace, row: int, time: float) -> tuple[int, float]:
    """The row at or before `time`, searching on from `row`, and the value."""
    while row + 1 < trace.count and trace.times[row + 1] <= time:
        row += 1
    if row + 1 == trace.count or time <= trace.times[row]:
        return row, trace.values[row]
    share = (time - trace.times[row]) / (trace.times[row + 1] - trace.times[row])
    return row, trace.values[row] + share * (trace.values[row + 1] - trace.values[row])


@kernel
def _fishhook(plan: SteeringPlan, state: DriverState, elapsed: float, roll_rate: float) -> float:
    size = abs(plan.amplitude)
    reached = clamp(plan.rate * elapsed, 0.0, size)
    if state.reversed_at == 0.0 and reached == size and math.copysign(1.0, plan.amplitude) * roll_rate < ROLL_PEAK:
        state.reversed_at = elapsed
    if state.reversed_at > 0.0:
        reached -= min(plan.rate * (elapsed - state.reversed_at), 2.0 * size)
    return reached * math.copysign(1.0, plan.amplitude)


@kernel
def steer_open_loop(plan: SteeringPlan, state: DriverState, time: float, roll_rate: float) -> None:
    elapsed = time - plan.start
    angle = 0.0
    if plan.kind == SteeringKind.TABLE:
        state.steering_row, angle = _look_up(plan.table, state.steering_row, elapsed)
    elif plan.kind == SteeringKind.FISHHOOK:
        angle = _fishhook(plan, state, elapsed, roll_rate)
    elif plan.kind == SteeringKind.STEP or plan.kind == SteeringKind.RAMP:
        size = abs(plan.amplitude)
        reached = clamp(plan.rate * min(elapsed, plan.duration), 0.0, size)
        angle = math.copysign(max(reached - plan.rate * max(elapsed - plan.duration, 0.0), 0.0), plan.amplitude)
    elif plan.kind != SteeringKind.NONE and 0.0 < elapsed < plan.duration:
        elapsed -= clamp(elapsed - 0.75 / plan.frequency, 0.0, plan.dwell)
        angle = plan.amplitude * math.sin(2.0 * math.pi * (plan.frequency + 0.5 * plan.chirp * elapsed) * elapsed)
    state.steer_wheel = clamp(angle, -plan.lock, plan.lock)


@kernel
def work_pedals(
    plan: SpeedPlan, state: DriverState, motion: Motion, available: float, time: float, step: float
) -> None:
    """Follow the wanted speed with throttle and brake. `available` is the drive torque at full throttle."""
    before = state.speed_wanted
    if time >= plan.start and motion.distance >= plan.distance:
        if plan.holds_pedals:
            state.throttle, state.brake = plan.throttle, plan.brake
            return
        if plan.table.count > 0:
            state.speed_row, state.speed_wanted = _look_up(plan.table, state.speed_row, state.change_time)
        else:
            state.speed_wanted += clamp(plan.target - before, -plan.acceleration * step, plan.acceleration * step)
        state.change_time += step
    state.speed_wanted = min(state.speed_wanted, state.path_speed)

    if state.speed_wanted != 0.0:
        state.reverse = state.speed_wanted < 0.0
    gear = -1.0 if state.reverse else 1.0
    speed = math.copysign(math.sqrt(motion.vx**2 + motion.vy**2), motion.vx)
    error = gear * (state.speed_wanted - speed)
    wanted = gear * (state.speed_wanted - before) / step + SPEED_GAIN * error + state.speed_trim
    torque = plan.torque_gain * (wanted + plan.drag * speed * speed + plan.rolling)
    if state.speed_wanted == 0.0:  # stop, and stay stopped on a slope
        torque = -plan.torque_gain * plan.acceleration
    elif -plan.brake_torque < torque < available and abs(error) < 2.0:
        state.speed_trim += step * SPEED_INTEGRAL_GAIN * error
    state.throttle = clamp(torque / available, 0.0, 1.0)
    state.brake = clamp(-torque / plan.brake_torque, 0.0, 1.0)
