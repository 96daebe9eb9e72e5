"""One inverter with its motor, as its map describes it: handshake, time-out, flux weakening, derating and DC power.

Torques and speeds are the wheel's; behind a differential, the two wheels' sum and mean. The model follows published
frames, and has not been compared with hardware.
"""

from yawline.dbc.codec import Port
from yawline.dbc.inverters.protocol import Command, Protocol
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, low_pass, ramp

BOOT_TIME = 0.1  # s
SWITCH_ON_TIME = 0.02  # s
GOVERNED_FROM = 0.98  # of the top speed, where a torque or current command begins to fade
IDLE_COMMAND = 0.5  # N m or A
LEAST_VOLTAGE = 0.5  # share of the battery's
SPENT_OVERLOAD = 1.25  # derating starts at 1, and has come down to the continuous torque here
AMBIENT = 30.0  # deg C
HEATING_TIME = 60.0  # s
NOMINAL_RISE = 50.0  # K, of the motor at its continuous torque


@record
class InverterModel:
    protocol: Protocol = field("", "from its map")
    wheels: int = field("", "that it drives; 2 through a differential")
    gear_ratio: float = field("", "motor speed over wheel speed")
    top_spin: float = field("rad/s", "where it gives no more torque")
    peak_torque: float = field("N m", "most torque")
    least_torque: float = field("N m", "most negative torque that it may be asked for")
    nominal_torque: float = field("N m", "continuous torque")
    peak_power: float = field("W", "most mechanical power at the battery's full voltage")
    torque_constant: float = field("N m/A", "torque per torque current")
    reluctance: float = field("N m/A^2", "torque per product of the two currents")
    current_count: float = field("A", "one count of a reported current")
    resistance: float = field("ohm", "of one phase")
    efficiency: float = field("", "without the windings' and the iron's loss")
    spin_loss: float = field("W s^2", "iron loss over speed squared")
    base_speed: float = field("rad/s", "where flux weakening starts at full voltage")
    overload: float = field("N^2 m^2 s", "integral of squared torque, beyond the continuous, that starts derating")
    speed_gain: float = field("N m s", "of the speed loop")
    speed_reset: float = field("s", "its integral time")


@record
class InverterState:
    error: int = field("", "the diagnostic number; 0 for none")
    injected: int = field("", "an error that a fault is causing now")
    dc_accepted: bool = field("", "it has acknowledged the DC link")
    unlocked: bool = field("", "it has seen enable low since it last stopped by itself")
    forward: bool = field("", "the direction is selected")
    on_for: float = field("s", "since it began to switch on")
    integral: float = field("N m", "of the speed loop")
    overload: float = field("", "1 where derating starts")
    heat: float = field("", "1 in the steady state at continuous torque")
    torque_current: float = field("A", "iq")
    field_current: float = field("A", "id")


@kernel
def _is_set(port: Port, has: bool, signal: int) -> bool:
    """A switch that the map lacks is taken as wired on."""
    return port.value[signal] > 0.5 or not has


@kernel
def shake_hands(
    protocol: Protocol, state: InverterState, port: Port, wheel: int, voltage: float, time: float, step: float
) -> None:
    """`voltage` is the DC link's, as a share of the battery's."""
    value = port.value
    command = Signal.SETPOINT_SPEED_FL.value if protocol.command == Command.SPEED else Signal.SETPOINT_WHOLE_FL.value
    heard = port.age[command + wheel] <= protocol.timeout
    enable = _is_set(port, protocol.has_enable, Signal.SETPOINT_ENABLE_FL.value + wheel)
    on = value[Signal.SETPOINT_ON_FL.value + wheel] > 0.5 if protocol.has_on else enable
    reset = Signal.SETPOINT_ERROR_RESET_FL.value + wheel
    resetting = (value[reset] > 0.5 and port.age[reset] <= protocol.timeout) or not protocol.has_reset
    if state.injected != 0:
        state.error = state.injected
    elif state.on_for > 0.0 and not heard:
        state.error = protocol.timeout_error
    elif state.on_for > 0.0 and voltage < LEAST_VOLTAGE:
        state.error = protocol.undervoltage_error
    elif heard and resetting and not (on and protocol.has_enable):
        state.error = 0
    ready = time >= BOOT_TIME and state.error == 0 and heard
    connected = _is_set(port, protocol.has_dc_on, Signal.SETPOINT_DC_ON_FL.value + wheel)
    state.dc_accepted = ready and voltage >= LEAST_VOLTAGE and connected

    # Either the direction may not change while it is enabled, or it is enabled only in neutral.
    forward = _is_set(port, protocol.has_direction, Signal.SETPOINT_DIRECTION_FL.value + wheel)
    direction_first = protocol.direction_after < protocol.enable_after
    in_order = forward == state.forward if direction_first else state.on_for > 0.0 or not forward
    in_order = in_order or not protocol.has_direction
    state.forward = forward
    seen_low = port.seen[Signal.SETPOINT_ENABLE_FL.value + wheel] != 0 and not enable
    state.unlocked = ready and (seen_low or (state.unlocked and in_order))
    wanted = state.dc_accepted and on and enable and in_order and (state.unlocked or not protocol.lockout)

    # It switches on only while it is asked for no torque.
    high, low = value[Signal.SETPOINT_LIMIT_HIGH_FL.value + wheel], value[Signal.SETPOINT_LIMIT_LOW_FL.value + wheel]
    idle = high == 0.0 and low == 0.0 and abs(value[Signal.SETPOINT_WHOLE_FL.value + wheel]) < IDLE_COMMAND
    allowed = state.on_for >= SWITCH_ON_TIME or idle or not protocol.has_enable
    state.on_for = state.on_for + step if wanted and allowed else 0.0


