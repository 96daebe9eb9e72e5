"""One AMK inverter with its motor, in speed mode: handshake, time-out, flux weakening, derating and DC power.

Torques and speeds are the wheel's. The model follows the published frames, and has not been compared with hardware.
"""

from yawline.dbc.codec import Port
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, low_pass, ramp

BOOT_TIME = 0.1  # s
SWITCH_ON_TIME = 0.02  # s
TIMEOUT = 0.05  # s without setpoints
LEAST_VOLTAGE = 0.5  # share of the battery's
UNDERVOLTAGE_ERROR = 1049
OPERATION_ERROR = 3587
SPENT_OVERLOAD = 1.25  # derating starts at 1, and has come down to the continuous torque here
AMBIENT = 30.0  # deg C
HEATING_TIME = 60.0  # s
NOMINAL_RISE = 50.0  # K, of the motor at its continuous torque


@record
class InverterModel:
    gear_ratio: float = field("", "motor speed over wheel speed")
    peak_torque: float = field("N m", "most torque")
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
    on_for: float = field("s", "since it began to switch on")
    integral: float = field("N m", "of the speed loop")
    overload: float = field("", "1 where derating starts")
    heat: float = field("", "1 in the steady state at continuous torque")
    torque_current: float = field("A", "iq")
    field_current: float = field("A", "id")


@kernel
def shake_hands(state: InverterState, port: Port, wheel: int, voltage: float, time: float, step: float) -> None:
    """`voltage` is the DC link's, as a share of the battery's."""
    value = port.value
    heard = port.age[Signal.SETPOINT_ON_FL.value + wheel] <= TIMEOUT
    on = value[Signal.SETPOINT_ON_FL.value + wheel] > 0.5
    if state.injected != 0:
        state.error = state.injected
    elif state.on_for > 0.0 and not heard:
        state.error = OPERATION_ERROR
    elif state.on_for > 0.0 and voltage < LEAST_VOLTAGE:
        state.error = UNDERVOLTAGE_ERROR
    elif heard and not on and value[Signal.SETPOINT_ERROR_RESET_FL.value + wheel] > 0.5:
        state.error = 0
    ready = time >= BOOT_TIME and state.error == 0 and heard
    state.dc_accepted = ready and voltage >= LEAST_VOLTAGE and value[Signal.SETPOINT_DC_ON_FL.value + wheel] > 0.5
    wanted = state.dc_accepted and on and value[Signal.SETPOINT_ENABLE_FL.value + wheel] > 0.5
    high, low = value[Signal.SETPOINT_LIMIT_HIGH_FL.value + wheel], value[Signal.SETPOINT_LIMIT_LOW_FL.value + wheel]
    # It switches on only with both limits at zero.
    allowed = state.on_for >= SWITCH_ON_TIME or (high == 0.0 and low == 0.0)
    state.on_for = state.on_for + step if wanted and allowed else 0.0


@kernel
def inverter_torque(
    model: InverterModel, state: InverterState, port: Port, wheel: int, spin: float, voltage: float, step: float
) -> float:
    """What the speed loop asks of the motor."""
    if state.on_for < SWITCH_ON_TIME:
        state.integral = 0.0
        return 0.0
    most = model.peak_torque + (model.nominal_torque - model.peak_torque) * ramp(state.overload, 1.0, SPENT_OVERLOAD)
    most = min(most, model.peak_torque, model.peak_power * min(voltage, 1.0) / (abs(spin) + 1e-6))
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
    per_ampere = max(model.torque_constant + model.reluctance * state.field_current, 0.5 * model.torque_constant)
    state.torque_current = torque / per_ampere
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
    """Fill both frames of actual values. `noise` is the error of the torque that the currents give."""
    value = port.value
    value[Signal.INVERTER_SYSTEM_READY_FL.value + wheel] = time >= BOOT_TIME and state.error == 0
    value[Signal.INVERTER_ERROR_FL.value + wheel] = state.error != 0
    value[Signal.INVERTER_QUIT_DC_ON_FL.value + wheel] = state.dc_accepted
    value[Signal.INVERTER_DC_ON_FL.value + wheel] = value[Signal.SETPOINT_DC_ON_FL.value + wheel]
    value[Signal.INVERTER_QUIT_ON_FL.value + wheel] = state.on_for >= SWITCH_ON_TIME
    value[Signal.INVERTER_ON_FL.value + wheel] = value[Signal.SETPOINT_ON_FL.value + wheel]
    value[Signal.INVERTER_DERATING_FL.value + wheel] = state.overload > 1.0
    value[Signal.INVERTER_SPEED_FL.value + wheel] = spin * model.gear_ratio
    current = state.torque_current + noise / model.torque_constant
    value[Signal.INVERTER_IQ_FL.value + wheel] = current / model.current_count
    value[Signal.INVERTER_ID_FL.value + wheel] = state.field_current / model.current_count
    rise = NOMINAL_RISE * state.heat
    value[Signal.INVERTER_MOTOR_TEMP_FL.value + wheel] = AMBIENT + rise
    value[Signal.INVERTER_PLATE_TEMP_FL.value + wheel] = AMBIENT + 0.2 * rise
    value[Signal.INVERTER_IGBT_TEMP_FL.value + wheel] = AMBIENT + 0.2 * rise + NOMINAL_RISE * state.overload
    value[Signal.INVERTER_DIAGNOSTIC_FL.value + wheel] = state.error
