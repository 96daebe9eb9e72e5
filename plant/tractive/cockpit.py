"""The driver's part in starting a car with a drive chain: by a script, or as soon as the dashboard allows."""

from enum import IntEnum
from typing import Annotated

from pydantic import Field

from yawline.dbc.codec import Port
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import LONGEST_TIME, quantity
from yawline.numerics.settings import Settings
from yawline.plant.driver.controls import DriverState
from yawline.plant.hardware.triggers import TIME_TOLERANCE

LOW_VOLTAGE, PRECHARGE, HIGH_VOLTAGE, READY = 0, 1, 2, 3  # as the drive_state signal shows them
MAX_PRESSES = 32
REACTION_TIME = 0.05  # s, before a press and for its length
STARTING_BRAKE = 0.3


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


@record
class Press:
    control: Control = field("", "the button or pedal")
    start: float = field("s", "when it goes down")
    end: float = field("s", "when it comes up")
    value: float = field("", "how far a pedal goes")


@record
class Cockpit:
    count: int = field("", "presses in the script; without any the driver starts the car unprompted")
    presses: Array[Press] = field("", "the last wins", shape=MAX_PRESSES)


@record
class CockpitState:
    shown: int = field("", "the state on the dashboard")
    waited: float = field("s", "since it changed, or since the last try")
    started: bool = field("", "the car has been ready to drive")


@kernel
def work_cockpit(
    cockpit: Cockpit, state: CockpitState, driver: DriverState, port: Port, time: float, step: float
) -> None:
    tractive = start = False
    for index in range(cockpit.count):
        press = cockpit.presses[index]
        if press.start <= time + TIME_TOLERANCE < press.end:
            tractive = tractive or press.control == Control.TRACTIVE_BUTTON
            start = start or press.control == Control.START_BUTTON
            driver.brake = press.value if press.control == Control.BRAKE else driver.brake
            if press.control == Control.THROTTLE:
                driver.throttle, driver.brake = press.value, 0.0
    shown = int(port.value[Signal.DRIVE_STATE.value])
    state.started = state.started or shown == READY
    if cockpit.count == 0 and not state.started:
        # A press that had no effect is repeated, but late enough not to undo one that a slow bus has yet to show.
        state.waited = state.waited + step if shown == state.shown and state.waited < 20.0 * REACTION_TIME else 0.0
        state.shown = shown
        pressing = REACTION_TIME <= state.waited < 2.0 * REACTION_TIME
        tractive, start = pressing and shown == LOW_VOLTAGE, pressing and shown == HIGH_VOLTAGE
        driver.throttle, driver.speed_trim = 0.0, 0.0
        driver.brake = STARTING_BRAKE if start else driver.brake
    port.value[Signal.TRACTIVE_BUTTON.value] = tractive
    port.value[Signal.START_BUTTON.value] = start
