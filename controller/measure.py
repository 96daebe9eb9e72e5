"""From the bus's signals to what the controller calls measured."""

from yawline.controller.car import CarModel
from yawline.controller.situation import Measured, Request, Situation
from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import low_pass


@record
class SensorOffsets:
    """A sensor reads gain * true value + offset."""

    steer: float = field("rad", "offset of the road-wheel angle", default=0.0, low=-0.5, high=0.5)
    yaw_rate: float = field("rad/s", "offset of the gyro", default=0.0, low=-1.0, high=1.0)
    ax: float = field("m/s^2", "offset of the longitudinal accelerometer", default=0.0, low=-10.0, high=10.0)
    ay: float = field("m/s^2", "offset of the lateral accelerometer", default=0.0, low=-10.0, high=10.0)
    steer_gain: float = field("", "gain of the road-wheel angle", default=1.0, low=0.5, high=2.0)
    ay_gain: float = field("", "gain of the lateral accelerometer, beyond body roll", default=1.0, low=0.5, high=2.0)


@kernel
def measure(bus: BusTable, port: Port, car: CarModel, offsets: SensorOffsets, measured: Measured) -> None:
    value = port.value
    steer = value[Signal.STEER] if bus.receives[Signal.STEER] else value[Signal.STEER_WHEEL] / car.steering_ratio
    measured.steer = (steer - offsets.steer) / offsets.steer_gain
    measured.throttle = value[Signal.THROTTLE]
    measured.brake_pedal = value[Signal.BRAKE_PEDAL]
    measured.yaw_rate = value[Signal.YAW_RATE] - offsets.yaw_rate
    measured.roll_rate = value[Signal.ROLL_RATE]
    measured.pitch_rate = value[Signal.PITCH_RATE]
    measured.ax = value[Signal.AX] - offsets.ax
    measured.ay = (value[Signal.AY] - offsets.ay) / offsets.ay_gain
    measured.vx = value[Signal.VX]
    measured.has_vx = is_fresh(bus, port, Signal.VX)
    measured.has_attitude_rates = is_fresh(bus, port, Signal.ROLL_RATE)
    # One stale torque would be a false yaw moment, so all that the bus carries have to be fresh.
    has_brakes = is_fresh(bus, port, Signal.BRAKE_TORQUE_FL)
    has_motors = is_fresh(bus, port, Signal.MOTOR_TORQUE_RL)
    whole = (has_brakes or bus.receives[Signal.BRAKE_TORQUE_FL] == 0) and (
        has_motors or bus.receives[Signal.MOTOR_TORQUE_RL] == 0
    )
    measured.has_torques = whole and (has_brakes or has_motors)
    for wheel in range(WHEELS):
        measured.wheel_spin[wheel] = value[Signal.WHEEL_SPEED_FL + wheel]
        measured.wheel_valid[wheel] = is_fresh(bus, port, Signal.WHEEL_SPEED_FL + wheel)
        measured.brake_torque[wheel] = value[Signal.BRAKE_TORQUE_FL + wheel]
        measured.motor_torque[wheel] = value[Signal.MOTOR_TORQUE_FL + wheel]


@kernel
def assume_torques(car: CarModel, sent: Request, situation: Situation) -> None:
    """For a car that does not report its torques: the requests, through the actuators' lag."""
    own = situation.measured.own_torque
    for wheel in range(WHEELS):
        motor = situation.drive.command[wheel] if situation.drive.active else sent.motor[wheel]
        lag = car.brake_lag if car.brake_max[wheel] > 0.0 else car.motor_lag
        own[wheel] = low_pass(own[wheel], motor - sent.brake[wheel], situation.step, lag)
