"""What the controller knows of each wheel's motor, from its inverter's frames and from its own commands."""

import math

from yawline.controller.car import CarModel, wheel_y
from yawline.controller.situation import Situation
from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import low_pass

SMOOTHING = 0.005  # s, on a wheel's acceleration, and alike on the torque that it is compared with
DERATING_MARGIN = 0.01  # share of the peak torque by which a derating motor may fall short before it is asked for less
RECOVERY_TIME = 1.0  # s, for a derated motor to be asked for all its torque again


@record
class Drivetrain:
    """Torques and speeds are the motor's own, unless said otherwise."""

    gear_ratio: float = field("", "motor speed over wheel speed")
    nominal_torque: float = field("N m", "continuous torque, which is also the unit of the setpoints")
    torque_constant: float = field("N m/A", "torque per torque current")
    reluctance: float = field("N m/A^2", "torque per product of the two currents")
    current_count: float = field("A", "one count of a reported current")
    resistance: float = field("ohm", "of one phase")
    efficiency: float = field("", "from the DC link to the wheel, without the windings' loss")
    pedal_torque: float = field("N m", "sum at the wheels at full throttle")


@record
class Motor:
    """Torques and speeds are the wheel's."""

    spin: float = field("rad/s", "speed")
    acceleration: float = field("rad/s^2", "its rate, smoothed")
    since: float = field("s", "the age of that speed; 0 before the first")
    reported: float = field("N m", "torque, from the reported currents")
    field_current: float = field("A", "the reported magnetising current")
    command: float = field("N m", "the newest command")
    in_force: float = field("N m", "the command before that one, which the motor is following")
    applied: float = field("N m", "the torque that the commands have made by now")
    smoothed: float = field("N m", "that torque, smoothed like the acceleration")
    derated: float = field("N m", "how much of its peak torque the inverter withholds")


@kernel
def read_motor(
    drivetrain: Drivetrain, motor: Motor, car: CarModel, bus: BusTable, port: Port, wheel: int, step: float
) -> None:
    # A command takes effect one period after the sample that it answers.
    motor.applied = low_pass(motor.applied, motor.in_force, step, car.motor_lag)
    motor.smoothed = low_pass(motor.smoothed, motor.applied, step, SMOOTHING)
    motor.in_force = motor.command
    speed = Signal.INVERTER_SPEED_FL + wheel
    if not is_fresh(bus, port, speed):
        motor.since = 0.0
        motor.acceleration = 0.0
    elif port.age[speed] < 0.5 * step:
        spin = port.value[speed] / drivetrain.gear_ratio
        if motor.since > 0.0:
            motor.acceleration = low_pass(motor.acceleration, (spin - motor.spin) / motor.since, motor.since, SMOOTHING)
        motor.spin = spin
        motor.since = step
    elif motor.since > 0.0:
        motor.since += step

    # Masoero (2025), equation 1.
    motor.field_current = port.value[Signal.INVERTER_ID_FL + wheel] * drivetrain.current_count
    per_ampere = drivetrain.torque_constant + drivetrain.reluctance * motor.field_current
    current = port.value[Signal.INVERTER_IQ_FL + wheel] * drivetrain.current_count
    motor.reported = drivetrain.gear_ratio * per_ampere * current

    # The inverter says that it is derating, but not to what. That shows once it gives less than it was asked for.
    most = car.motor_max[wheel]
    given = abs(motor.reported)
    if port.value[Signal.INVERTER_DERATING_FL + wheel] > 0.5 and given < abs(motor.applied) - DERATING_MARGIN * most:
        motor.derated = max(most - max(given, drivetrain.gear_ratio * drivetrain.nominal_torque), motor.derated)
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
