"""Every quantity that travels on a bus, in SI units and ISO 8855 axes.

A member's value is its place in `Port.value`. Its name in lower case is its name in the DBC and in signal maps.
The four wheels follow each other as FL, FR, RL, RR, so `Signal.WHEEL_SPEED_FL + wheel` is a wheel's speed.
"""

from enum import IntEnum

WHEELS = 4
WHEEL_NAMES = ("fl", "fr", "rl", "rr")


class Signal(IntEnum):
    # From the car.
    STEER_WHEEL = 0  # rad, steering-wheel angle
    THROTTLE = 1  # 0..1 of the available drive torque
    BRAKE_PEDAL = 2  # 0..1
    YAW_RATE = 3  # rad/s
    AX = 4  # m/s^2, accelerometer at the centre of gravity
    AY = 5  # m/s^2
    ROLL_RATE = 6  # rad/s
    PITCH_RATE = 7  # rad/s
    WHEEL_SPEED_FL = 8  # rad/s
    WHEEL_SPEED_FR = 9
    WHEEL_SPEED_RL = 10
    WHEEL_SPEED_RR = 11
    BRAKE_TORQUE_FL = 12  # N m that the brake applies, the driver's share included; never negative
    BRAKE_TORQUE_FR = 13
    BRAKE_TORQUE_RL = 14
    BRAKE_TORQUE_RR = 15
    MOTOR_TORQUE_FL = 16  # N m at the wheel, the driver's share included
    MOTOR_TORQUE_FR = 17
    MOTOR_TORQUE_RL = 18
    MOTOR_TORQUE_RR = 19
    # From other people's cars and logs, through a signal map.
    STEER = 20  # rad, road-wheel angle
    VX = 21  # m/s, from a speed sensor
    # From the controller. All zero means no intervention.
    BRAKE_REQUEST_FL = 22  # N m on top of the driver's
    BRAKE_REQUEST_FR = 23
    BRAKE_REQUEST_RL = 24
    BRAKE_REQUEST_RR = 25
    MOTOR_REQUEST_FL = 26  # N m at the wheel on top of the driver's
    MOTOR_REQUEST_FR = 27
    MOTOR_REQUEST_RL = 28
    MOTOR_REQUEST_RR = 29
    DRIVE_CUT = 30  # 0..1, share of the driver's drive torque to take away
    # The controller's status.
    MODE = 31  # 0 init, 1 active, 2 degraded, 3 off
    REASONS = 32  # 16 bits, one for each reason to be degraded or off
    VX_EST = 33  # m/s
    BETA_EST = 34  # rad
    MU_EST = 35
    YAW_RATE_REF = 36  # rad/s
    STABILITY_WEIGHT = 37  # 0..1
    MZ_DEMAND = 38  # N m


SIGNAL_COUNT = len(Signal)

# What the controller sends. It receives all the others.
FROM_CONTROLLER = frozenset(Signal(index) for index in range(Signal.BRAKE_REQUEST_FL, Signal.MZ_DEMAND + 1))
