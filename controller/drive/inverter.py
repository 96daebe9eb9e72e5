"""One AMK inverter: its handshake and errors, and its setpoints.

    system ready -> DC on -> acknowledged -> enable and on, with zero limits -> acknowledged -> torque

It stops in the reverse order. Silence, and an error whose number is listed as soft, clear by themselves.
Any other error is hard, and stays until the controller is switched off.
"""

from enum import IntEnum

from yawline.controller.drive.motor import Drivetrain
from yawline.controller.drive.sequence import DriveMode
from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

SOFT_ERRORS = 8
RESET_PERIOD = 0.1  # s; the first half lets the error's number arrive, and the second asks for the reset
NAMELESS_TIME = 0.5  # s after which an error without a number is hard
REJOIN_TIME = 0.3  # s, to give an inverter its whole torque after an error


class InverterMode(IntEnum):
    OFF = 0
    CONNECTING = 1
    STANDBY = 2
    RUNNING = 3
    SOFT_ERROR = 4
    HARD_ERROR = 5


@record
class Inverter:
    mode: InverterMode = field("", "the state; only `running` gives torque")
    enabled: bool = field("", "it is being asked to run")
    withheld: float = field("", "share of its torque that it does not get yet, after an error")
    reset_clock: float = field("s", "place in the cycle of resets")
    nameless_for: float = field("s", "for how long it has shown an error without a number")
    silent_for: float = field("s", "since it was last heard")


@kernel
def advance_inverter(
    soft_errors: Array[int], state: Inverter, vehicle: int, bus: BusTable, port: Port, wheel: int, step: float
) -> None:
    """Follow the vehicle's state, and set the control word."""
    value = port.value
    heard = is_fresh(bus, port, Signal.INVERTER_ERROR_FL + wheel)
    error = heard and value[Signal.INVERTER_ERROR_FL + wheel] > 0.5
    has_number = is_fresh(bus, port, Signal.INVERTER_DIAGNOSTIC_FL + wheel)
    number = int(value[Signal.INVERTER_DIAGNOSTIC_FL + wheel]) if error and has_number else 0
    soft = False
    for index in range(SOFT_ERRORS):
        soft = soft or (number != 0 and number == soft_errors[index])
    state.nameless_for = state.nameless_for + step if error and number == 0 else 0.0
    state.reset_clock = state.reset_clock + step if soft and state.reset_clock < RESET_PERIOD else 0.0
    state.silent_for = port.age[Signal.INVERTER_ERROR_FL + wheel]

    live = vehicle == DriveMode.HIGH_VOLTAGE or vehicle == DriveMode.READY
    on = value[Signal.INVERTER_QUIT_ON_FL + wheel] > 0.5
    if state.mode == InverterMode.HARD_ERROR or (number != 0 and not soft) or state.nameless_for > NAMELESS_TIME:
        state.mode = InverterMode.HARD_ERROR
    elif error or (live and not heard):
        state.mode = InverterMode.SOFT_ERROR
    elif not live or value[Signal.INVERTER_SYSTEM_READY_FL + wheel] < 0.5:
        state.mode = InverterMode.OFF
    elif value[Signal.INVERTER_QUIT_DC_ON_FL + wheel] < 0.5:
        state.mode = InverterMode.CONNECTING
    elif vehicle == DriveMode.READY and state.enabled and on:
        state.mode = InverterMode.RUNNING
    else:
        state.mode = InverterMode.STANDBY

    running = state.mode == InverterMode.RUNNING
    if state.mode == InverterMode.SOFT_ERROR:
        state.withheld = 1.0
    elif running:
        state.withheld = max(state.withheld - step / REJOIN_TIME, 0.0)
    state.enabled = running or (state.mode == InverterMode.STANDBY and vehicle == DriveMode.READY)
    connecting = state.mode == InverterMode.CONNECTING or state.mode == InverterMode.STANDBY
    stopping = heard and on and value[Signal.SETPOINT_DC_ON_FL + wheel] > 0.5
    value[Signal.SETPOINT_DC_ON_FL + wheel] = 1.0 if running or connecting or stopping else 0.0
    value[Signal.SETPOINT_ENABLE_FL + wheel] = 1.0 if state.enabled else 0.0
    value[Signal.SETPOINT_ON_FL + wheel] = 1.0 if state.enabled else 0.0
    resetting = state.mode == InverterMode.SOFT_ERROR and state.reset_clock > 0.55 * RESET_PERIOD
    value[Signal.SETPOINT_ERROR_RESET_FL + wheel] = 1.0 if resetting else 0.0
    value[Signal.INVERTER_STATE_FL + wheel] = float(state.mode + 0)


@kernel
def set_torque(drivetrain: Drivetrain, port: Port, wheel: int, torque: float, top_spin: float) -> None:
    """Speed mode: head for top speed or for rest, with the wheel's torque as the limit. So the car cannot reverse."""
    share = torque / (drivetrain.gear_ratio * drivetrain.nominal_torque)
    port.value[Signal.SETPOINT_SPEED_FL + wheel] = drivetrain.gear_ratio * top_spin if torque > 0.0 else 0.0
    port.value[Signal.SETPOINT_LIMIT_HIGH_FL + wheel] = max(share, 0.0)
    port.value[Signal.SETPOINT_LIMIT_LOW_FL + wheel] = min(share, 0.0)
