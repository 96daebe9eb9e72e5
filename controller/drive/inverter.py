"""One inverter: its handshake and errors, and its setpoints. A step that its map lacks is left out.

    ready -> DC on -> acknowledged -> direction and enable, in the map's order, with no torque -> acknowledged -> torque

It stops in the reverse order. Silence, and an error whose number is listed as soft, clear by themselves.
Any other error is hard, and stays until the controller is switched off.
"""

from enum import IntEnum

from yawline.controller.drive.motor import Drivetrain, Motor, per_ampere
from yawline.controller.drive.sequence import DriveMode
from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.inverters.protocol import SOFT_ERRORS, Command, Protocol
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

LARGEST_NUMBER = 1e9  # of an error; a word of fault bits need not fit an int
RETRY_TIME = 0.5  # s without an acknowledgement, after which the start begins again with enable low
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
    starting_for: float = field("s", "since its start began")
    withheld: float = field("", "share of its torque that it does not get yet, after an error")
    reset_clock: float = field("s", "place in the cycle of resets")
    nameless_for: float = field("s", "for how long it has shown an error without a number")
    silent_for: float = field("s", "since it was last heard")


@kernel
def shows(port: Port, has: bool, signal: int) -> bool:
    """An acknowledgement that the map lacks is taken as given."""
    return not has or port.value[signal] > 0.5


@kernel
def is_heard(protocol: Protocol, bus: BusTable, port: Port, unit: int) -> bool:
    return (
        is_fresh(bus, port, Signal.INVERTER_SPEED_FL + unit)
        and (not protocol.has_error or is_fresh(bus, port, Signal.INVERTER_ERROR_FL + unit))
        and (not protocol.has_quit_on or is_fresh(bus, port, Signal.INVERTER_QUIT_ON_FL + unit))
    )


@kernel
def advance_inverter(
    drivetrain: Drivetrain, state: Inverter, vehicle: int, bus: BusTable, port: Port, unit: int, step: float
) -> None:
    """Follow the vehicle's state, and set the switches."""
    protocol = drivetrain.protocol
    value = port.value
    heard = is_heard(protocol, bus, port, unit)
    has_number = is_fresh(bus, port, Signal.INVERTER_DIAGNOSTIC_FL + unit)
    code = min(abs(value[Signal.INVERTER_DIAGNOSTIC_FL + unit]), LARGEST_NUMBER) if has_number else 0.0
    error = heard and (value[Signal.INVERTER_ERROR_FL + unit] if protocol.has_error else code) > 0.5
    number = int(code) if error else 0
    soft = False
    if number != 0:
        for index in range(SOFT_ERRORS):
            soft = soft or number == drivetrain.soft_errors[index]
    state.nameless_for = state.nameless_for + step if error and number == 0 else 0.0
    state.reset_clock = state.reset_clock + step if soft and state.reset_clock < RESET_PERIOD else 0.0
    state.silent_for = port.age[Signal.INVERTER_SPEED_FL + unit]

    live = vehicle == DriveMode.HIGH_VOLTAGE or vehicle == DriveMode.READY
    on = shows(port, protocol.has_quit_on, Signal.INVERTER_QUIT_ON_FL + unit)
    # A little ahead, so that rounding never decides in which tick a step comes.
    clock = state.starting_for + 0.3 * step
    if state.mode == InverterMode.HARD_ERROR or (number != 0 and not soft) or state.nameless_for > NAMELESS_TIME:
        state.mode = InverterMode.HARD_ERROR
    elif error or (live and not heard):
        state.mode = InverterMode.SOFT_ERROR
    elif not live or not shows(port, protocol.has_ready, Signal.INVERTER_SYSTEM_READY_FL + unit):
        state.mode = InverterMode.OFF
    elif not shows(port, protocol.has_quit_dc_on, Signal.INVERTER_QUIT_DC_ON_FL + unit):
        state.mode = InverterMode.CONNECTING
    elif vehicle == DriveMode.READY and state.enabled and on and clock > protocol.torque_after:
        state.mode = InverterMode.RUNNING
    else:
        state.mode = InverterMode.STANDBY

    running = state.mode == InverterMode.RUNNING
    patience = protocol.torque_after + RETRY_TIME
    starting = state.mode == InverterMode.STANDBY and vehicle == DriveMode.READY and clock < patience
    if running:
        state.withheld = max(state.withheld - step / REJOIN_TIME, 0.0)
    elif state.mode == InverterMode.SOFT_ERROR or (clock > patience and vehicle == DriveMode.READY):
        state.withheld = 1.0
    state.enabled = running or (starting and clock > protocol.enable_after)
    forward = running or (starting and clock > protocol.direction_after)
    # One that drops out while running has no patience left, and so begins again at once.
    state.starting_for = patience if running else state.starting_for + step if starting else 0.0

    connecting = state.mode == InverterMode.CONNECTING or state.mode == InverterMode.STANDBY
    stopping = protocol.has_quit_on and heard and on and value[Signal.SETPOINT_DC_ON_FL + unit] > 0.5
    value[Signal.SETPOINT_DC_ON_FL + unit] = 1.0 if running or connecting or stopping else 0.0
    value[Signal.SETPOINT_ENABLE_FL + unit] = 1.0 if state.enabled else 0.0
    value[Signal.SETPOINT_ON_FL + unit] = 1.0 if state.enabled else 0.0
    value[Signal.SETPOINT_DIRECTION_FL + unit] = 1.0 if forward else 0.0
    resetting = state.mode == InverterMode.SOFT_ERROR and state.reset_clock > 0.55 * RESET_PERIOD
    value[Signal.SETPOINT_ERROR_RESET_FL + unit] = 1.0 if resetting else 0.0
    value[Signal.SETPOINT_WAKE_FL + unit] = 0.0 if heard and (has_number or not protocol.has_diagnostic) else 1.0
    value[Signal.INVERTER_STATE_FL + unit] = float(state.mode + 0)


@kernel
def set_torque(drivetrain: Drivetrain, motor: Motor, port: Port, unit: int, top_spin: float) -> None:
    """Send the motor's command. In speed mode it is the limit on the way to top speed or to rest."""
    torque = motor.command
    if drivetrain.protocol.command == Command.TORQUE:
        port.value[Signal.SETPOINT_WHOLE_FL + unit] = torque / drivetrain.leverage
    elif drivetrain.protocol.command == Command.CURRENT:
        port.value[Signal.SETPOINT_WHOLE_FL + unit] = torque / per_ampere(drivetrain, motor)
    else:
        share = torque / (drivetrain.leverage * drivetrain.nominal_torque)
        port.value[Signal.SETPOINT_SPEED_FL + unit] = drivetrain.gear_ratio * top_spin if torque > 0.0 else 0.0
        port.value[Signal.SETPOINT_LIMIT_HIGH_FL + unit] = max(share, 0.0)
        port.value[Signal.SETPOINT_LIMIT_LOW_FL + unit] = min(share, 0.0)
