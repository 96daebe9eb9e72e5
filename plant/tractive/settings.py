"""The tables of the Formula Student drive chain: a vehicle's inverters and battery, and a scenario's cockpit."""

from enum import IntEnum
from typing import Annotated

from pydantic import Field

from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import LONGEST_TIME, quantity
from yawline.numerics.settings import Settings

MAX_PRESSES = 32


class Inverters(Settings):
    """The defaults are assumed values for AMK's racing kit. Torques are the motor's own."""

    buses: int = quantity("", "2 for a bus to each axle, 1 for one to all", 1, 2, default=2)
    gear_ratio: float | None = quantity("", "motor speed over wheel speed", 0.1, 100, default=None)
    nominal_torque: float = quantity("N m", "continuous torque, and the setpoints' unit", 0.01, 1e4, default=9.8)
    torque_constant: float = quantity("N m/A", "torque per torque current", 0.001, 100, default=0.26)
    reluctance: float = quantity("N m/A^2", "1.5 x pole pairs x (Ld - Lq)", -0.1, 0.1, default=0.0009)
    peak_current: float = quantity("A", "the current that is reported as 16384 counts", 1, 5000, default=107.2)
    resistance: float = quantity("ohm", "of one phase", 0, 10, default=0.0675)
    efficiency: float = quantity("", "DC link to wheel, without the windings' loss", 0.5, 1, default=0.85)
    spin_loss: float = quantity("W", "iron loss of one motor at top speed", 0, 1e5, default=300.0)
    base_speed: float = quantity("", "share of top speed at which flux weakening starts", 0.1, 1, default=0.75)
    overload_time: float = quantity("s", "at peak torque, until it derates", 0.01, 1e6, default=2.0)


class Battery(Settings):
    voltage: float = quantity("V", "without load", 70, 1200, default=564.0)
    resistance: float = quantity("ohm", "internal", 0, 10, default=0.25)
    precharge_lag: float = quantity("s", "time constant of the DC link's precharge", 0.001, 100, default=0.1)
    discharge_lag: float = quantity("s", "time constant of its discharge", 0.001, 100, default=0.3)


class Control(IntEnum):
    TRACTIVE_BUTTON = 0
    START_BUTTON = 1
    BRAKE = 2
    THROTTLE = 3


class PressInput(Settings):
    """One `[[cockpit]]` table. A scenario without any has a driver who starts the car at once."""

    press: Annotated[Control, BY_NAME] = Field(description="tractive-button, start-button, brake or throttle")
    start: float = quantity("s", "when", 0, LONGEST_TIME)
    duration: float = quantity("s", "for how long", 0.001, LONGEST_TIME, default=0.1)
    value: float = quantity("", "how far a pedal goes down", 0, 1, default=1.0)
