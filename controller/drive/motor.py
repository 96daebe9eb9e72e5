"""What the controller knows of each wheel's motor, from its inverter's frames and from its own commands."""

import math

from yawline.controller.car import CarModel, wheel_y
from yawline.controller.situation import Situation
from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.inverters.protocol import SOFT_ERRORS, Feedback, Protocol
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import low_pass

SMOOTHING = 0.005  # s, on a wheel's acceleration, and alike on the torque that it is compared with
DERATING_MARGIN = 0.01  # share of the peak torque by which a derating motor may fall short before it is asked for less
RECOVERY_TIME = 1.0  # s, for a derated motor to be asked for all its torque again


@record
class Drivetrain:
    """Torques and speeds are the motor's own, unless said otherwise."""

    protocol: Protocol = field("", "from the inverter map")
    soft_errors: Array[int] = field("", "diagnostic numbers that clear by themselves; 0 for none", shape=SOFT_ERRORS)
    wheels: int = field("", "that one motor drives; 2 through a differential")
    gear_ratio: float = field("", "motor speed over wheel speed")
    leverage: float = field("", "one wheel's torque over the motor's")
    peak: Array[float] = field("N m", "most torque at each wheel; 0 if it is not driven", shape=WHEELS)
    least: Array[float] = field("N m", "most negative torque at each wheel", shape=WHEELS)
    power: float = field("W", "one wheel's share of its motor's limit")
    nominal_torque: float = field("N m", "continuous torque, which is also the unit of the setpoints")
    torque_constant: float = field("N m/A", "torque per torque current")
    reluctance: float = field("N m/A^2", "torque per product of the two currents")
    current_count: float = field("A", "one count of a reported current")
    resistance: float = field("ohm", "one wheel's share of a phase's")
    efficiency: float = field("", "from the DC link to the wheel, without the windings' loss")
    pedal_torque: float = field("N m", "sum at the wheels at full throttle")


@record
class Motor:
    """Torques and speeds are the wheel's."""

    spin: float = field("rad/s", "speed")
    acceleration: float = field("rad/s^2", "its rate, smoothed")
    since: float = field("s", "the age of that speed; 0 before the first")
    reported: float = field("N m", "torque, as reported or else as applied")
    field_current: float = field("A", "the reported magnetising current")
    command: float = field("N m", "the newest command")
    in_force: float = field("N m", "the command before that one, which the motor is following")
    applied: float = field("N m", "the torque that the commands have made by now")
    smoothed: float = field("N m", "that torque, smoothed like the acceleration")
    derated: float = field("N m", "how much of its peak torque the inverter withholds")


@kernel
def inverter_of(drivetrain: Drivetrain, wheel: int) -> int:
    """A differential's inverter has the signals of its left wheel."""
    return wheel & 2 if drivetrain.wheels == 2 else wheel


@kernel
def per_ampere(drivetrain: Drivetrain, motor: Motor) -> float:
    """The wheel's torque for each ampere of torque current: Masoero (2025), equation 1."""
    weakened = drivetrain.torque_constant + drivetrain.reluctance * motor.field_current
    return drivetrain.leverage * max(weakened, 0.5 * drivetrain.torque_constant)


@kernel
def beyond_differential(car: CarModel, situation: Situation, wheel: int) -> float:
    """How much faster a wheel turns than its differential: by the wheels' own sensors, or else by the bend."""
    measured = situation.measured
    if measured.wheel_valid[wheel] and measured.wheel_valid[wheel ^ 1]:
        return 0.5 * (measured.wheel_spin[wheel] - measured.wheel_spin[wheel ^ 1])
    return -situation.estimate.yaw_rate * wheel_y(car, wheel) / car.wheel_radius


@kernel
def read_motor(
    drivetrain: Drivetrain, motor: Motor, car: CarModel, bus: BusTable, port: Port, situation: Situation, wheel: int
) -> None:
    step = situation.step
    unit = inverter_of(drivetrain, wheel)
    # A command takes effect one period after the sample that it answers.
    motor.applied = low_pass(motor.applied, motor.in_force, step, car.motor_lag)
    motor.smoothed = low_pass(motor.smoothed, motor.applied, step, SMOOTHING)
    motor.in_force = motor.command
    speed = Signal.INVERTER_SPEED_FL + unit
    if not is_fresh(bus, port, speed):
        motor.since = 0.0
        motor.acceleration = 0.0
    elif port.age[speed] < 0.5 * step:
        spin = port.value[speed] / drivetrain.gear_ratio
        spin += beyond_differential(car, situation, wheel) if drivetrain.wheels == 2 else 0.0
        if motor.since > 0.0:
            motor.acceleration = low_pass(motor.acceleration, (spin - motor.spin) / motor.since, motor.since, SMOOTHING)
        motor.spin = spin
        motor.since = step
    elif motor.since > 0.0:
        motor.since += step

    motor.field_current = port.value[Signal.INVERTER_ID_FL + unit] * drivetrain.current_count
    motor.reported = motor.applied
    if drivetrain.protocol.feedback == Feedback.TORQUE:
        motor.reported = drivetrain.leverage * port.value[Signal.INVERTER_TORQUE_FL + unit]
    elif drivetrain.protocol.feedback == Feedback.CURRENT:
        current = port.value[Signal.INVERTER_IQ_FL + unit] * drivetrain.current_count
        motor.reported = per_ampere(drivetrain, motor) * current

    # The inverter says that it is derating, but not to what. That shows once it gives less than it was asked for.
    most = drivetrain.peak[wheel]
    given = abs(motor.reported)
    if port.value[Signal.INVERTER_DERATING_FL + unit] > 0.5 and given < abs(motor.applied) - DERATING_MARGIN * most:
        motor.derated = max(most - max(given, drivetrain.leverage * drivetrain.nominal_torque), motor.derated)
    else:
        motor.derated = max(motor.derated - most * step / RECOVERY_TIME, 0.0)


@kernel
def ground_speed(car: CarModel, situation: Situation, wheel: int) -> float:
    """The road's speed along a wheel."""
    estimate = situation.estimate
    forward = estimate.vx - estimate.yaw_rate * wheel_y(car, wheel)
    if wheel >= 2:
        return forward
    sideways = estimate.vx * estimate.beta + estimate.yaw_rate * car.front_length
    sine = math.sin(situation.measured.steer)
    return forward * math.sqrt(1.0 - sine * sine) + sideways * sine
