"""What the controller and the plant's inverters both know of an inverter map, besides its frames."""

from enum import IntEnum

from yawline.numerics.record import field, record

SOFT_ERRORS = 8


class Command(IntEnum):
    SPEED = 0  # a target speed, with the torque as its limit
    TORQUE = 1
    CURRENT = 2


class Feedback(IntEnum):
    NONE = 0
    TORQUE = 1
    CURRENT = 2


@record
class Protocol:
    """Times of the start count from when the car is ready to drive and the inverter is ready too."""

    command: Command = field("", "how torque is asked for")
    feedback: Feedback = field("", "how it is reported")
    timeout: float = field("s", "without commands, after which the inverter drops its torque")
    direction_after: float = field("s", "when the direction is selected")
    enable_after: float = field("s", "when it is enabled")
    torque_after: float = field("s", "when it may be given torque")
    lockout: bool = field("", "it has to see enable low before it takes enable high")
    timeout_error: int = field("", "the diagnostic number after a time-out; 0 for none")
    undervoltage_error: int = field("", "the diagnostic number when the DC link fails; 0 for none")
    has_enable: bool = field("", "the map has setpoint_enable")
    has_on: bool = field("", "the map has setpoint_on")
    has_dc_on: bool = field("", "the map has setpoint_dc_on")
    has_direction: bool = field("", "the map has setpoint_direction")
    has_reset: bool = field("", "errors stay until they are reset")
    has_ready: bool = field("", "the map has inverter_system_ready")
    has_quit_dc_on: bool = field("", "the map has inverter_quit_dc_on")
    has_quit_on: bool = field("", "the map has inverter_quit_on")
    has_error: bool = field("", "the map has inverter_error; without it, any diagnostic number is one")
    has_diagnostic: bool = field("", "the map has inverter_diagnostic")
