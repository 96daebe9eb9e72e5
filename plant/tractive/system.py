"""The tractive system: a battery, its relays and the DC link, and an inverter for each motor."""

import math
from enum import IntEnum

from yawline.dbc.codec import Port, put
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import low_pass
from yawline.plant.chassis.records import Motion
from yawline.plant.hardware.noise import gaussian
from yawline.plant.hardware.sensors import SensorSet
from yawline.plant.hardware.triggers import MAX_FAULTS
from yawline.plant.log import PlantLog
from yawline.plant.tractive.cockpit import HIGH_VOLTAGE, LOW_VOLTAGE, PRECHARGE, READY, Cockpit, CockpitState
from yawline.plant.tractive.inverter import (
    SPENT_OVERLOAD,
    SWITCH_ON_TIME,
    InverterModel,
    InverterState,
    draw_power,
    inverter_torque,
    report_inverter,
    shake_hands,
)

RELAY_TIMEOUT = 0.5  # s without the controller's frame, after which the relays drop
OVERHEATING_TIME = 0.5  # s, for a forced derating to come down to the continuous torque
CHARGED = 0.97  # share of its voltage at which a battery that switches its own relays ends precharge
METER_NOISE = 0.1  # A
NOISE_STREAMS = 1000  # the first of this file's


class DriveFailure(IntEnum):
    ERROR = 0
    DERATING = 1
    SHUTDOWN = 2
    BATTERY_ERROR = 3


@record
class DriveDefect:
    fault: int = field("", "its place among the scenario's faults")
    kind: DriveFailure = field("", "what happens")
    wheels: int = field("", "a bit for each inverter that it hits")
    number: int = field("", "an error's diagnostic number")


@record
class Tractive:
    fitted: Array[bool] = field("", "it has an inverter, or its differential has, if it is the left one", shape=WHEELS)
    inverter: InverterModel = field("", "each of them")
    voltage: float = field("V", "the battery's, without load")
    resistance: float = field("ohm", "the battery's")
    precharge_lag: float = field("s", "time constant")
    discharge_lag: float = field("s", "time constant")
    has_relay_frame: bool = field("", "the controller switches the relays; otherwise the battery does, by the button")
    has_state_frame: bool = field("", "the dashboard shows the controller's state; otherwise the car's own")
    meter_noise: float = field("A", "of the battery's current sensor")
    cockpit: Cockpit = field("", "the driver's presses")
    defect_count: int = field("", "defects in use")
    defects: Array[DriveDefect] = field("", "applied in order", shape=MAX_FAULTS)


@record
class TractiveState:
    inverters: Array[InverterState] = field("", "by wheel", shape=WHEELS)
    cockpit: CockpitState = field("", "the driver")
    link: float = field("V", "the DC link")
    power: float = field("W", "drawn from the battery")
    connected: bool = field("", "both main relays are closed")
    switched_on: bool = field("", "by the button, on a battery that switches its own relays")
    button: bool = field("", "that button, a step ago")
    shutdown: bool = field("", "the shutdown circuit is open")
    battery_error: bool = field("", "the battery's management reports an error")


@kernel
def _apply_faults(tractive: Tractive, state: TractiveState, active: int, step: float) -> None:
    state.shutdown = state.battery_error = False
    for wheel in range(WHEELS):
        state.inverters[wheel].injected = 0
    for index in range(tractive.defect_count):
        defect = tractive.defects[index]
        if (active >> defect.fault) & 1 == 0:
            continue
        state.battery_error = state.battery_error or defect.kind == DriveFailure.BATTERY_ERROR
        state.shutdown = state.shutdown or state.battery_error or defect.kind == DriveFailure.SHUTDOWN
        for wheel in range(WHEELS):
            inverter = state.inverters[wheel]
            hit = (defect.wheels >> wheel) & ((1 << tractive.inverter.wheels) - 1) != 0 and tractive.fitted[wheel]
            if hit and defect.kind == DriveFailure.ERROR:
                inverter.injected = defect.number
            elif hit and defect.kind == DriveFailure.DERATING:
                inverter.overload = max(inverter.overload, 1.0) + (SPENT_OVERLOAD - 1.0) * step / OVERHEATING_TIME


@kernel
def _switch_itself(tractive: Tractive, state: TractiveState, port: Port) -> None:
    """A battery's management in the controller's place."""
    value = port.value
    button = value[Signal.TRACTIVE_BUTTON.value] > 0.5
    state.switched_on = state.switched_on != (button and not state.button) and not state.shutdown
    state.button = button
    put(port, Signal.RELAY_NEGATIVE.value, 1.0 if state.switched_on else 0.0)
    value[Signal.RELAY_PRECHARGE.value] = state.switched_on
    value[Signal.RELAY_POSITIVE.value] = state.connected or state.link > CHARGED * tractive.voltage


