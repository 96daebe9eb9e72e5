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
    # The Formula Student drive chain, from the controller. A flag is 0 or 1.
    DRIVE_STATE = 39  # 0 low voltage, 1 precharge, 2 high voltage, 3 ready to drive, 4 discharge, 5 hard error
    INVERTER_STATE_FL = 40  # 0 off, 1 connecting, 2 standby, 3 running, 4 soft error, 5 hard error
    INVERTER_STATE_FR = 41
    INVERTER_STATE_RL = 42
    INVERTER_STATE_RR = 43
    RELAY_NEGATIVE = 44  # close it
    RELAY_PRECHARGE = 45
    RELAY_POSITIVE = 46
    SETPOINT_ON_FL = 47
    SETPOINT_ON_FR = 48
    SETPOINT_ON_RL = 49
    SETPOINT_ON_RR = 50
    SETPOINT_DC_ON_FL = 51
    SETPOINT_DC_ON_FR = 52
    SETPOINT_DC_ON_RL = 53
    SETPOINT_DC_ON_RR = 54
    SETPOINT_ENABLE_FL = 55
    SETPOINT_ENABLE_FR = 56
    SETPOINT_ENABLE_RL = 57
    SETPOINT_ENABLE_RR = 58
    SETPOINT_ERROR_RESET_FL = 59
    SETPOINT_ERROR_RESET_FR = 60
    SETPOINT_ERROR_RESET_RL = 61
    SETPOINT_ERROR_RESET_RR = 62
    SETPOINT_SPEED_FL = 63  # rad/s of the motor
    SETPOINT_SPEED_FR = 64
    SETPOINT_SPEED_RL = 65
    SETPOINT_SPEED_RR = 66
    SETPOINT_LIMIT_HIGH_FL = 67  # share of the motor's nominal torque
    SETPOINT_LIMIT_HIGH_FR = 68
    SETPOINT_LIMIT_HIGH_RL = 69
    SETPOINT_LIMIT_HIGH_RR = 70
    SETPOINT_LIMIT_LOW_FL = 71  # likewise; never positive
    SETPOINT_LIMIT_LOW_FR = 72
    SETPOINT_LIMIT_LOW_RL = 73
    SETPOINT_LIMIT_LOW_RR = 74
    # The drive chain, from the car.
    TRACTIVE_BUTTON = 75  # switches the high voltage on and off
    START_BUTTON = 76
    SHUTDOWN_CLOSED = 77  # the shutdown circuit is closed
    BATTERY_ERROR = 78
    BATTERY_VOLTAGE = 79  # V
    LINK_VOLTAGE = 80  # V, on the inverters' side of the relays
    BATTERY_CURRENT = 81  # A, positive when driving
    INVERTER_SYSTEM_READY_FL = 82  # it has booted
    INVERTER_SYSTEM_READY_FR = 83
    INVERTER_SYSTEM_READY_RL = 84
    INVERTER_SYSTEM_READY_RR = 85
    INVERTER_ERROR_FL = 86
    INVERTER_ERROR_FR = 87
    INVERTER_ERROR_RL = 88
    INVERTER_ERROR_RR = 89
    INVERTER_WARNING_FL = 90
    INVERTER_WARNING_FR = 91
    INVERTER_WARNING_RL = 92
    INVERTER_WARNING_RR = 93
    INVERTER_QUIT_DC_ON_FL = 94  # it accepts the DC link
    INVERTER_QUIT_DC_ON_FR = 95
    INVERTER_QUIT_DC_ON_RL = 96
    INVERTER_QUIT_DC_ON_RR = 97
    INVERTER_DC_ON_FL = 98  # echo of the request
    INVERTER_DC_ON_FR = 99
    INVERTER_DC_ON_RL = 100
    INVERTER_DC_ON_RR = 101
    INVERTER_QUIT_ON_FL = 102  # it is under control and will give torque
    INVERTER_QUIT_ON_FR = 103
    INVERTER_QUIT_ON_RL = 104
    INVERTER_QUIT_ON_RR = 105
    INVERTER_ON_FL = 106  # echo of the request
    INVERTER_ON_FR = 107
    INVERTER_ON_RL = 108
    INVERTER_ON_RR = 109
    INVERTER_DERATING_FL = 110  # it is limiting its torque
    INVERTER_DERATING_FR = 111
    INVERTER_DERATING_RL = 112
    INVERTER_DERATING_RR = 113
    INVERTER_SPEED_FL = 114  # rad/s of the motor
    INVERTER_SPEED_FR = 115
    INVERTER_SPEED_RL = 116
    INVERTER_SPEED_RR = 117
    INVERTER_IQ_FL = 118  # torque current, in the inverter's counts
    INVERTER_IQ_FR = 119
    INVERTER_IQ_RL = 120
    INVERTER_IQ_RR = 121
    INVERTER_ID_FL = 122  # magnetising current, likewise
    INVERTER_ID_FR = 123
    INVERTER_ID_RL = 124
    INVERTER_ID_RR = 125
    INVERTER_MOTOR_TEMP_FL = 126  # deg C
    INVERTER_MOTOR_TEMP_FR = 127
    INVERTER_MOTOR_TEMP_RL = 128
    INVERTER_MOTOR_TEMP_RR = 129
    INVERTER_PLATE_TEMP_FL = 130  # deg C
    INVERTER_PLATE_TEMP_FR = 131
    INVERTER_PLATE_TEMP_RL = 132
    INVERTER_PLATE_TEMP_RR = 133
    INVERTER_DIAGNOSTIC_FL = 134  # the maker's error number
    INVERTER_DIAGNOSTIC_FR = 135
    INVERTER_DIAGNOSTIC_RL = 136
    INVERTER_DIAGNOSTIC_RR = 137
    INVERTER_IGBT_TEMP_FL = 138  # deg C
    INVERTER_IGBT_TEMP_FR = 139
    INVERTER_IGBT_TEMP_RL = 140
    INVERTER_IGBT_TEMP_RR = 141
    # From the controller, so that a rig can pair an answer with its sample.
    SAMPLE_ECHO = 142  # the counter of the frame that brought the yaw rate, plus 1; 0 without a fresh one
    # For inverters other than AMK's, which only an inverter map can name.
    SETPOINT_WHOLE_FL = 143  # the motor's whole torque in N m, or its current in A
    SETPOINT_WHOLE_FR = 144
    SETPOINT_WHOLE_RL = 145
    SETPOINT_WHOLE_RR = 146
    SETPOINT_DIRECTION_FL = 147  # forward is selected
    SETPOINT_DIRECTION_FR = 148
    SETPOINT_DIRECTION_RL = 149
    SETPOINT_DIRECTION_RR = 150
    SETPOINT_WAKE_FL = 151  # ask it for its feedback
    SETPOINT_WAKE_FR = 152
    SETPOINT_WAKE_RL = 153
    SETPOINT_WAKE_RR = 154
    INVERTER_TORQUE_FL = 155  # N m of the motor
    INVERTER_TORQUE_FR = 156
    INVERTER_TORQUE_RL = 157
    INVERTER_TORQUE_RR = 158
    # From the controller, to brakes that can release.
    BRAKE_LIMIT_FL = 159  # N m, the most that the brake may apply in all; 0 for no limit
    BRAKE_LIMIT_FR = 160
    BRAKE_LIMIT_RL = 161
    BRAKE_LIMIT_RR = 162