@kernel
def _per_ampere(model: InverterModel, state: InverterState) -> float:
    return max(model.torque_constant + model.reluctance * state.field_current, 0.5 * model.torque_constant)


@kernel
def inverter_torque(
    model: InverterModel, state: InverterState, port: Port, wheel: int, spin: float, voltage: float, step: float
) -> float:
    """What it asks of the motor."""
    if state.on_for < SWITCH_ON_TIME or not state.forward:
        state.integral = 0.0
        return 0.0
    most = model.peak_torque + (model.nominal_torque - model.peak_torque) * ramp(state.overload, 1.0, SPENT_OVERLOAD)
    most = min(most, model.peak_torque, model.peak_power * min(voltage, 1.0) / (abs(spin) + 1e-6))
    if model.protocol.command != Command.SPEED:
        per_unit = _per_ampere(model, state) if model.protocol.command == Command.CURRENT else model.gear_ratio
        governed = most * ramp(spin, model.top_spin, GOVERNED_FROM * model.top_spin)
        return clamp(per_unit * port.value[Signal.SETPOINT_WHOLE_FL.value + wheel], -most, governed)
    high = clamp(model.nominal_torque * port.value[Signal.SETPOINT_LIMIT_HIGH_FL.value + wheel], 0.0, most)
    low = clamp(model.nominal_torque * port.value[Signal.SETPOINT_LIMIT_LOW_FL.value + wheel], -most, 0.0)
    push = model.speed_gain * (port.value[Signal.SETPOINT_SPEED_FL.value + wheel] / model.gear_ratio - spin)
    state.integral = clamp(state.integral + push * step / model.speed_reset, low, high)
    return clamp(push + state.integral, low, high)


@kernel
def draw_power(
    model: InverterModel, state: InverterState, torque: float, spin: float, voltage: float, step: float
) -> float:
    """The DC power for the torque that the motor is giving."""
    on = state.on_for >= SWITCH_ON_TIME
    # Above the base speed the magnet's voltage would exceed the link's, so a negative current weakens its field.
    weakening = max(1.0 - model.base_speed * voltage / (abs(spin) + 1e-6), 0.0) if on else 0.0
    state.field_current = -weakening * model.peak_torque / model.torque_constant
    state.torque_current = torque / _per_ampere(model, state)
    squared = state.torque_current**2 + state.field_current**2
    load = squared * model.torque_constant**2
    state.overload = max(state.overload + step * (load - model.nominal_torque**2) / model.overload, 0.0)
    state.overload = min(state.overload, SPENT_OVERLOAD)
    state.heat = low_pass(state.heat, load / model.nominal_torque**2, step, HEATING_TIME)
    mechanical = torque * spin
    losses = 3.0 * model.resistance * squared + (model.spin_loss * spin * spin if on else 0.0)
    return losses + (mechanical / model.efficiency if mechanical > 0.0 else mechanical * model.efficiency)


@kernel
def report_inverter(
    model: InverterModel, state: InverterState, port: Port, wheel: int, spin: float, noise: float, time: float
) -> None:
    """Fill in all that a map could have it report. `noise` is the error of the torque that the currents give."""
    value = port.value
    locked = model.protocol.lockout and not state.unlocked
    value[Signal.INVERTER_SYSTEM_READY_FL.value + wheel] = time >= BOOT_TIME and state.error == 0 and not locked
    value[Signal.INVERTER_ERROR_FL.value + wheel] = state.error != 0
    value[Signal.INVERTER_QUIT_DC_ON_FL.value + wheel] = state.dc_accepted
    value[Signal.INVERTER_DC_ON_FL.value + wheel] = value[Signal.SETPOINT_DC_ON_FL.value + wheel]
    value[Signal.INVERTER_QUIT_ON_FL.value + wheel] = state.on_for >= SWITCH_ON_TIME
    value[Signal.INVERTER_ON_FL.value + wheel] = value[Signal.SETPOINT_ON_FL.value + wheel]
    value[Signal.INVERTER_DERATING_FL.value + wheel] = state.overload > 1.0
    value[Signal.INVERTER_SPEED_FL.value + wheel] = spin * model.gear_ratio
    current = state.torque_current + noise / model.torque_constant
    value[Signal.INVERTER_IQ_FL.value + wheel] = current / model.current_count
    value[Signal.INVERTER_TORQUE_FL.value + wheel] = current * _per_ampere(model, state) / model.gear_ratio
    value[Signal.INVERTER_ID_FL.value + wheel] = state.field_current / model.current_count
    rise = NOMINAL_RISE * state.heat
    value[Signal.INVERTER_MOTOR_TEMP_FL.value + wheel] = AMBIENT + rise
    value[Signal.INVERTER_PLATE_TEMP_FL.value + wheel] = AMBIENT + 0.2 * rise
    value[Signal.INVERTER_IGBT_TEMP_FL.value + wheel] = AMBIENT + 0.2 * rise + NOMINAL_RISE * state.overload
    value[Signal.INVERTER_DIAGNOSTIC_FL.value + wheel] = state.error
