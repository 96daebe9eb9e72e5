"""From the bus's signals to raw readings, and from those to true values."""

from yawline.controller.car import CarModel
from yawline.controller.situation import Measured, Request, Situation
from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import low_pass


@record
class SensorOffsets:
    """A sensor reads gain * true value + offset."""

    steer: float = field("rad", "offset of the road-wheel angle", default=0.0, low=-0.5, high=0.5)
    yaw_rate: float = field("rad/s", "offset of the gyro", default=0.0, low=-1.0, high=1.0)
    ax: float = field("m/s^2", "offset of the longitudinal accelerometer", default=0.0, low=-10.0, high=10.0)
    ay: float = field("m/s^2", "offset of the lateral accelerometer", default=0.0, low=-10.0, high=10.0)
    roll_rate: float = field("rad/s", "offset of the roll gyro", default=0.0, low=-1.0, high=1.0)
    pitch_rate: float = field("rad/s", "offset of the pitch gyro", default=0.0, low=-1.0, high=1.0)
    steer_gain: float = field("", "true steering ratio over the file's", default=1.0, low=0.5, high=2.0)
    yaw_rate_gain: float = field("", "gain of the gyro", default=1.0, low=0.5, high=2.0)
    ax_gain: float = field("", "gain of the longitudinal accelerometer", default=1.0, low=0.5, high=2.0)
    ay_gain: float = field("", "gain of the lateral accelerometer, beyond body roll", default=1.0, low=0.5, high=2.0)
    understeer: float = field("rad s^2/m", "understeer gradient beyond the file's", default=0.0, low=-0.1, high=0.1)
    radius: Array[float] = field(
        "", "each rolling radius over the file's", default=1.0, low=0.7, high=1.3, shape=WHEELS
    )


@record
class Unwired:
    """Optional signals that are on the bus, but that the code around the tick knows to carry nothing."""

    ax: bool = field("", "the longitudinal accelerometer")
    brake_pedal: bool = field("", "the brake pedal")
    roll_rate: bool = field("", "the roll gyro")
    pitch_rate: bool = field("", "the pitch gyro")
    torques: bool = field("", "the applied torques")


@kernel
def is_present(bus: BusTable, port: Port, signal: int) -> bool:
    return bus.receives[signal] != 0 and is_fresh(bus, port, signal)


@kernel
def expects_torques(bus: BusTable, unwired: Unwired, car: CarModel) -> bool:
    """Some of the torques without the others would be a false yaw moment."""
    brakes = bus.receives[Signal.BRAKE_TORQUE_FL] != 0 or car.brake_max[0] + car.brake_max[2] == 0.0
    motors = bus.receives[Signal.MOTOR_TORQUE_FL] + 0 + bus.receives[Signal.MOTOR_TORQUE_RL] != 0
    return brakes and motors and not unwired.torques


@kernel
def has_input(bus: BusTable, port: Port, measured: Measured) -> bool:
    """All that estimation cannot do without is fresh."""
    has_speed = measured.has_vx
    for wheel in range(WHEELS):
        has_speed = has_speed or measured.wheel_valid[wheel]
    has_steering = is_fresh(bus, port, Signal.STEER) or is_fresh(bus, port, Signal.STEER_WHEEL)
    has_turn = is_fresh(bus, port, Signal.YAW_RATE) and is_fresh(bus, port, Signal.AY)
    return has_speed and has_steering and has_turn and (is_fresh(bus, port, Signal.AX) or bus.receives[Signal.AX] == 0)


@kernel
def measure(bus: BusTable, port: Port, unwired: Unwired, car: CarModel, measured: Measured) -> None:
    value = port.value
    measured.steer = (
        value[Signal.STEER] if bus.receives[Signal.STEER] else value[Signal.STEER_WHEEL] / car.steering_ratio
    )
    measured.throttle = value[Signal.THROTTLE]
    measured.brake_pedal = value[Signal.BRAKE_PEDAL]
    measured.yaw_rate = value[Signal.YAW_RATE]
    measured.roll_rate = value[Signal.ROLL_RATE]
    measured.pitch_rate = value[Signal.PITCH_RATE]
    measured.ax = value[Signal.AX]
    measured.ay = value[Signal.AY]
    measured.vx = value[Signal.VX]
    measured.has_vx = is_present(bus, port, Signal.VX)
    measured.has_ax = is_present(bus, port, Signal.AX) and not unwired.ax
    measured.has_brake_pedal = is_present(bus, port, Signal.BRAKE_PEDAL) and not unwired.brake_pedal
    measured.has_attitude_rates = is_present(bus, port, Signal.ROLL_RATE) and not unwired.roll_rate
    measured.has_pitch_rate = is_present(bus, port, Signal.PITCH_RATE) and not unwired.pitch_rate
    has_brakes = is_fresh(bus, port, Signal.BRAKE_TORQUE_FL) or bus.receives[Signal.BRAKE_TORQUE_FL] == 0
    has_motors = is_present(bus, port, Signal.MOTOR_TORQUE_FL) or is_present(bus, port, Signal.MOTOR_TORQUE_RL)
    measured.has_torques = expects_torques(bus, unwired, car) and has_brakes and has_motors
    for wheel in range(WHEELS):
        measured.wheel_spin[wheel] = value[Signal.WHEEL_SPEED_FL + wheel]
        measured.wheel_valid[wheel] = is_fresh(bus, port, Signal.WHEEL_SPEED_FL + wheel)
        measured.brake_torque[wheel] = value[Signal.BRAKE_TORQUE_FL + wheel]
        measured.motor_torque[wheel] = value[Signal.MOTOR_TORQUE_FL + wheel]


@kernel
def correct_readings(offsets: SensorOffsets, raw: Measured, true: Measured) -> None:
    true.steer = (raw.steer - offsets.steer) / offsets.steer_gain
    true.yaw_rate = (raw.yaw_rate - offsets.yaw_rate) / offsets.yaw_rate_gain
    true.roll_rate = raw.roll_rate - offsets.roll_rate
    true.pitch_rate = raw.pitch_rate - offsets.pitch_rate
    true.ax = (raw.ax - offsets.ax) / offsets.ax_gain
    true.ay = (raw.ay - offsets.ay) / offsets.ay_gain
    for wheel in range(WHEELS):
        true.wheel_spin[wheel] = raw.wheel_spin[wheel] * offsets.radius[wheel]


@kernel
def assume_torques(car: CarModel, sent: Request, situation: Situation) -> None:
    """For a car that does not report its torques: the requests, through the actuators' lag."""
    own = situation.measured.own_torque
    for wheel in range(WHEELS):
        motor = situation.drive.command[wheel] if situation.drive.active else sent.motor[wheel]
        lag = car.brake_lag if car.brake_max[wheel] > 0.0 else car.motor_lag
        own[wheel] = low_pass(own[wheel], motor - sent.brake[wheel], situation.step, lag)
