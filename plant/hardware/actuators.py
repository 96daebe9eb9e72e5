"""Brakes and motors: the driver's demand plus the controller's request, within limits, through a lag."""

from enum import IntEnum

from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, low_pass, ramp
from yawline.plant.chassis.records import Motion
from yawline.plant.driver.controls import DriverState
from yawline.plant.hardware.triggers import MAX_FAULTS

REQUESTS = 2 * WHEELS + 1  # brakes, motors and the drive cut, in the order of their signals
FADE_START = 0.95  # of the top speed


class ActuatorFailure(IntEnum):
    STUCK = 0
    WEAK = 1
    DEAD = 2


@record
class ActuatorDefect:
    fault: int = field("", "its place among the scenario's faults")
    actuator: int = field("", "0 to 3 are the brakes, 4 to 7 the motors")
    kind: ActuatorFailure = field("", "how it fails")
    value: float = field("", "the torque it sticks at, or the share that a weak one delivers")
    freezes: bool = field("", "a stuck actuator keeps its present torque instead of the value")


@record
class Actuators:
    pedal_torque: Array[float] = field("N m", "each brake at full pedal, which is also its limit", shape=WHEELS)
    brake_max: Array[float] = field("N m", "most that the controller may add", shape=WHEELS)
    drive_share: Array[float] = field("", "each wheel's share of the driver's torque", shape=WHEELS)
    motor_max: Array[float] = field("N m", "limit of a wheel's own motor; 0 for none", shape=WHEELS)
    motor_min: Array[float] = field("N m", "its most negative torque", shape=WHEELS)
    drive_torque: float = field("N m", "sum at full throttle")
    drive_power: float = field("W", "most that the driver can ask for")
    motor_power: float = field("W", "limit of a wheel's own motor")
    top_speed: float = field("rad/s", "wheel speed at which the drive gives no more torque")
    brake_rate: float = field("N m/s", "fastest change")
    motor_rate: float = field("N m/s", "fastest change")
    brake_lag: float = field("s", "time constant")
    motor_lag: float = field("s", "time constant")
    has_inverters: bool = field("", "the motors follow their inverters, not the throttle")
    defect_count: int = field("", "defects in use")
    defects: Array[ActuatorDefect] = field("", "applied in order", shape=MAX_FAULTS)


@record
class ActuatorState:
    requests: Array[float] = field("", "the controller's requests in force", shape=REQUESTS)
    brake_limits: Array[float] = field("N m", "its limits in force; 0 for none", shape=WHEELS)
    torques: Array[float] = field("N m", "what the brakes, then the motors, deliver", shape=2 * WHEELS)
    inverters: Array[float] = field("N m", "what the inverters ask of their motors", shape=WHEELS)
    targets: Array[float] = field("N m", "what they are heading for", shape=2 * WHEELS)


@kernel
def latch_requests(bus: BusTable, port: Port, state: ActuatorState) -> None:
    """Take the newest requests. A stale one counts as no request."""
    for index in range(REQUESTS):
        signal = Signal.BRAKE_REQUEST_FL.value + index
        state.requests[index] = port.value[signal] if is_fresh(bus, port, signal) else 0.0
    for index in range(WHEELS):
        signal = Signal.BRAKE_LIMIT_FL.value + index
        state.brake_limits[index] = port.value[signal] if is_fresh(bus, port, signal) else 0.0


@kernel
def available_torque(actuators: Actuators, motion: Motion) -> float:
    """The drive torque at full throttle and the present speed. It stays above zero."""
    speed = 0.0
    for index in range(WHEELS):
        speed += actuators.drive_share[index] * motion.wheels[index].speed
    fade = ramp(abs(speed), actuators.top_speed, FADE_START * actuators.top_speed)
    return min(actuators.drive_torque, actuators.drive_power / (abs(speed) + 1e-6)) * max(fade, 1e-6)


@kernel
def actuate(
    actuators: Actuators,
    state: ActuatorState,
    driver: DriverState,
    motion: Motion,
    available: float,
    active: int,
    step: float,
) -> None:
    """Put this tick's torques on the wheels. `active` has a bit for each active fault."""
    drive = driver.throttle * available * (1.0 - clamp(state.requests[2 * WHEELS], 0.0, 1.0))
    for index in range(WHEELS):
        full_pedal = actuators.pedal_torque[index]
        added = clamp(state.requests[index], 0.0, actuators.brake_max[index])
        state.targets[index] = min(driver.brake * full_pedal + added, full_pedal)
        if state.brake_limits[index] > 0.0:
            state.targets[index] = min(state.targets[index], state.brake_limits[index])

        torque = (-drive if driver.reverse else drive) * actuators.drive_share[index]
        most = actuators.motor_max[index]
        if most > 0.0:
            speed = abs(motion.wheels[index].speed)
            by_power = actuators.motor_power / (speed + 1e-6)
            least = -most if driver.reverse else actuators.motor_min[index]
            most *= ramp(speed, actuators.top_speed, FADE_START * actuators.top_speed)
            torque = clamp(torque + state.requests[WHEELS + index], max(least, -by_power), min(most, by_power))
        state.targets[WHEELS + index] = state.inverters[index] if actuators.has_inverters else torque

    for index in range(actuators.defect_count):
        defect = actuators.defects[index]
        if (active >> defect.fault) & 1 != 0:
            if defect.kind == ActuatorFailure.STUCK:
                state.targets[defect.actuator] = state.torques[defect.actuator] if defect.freezes else defect.value
            else:
                state.targets[defect.actuator] *= defect.value

    for index in range(2 * WHEELS):
        lag = actuators.brake_lag if index < WHEELS else actuators.motor_lag
        limit = step * (actuators.brake_rate if index < WHEELS else actuators.motor_rate)
        torque = state.torques[index]
        torque += clamp(low_pass(torque, state.targets[index], step, lag) - torque, -limit, limit)
        state.torques[index] = torque if abs(torque) > 1e-9 else 0.0  # a decay would end in slow subnormal numbers
    for index in range(WHEELS):
        motion.wheels[index].brake_torque = state.torques[index]
        motion.wheels[index].motor_torque = state.torques[WHEELS + index]
