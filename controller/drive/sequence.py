"""The vehicle's start-up sequence, after Masoero (2025) and the Formula Student rules.

    low voltage -button-> precharge -link charged-> high voltage -brake and start button-> ready to drive

The button again, or an open shutdown circuit, leads through discharge back to low voltage. A hard error leads to a
state that only switching the controller off leaves. A button counts when it goes down, so a stuck one starts nothing.
On a bus without the relays' frame the battery switches them itself, and the sequence follows the link's voltage.
"""

from enum import IntEnum

from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

SAFE_VOLTAGE = 60.0  # V
LOST_LINK = 0.7  # share of the battery's voltage below which relays that the battery switches must have opened
RELEASED_THROTTLE = 0.05
RELAY_DELAY = 0.05  # s for the current to die before the relays open
BATTERY_PATIENCE = 0.5  # s without the battery's frames before the high voltage goes off


class DriveMode(IntEnum):
    LOW_VOLTAGE = 0
    PRECHARGE = 1
    HIGH_VOLTAGE = 2
    READY = 3
    DISCHARGE = 4
    HARD_ERROR = 5


@record
class SequenceTuning:
    charged: float = field("", "share of the battery's voltage that ends precharge", default=0.95, low=0.9, high=0.99)
    precharge_time: float = field("s", "longest precharge", default=5.0, above=0.0, high=60.0)
    discharge_time: float = field("s", "a longer discharge is a hard error", default=5.0, above=0.0, high=60.0)
    brake: float = field("", "brake pedal that counts as pressed", default=0.1, above=0.0, high=1.0)


@record
class Sequence:
    mode: DriveMode = field("", "the state")
    elapsed: float = field("s", "in that state")
    connected: bool = field("", "both main relays are to be closed")
    tractive_released: bool = field("", "the tractive-system button was last seen up")
    start_released: bool = field("", "the start button has been seen up since the high voltage came on")


@kernel
def is_set(bus: BusTable, port: Port, signal: int) -> bool:
    return is_fresh(bus, port, signal) and port.value[signal] > 0.5


@kernel
def advance_sequence(
    tuning: SequenceTuning, state: Sequence, bus: BusTable, port: Port, hard_error: bool, step: float
) -> None:
    value = port.value
    tractive = is_set(bus, port, Signal.TRACTIVE_BUTTON + 0)
    start = is_set(bus, port, Signal.START_BUTTON + 0)
    pressed = tractive and state.tractive_released
    state.tractive_released = is_fresh(bus, port, Signal.TRACTIVE_BUTTON + 0) and not tractive
    start_up = is_fresh(bus, port, Signal.START_BUTTON + 0) and not start
    state.start_released = state.mode == DriveMode.HIGH_VOLTAGE and (state.start_released or start_up)
    closed = value[Signal.SHUTDOWN_CLOSED] > 0.5 and port.age[Signal.SHUTDOWN_CLOSED] < BATTERY_PATIENCE
    measured = is_fresh(bus, port, Signal.LINK_VOLTAGE + 0) and is_fresh(bus, port, Signal.BATTERY_VOLTAGE + 0)
    link = value[Signal.LINK_VOLTAGE]
    follows = measured and bus.sends[Signal.RELAY_POSITIVE] == 0
    lost = follows and state.mode != DriveMode.PRECHARGE and link < LOST_LINK * value[Signal.BATTERY_VOLTAGE]

    before = state.mode
    state.elapsed += step
    if hard_error or value[Signal.BATTERY_ERROR] > 0.5 or before == DriveMode.HARD_ERROR:
        state.mode = DriveMode.HARD_ERROR
    elif before == DriveMode.LOW_VOLTAGE:
        if closed and (pressed or (follows and link > SAFE_VOLTAGE)):
            state.mode = DriveMode.PRECHARGE
    elif before == DriveMode.DISCHARGE:
        if measured and link < SAFE_VOLTAGE and not state.connected:
            state.mode = DriveMode.LOW_VOLTAGE
        elif state.elapsed > tuning.discharge_time:
            state.mode = DriveMode.HARD_ERROR
    elif pressed or lost or not closed:
        state.mode = DriveMode.DISCHARGE
    elif before == DriveMode.PRECHARGE:
        if measured and link > max(tuning.charged * value[Signal.BATTERY_VOLTAGE], SAFE_VOLTAGE):
            state.mode = DriveMode.HIGH_VOLTAGE
        elif state.elapsed > tuning.precharge_time:
            state.mode = DriveMode.DISCHARGE
    elif before == DriveMode.HIGH_VOLTAGE:
        braking = is_fresh(bus, port, Signal.BRAKE_PEDAL + 0) and value[Signal.BRAKE_PEDAL] >= tuning.brake
        if start and state.start_released and braking and value[Signal.THROTTLE] < RELEASED_THROTTLE:
            state.mode = DriveMode.READY
    if state.mode != before:
        state.elapsed = 0.0

    live = state.mode == DriveMode.HIGH_VOLTAGE or state.mode == DriveMode.READY
    state.connected = live or (state.connected and state.elapsed < RELAY_DELAY)
    precharging = state.mode == DriveMode.PRECHARGE
    value[Signal.RELAY_NEGATIVE] = 1.0 if state.connected or precharging else 0.0
    value[Signal.RELAY_PRECHARGE] = 1.0 if precharging else 0.0
    value[Signal.RELAY_POSITIVE] = 1.0 if state.connected else 0.0
    value[Signal.DRIVE_STATE] = float(state.mode + 0)