SIGNAL_COUNT = len(Signal)


def _span(first: Signal, last: Signal) -> frozenset[Signal]:
    return frozenset(map(Signal, range(first, last + 1)))


BRAKE_LIMITS = _span(Signal.BRAKE_LIMIT_FL, Signal.BRAKE_LIMIT_RR)
# What the controller sends. It receives all the others.
FROM_CONTROLLER = (
    _span(Signal.BRAKE_REQUEST_FL, Signal.SETPOINT_LIMIT_LOW_RR)
    | _span(Signal.SETPOINT_WHOLE_FL, Signal.SETPOINT_WAKE_RR)
    | {Signal.SAMPLE_ECHO}
    | BRAKE_LIMITS
)
BY_INVERTER_MAP = _span(Signal.SETPOINT_WHOLE_FL, Signal.INVERTER_TORQUE_RR)
OF_INVERTERS = (
    _span(Signal.SETPOINT_ON_FL, Signal.SETPOINT_LIMIT_LOW_RR)
    | _span(Signal.INVERTER_SYSTEM_READY_FL, Signal.INVERTER_IGBT_TEMP_RR)
    | BY_INVERTER_MAP
)
DRIVE_CHAIN = _span(Signal.DRIVE_STATE, Signal.INVERTER_IGBT_TEMP_RR) | OF_INVERTERS