@kernel
def _shaft_speed(tractive: Tractive, motion: Motion, wheel: int) -> float:
    return 0.5 * (motion.wheels[wheel].speed + motion.wheels[wheel + tractive.inverter.wheels - 1].speed)


@kernel
def run_tractive(
    tractive: Tractive,
    state: TractiveState,
    port: Port,
    motion: Motion,
    torques: Array[float],
    active: int,
    time: float,
    step: float,
) -> None:
    """One step. `torques` gets what the inverters ask of their motors; `active` has a bit for each active fault."""
    _apply_faults(tractive, state, active, step)
    if not tractive.has_relay_frame:
        _switch_itself(tractive, state, port)
    value = port.value
    held = port.age[Signal.RELAY_NEGATIVE.value] <= RELAY_TIMEOUT and not state.shutdown
    negative = held and value[Signal.RELAY_NEGATIVE.value] > 0.5
    state.connected = negative and value[Signal.RELAY_POSITIVE.value] > 0.5
    if state.connected:
        sag = tractive.voltage**2 - 4.0 * tractive.resistance * state.power
        state.link = 0.5 * (tractive.voltage + math.sqrt(max(sag, 0.0)))
    elif negative and value[Signal.RELAY_PRECHARGE.value] > 0.5:
        state.link = low_pass(state.link, tractive.voltage, step, tractive.precharge_lag)
    else:
        state.link = low_pass(state.link, 0.0, step, tractive.discharge_lag) if state.link > 1e-3 else 0.0

    # The link's capacitors hold too little to drive on.
    voltage = state.link / tractive.voltage if state.connected else 0.0
    model, power, running = tractive.inverter, 0.0, False
    for wheel in range(WHEELS):
        if tractive.fitted[wheel]:
            inverter, spin, given = state.inverters[wheel], _shaft_speed(tractive, motion, wheel), 0.0
            shake_hands(model.protocol, inverter, port, wheel, voltage, time, step)
            torque = inverter_torque(model, inverter, port, wheel, spin, voltage, step)
            for driven in range(wheel, wheel + model.wheels):
                torques[driven] = torque / model.wheels
                given += motion.wheels[driven].motor_torque
            power += draw_power(model, inverter, given, spin, voltage, step)
            running = running or (inverter.on_for >= SWITCH_ON_TIME and model.protocol.has_enable)
    state.power = power if state.connected else 0.0
    if not tractive.has_state_frame:
        live = READY if running else HIGH_VOLTAGE
        value[Signal.DRIVE_STATE.value] = live if state.connected else PRECHARGE if negative else LOW_VOLTAGE


@kernel
def report_tractive(
    tractive: Tractive, state: TractiveState, port: Port, motion: Motion, sensors: SensorSet, log: PlantLog, tick: int
) -> None:
    """Fill the log and the frames. Speeds and currents are as noisy as the wheel-speed and torque sensors."""
    log.dc_power, log.dc_voltage, log.derating = state.power, state.link, 0.0
    for wheel in range(WHEELS):
        if not tractive.fitted[wheel]:
            continue
        inverter, stream = state.inverters[wheel], NOISE_STREAMS + 2 * wheel
        jitter = sensors.channels[Signal.WHEEL_SPEED_FL.value].noise * gaussian(sensors.seed, stream, tick)
        noise = sensors.channels[Signal.MOTOR_TORQUE_FL.value].noise * gaussian(sensors.seed, stream + 1, tick)
        spin = _shaft_speed(tractive, motion, wheel) + jitter
        report_inverter(tractive.inverter, inverter, port, wheel, spin, noise, log.t)
        log.derating += inverter.overload > 1.0
    value = port.value
    value[Signal.SHUTDOWN_CLOSED.value] = not state.shutdown
    value[Signal.BATTERY_ERROR.value] = state.battery_error
    value[Signal.BATTERY_VOLTAGE.value] = state.link if state.connected else tractive.voltage
    value[Signal.LINK_VOLTAGE.value] = state.link
    noise = tractive.meter_noise * gaussian(sensors.seed, NOISE_STREAMS + 2 * WHEELS, tick)
    value[Signal.BATTERY_CURRENT.value] = noise + (state.power / state.link if state.connected else 0.0)
