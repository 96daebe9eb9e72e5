"""A scenario's `[[cockpit]]` tables."""

from enum import IntEnum
from typing import Annotated

from pydantic import Field

from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import LONGEST_TIME, quantity
from yawline.numerics.settings import Settings

MAX_PRESSES = 32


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
