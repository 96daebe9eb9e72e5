"""Fitting the tractive system to a plant, and the `[[faults]]` tables that act on it."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from yawline.dbc.codec import BusTable
from yawline.dbc.inverters.drive_frames import FIRST_WHEEL, DriveFrames
from yawline.dbc.inverters.inverter_map import ROLES, InverterMap, MotorName
from yawline.dbc.inverters.protocol import Command
from yawline.dbc.layout import Role
from yawline.dbc.signals import WHEEL_NAMES, WHEELS, Signal
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import quantity
from yawline.plant.hardware.faults import Fault
from yawline.plant.properties import linear_properties
from yawline.plant.tractive.cockpit import Press, PressInput
from yawline.plant.tractive.inverter import InverterModel
from yawline.plant.tractive.system import METER_NOISE, DriveDefect, DriveFailure, Tractive
from yawline.plant.vehicle import Battery, Inverters, Motors, Vehicle

TOP_MOTOR_SPEED = 20_000 * math.pi / 30  # rad/s; sets the gear ratio that is not given
CURRENT_COUNTS = 16384
_AXLES: dict[MotorName, tuple[MotorName, ...]] = {"front": ("fl", "fr"), "rear": ("rl", "rr")}
_WHEEL_BITS = {"all": 15, "front": 3, "rear": 12} | {name: 1 << wheel for wheel, name in enumerate(WHEEL_NAMES)}


class DriveFault(Fault):
    part: Literal["drive"]
    kind: Annotated[DriveFailure, BY_NAME] = Field(description="error, derating, shutdown or battery-error")
    target: Literal["all", "front", "rear", "fl", "fr", "rl", "rr"] = Field("all", description="which inverters")
    value: int | None = quantity("", "an error's diagnostic number; a soft one if left out", 1, 2**24, default=None)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.value is not None and self.kind != DriveFailure.ERROR:
            raise ValueError("only an inverter's error has a number. Remove value.")
        if self.target != "all" and self.kind in (DriveFailure.SHUTDOWN, DriveFailure.BATTERY_ERROR):
            raise ValueError(f"a {choice_name(self.kind)} hits the whole car. Remove target.")
        return self


def drive_frames(vehicle: Vehicle) -> DriveFrames:
    """Refuses a vehicle that the drive chain cannot drive."""
    motors, given = _motors(vehicle), vehicle.inverters or Inverters()
    axles = [axle for axle in _AXLES if motors.wheels in (axle, "all")]
    return DriveFrames(
        given.map,
        tuple(
            (motor, min(number, given.buses))
            for number, axle in enumerate(axles, 1)
            for motor in ((axle,) if motors.differential else _AXLES[axle])
        ),
    )


def _motors(vehicle: Vehicle) -> Motors:
    motors, front_share = vehicle.motors, vehicle.drive.front_share
    if motors is None or (motors.wheels != "all" and front_share not in (None, float(motors.wheels == "front"))):
        raise InputError(
            "controller.drive.enabled: the drive chain needs a car that is driven by wheel motors or axle motors "
            "alone. Add [motors] to the vehicle file, or choose a vehicle such as sc24."
        )
    return motors


def inverter_model(vehicle: Vehicle, described: InverterMap) -> InverterModel:
    motors, given, car = _motors(vehicle), vehicle.inverters or Inverters(), linear_properties(vehicle)
    top_spin, peak, wheels = car.top_speed / car.wheel_radius, motors.max_torque, 2 if motors.differential else 1
    ratio = given.gear_ratio or TOP_MOTOR_SPEED / top_spin
    nominal, delay = ratio * given.nominal_torque, car.motor_lag + 0.002
    return InverterModel(
        protocol=described.protocol(),
        wheels=wheels,
        gear_ratio=ratio,
        top_spin=top_spin,
        peak_torque=peak,
        least_torque=-peak if motors.min_torque is None else motors.min_torque,
        nominal_torque=nominal,
        peak_power=motors.power or wheels * car.motor_power,
        torque_constant=ratio * given.torque_constant,
        reluctance=ratio * given.reluctance,
        current_count=given.peak_current / CURRENT_COUNTS if described.reports_counts else 1.0,
        resistance=given.resistance,
        efficiency=given.efficiency,
        spin_loss=given.spin_loss / top_spin**2,
        base_speed=given.base_speed * top_spin,
        overload=given.overload_time * max(peak**2 - nominal**2, nominal**2),
        speed_gain=0.5 * wheels * car.wheel_inertia / delay,
        speed_reset=6 * delay,
    )


def check_ranges(model: InverterModel, table: BusTable, described: InverterMap) -> None:
    """Refuse motors whose values the frames cannot carry. A speed that saturates would break the power limit."""
    speed = "gear_ratio", model.gear_ratio * model.top_spin
    by_current = model.protocol.command == Command.CURRENT
    whole_key, per_unit = ("torque_constant", model.torque_constant) if by_current else ("gear_ratio", model.gear_ratio)
    current = model.peak_torque / model.torque_constant / model.current_count
    needs = [
        (Signal.INVERTER_SPEED_FL, *speed),
        (Signal.SETPOINT_SPEED_FL, *speed),
        (Signal.SETPOINT_LIMIT_HIGH_FL, "nominal_torque", model.peak_torque / model.nominal_torque),
        (Signal.INVERTER_IQ_FL, "peak_current" if described.reports_counts else "torque_constant", current),
        (Signal.INVERTER_TORQUE_FL, "gear_ratio", model.peak_torque / model.gear_ratio),
        (Signal.SETPOINT_WHOLE_FL, whole_key, model.peak_torque / per_unit),
        (Signal.SETPOINT_WHOLE_FL, whole_key, model.least_torque / per_unit),
    ]
    slots = np.asarray(table.slots)
    slots = slots[(slots["role"] == Role.VALUE) & (slots["part"] < 0)]
    for first, key, value in needs:
        for slot in slots[(first <= slots["signal"]) & (slots["signal"] < first + WHEELS)]:
            ends = [raw * slot["scale"] + slot["shift"] for raw in (slot["low"] - 0.5, slot["high"] + 0.5)]
            ends += [2 * slot["origin"] - end for end in ends if slot["has_sign_bit"]]
            if not min(ends) <= value <= max(ends):
                name = next(name for name in described.signals if ROLES[name] == first)
                remedy = "Set motors.min_torque = 0 if it takes no negative command." * bool(value < 0)
                raise InputError(
                    f"vehicle: inverters.{key}: at the motors' limits, {name} would be {value:.4g} in SI units, and "
                    f"its frame holds {min(ends):.4g} to {max(ends):.4g}. "
                    + (remedy or "Check it against motors.max_torque, drive.top_speed and the inverter map's scales.")
                )


def fit_tractive(
    tractive: Tractive,
    vehicle: Vehicle,
    table: BusTable,
    presses: Sequence[PressInput],
    faults: Sequence[Fault],
    noise_scale: float,
) -> None:
    battery, frames = vehicle.battery or Battery(), drive_frames(vehicle)
    described = frames.described()
    tractive.inverter = inverter_model(vehicle, described)
    for motor, _ in frames.motors:
        tractive.fitted[FIRST_WHEEL[motor]] = True
    tractive.has_relay_frame = bool(table.receives[Signal.RELAY_POSITIVE])
    tractive.has_state_frame = bool(table.receives[Signal.DRIVE_STATE])
    usual_error = described.timeout_error or next(iter(described.soft_errors), 1)
    tractive.voltage, tractive.resistance = battery.voltage, battery.resistance
    tractive.precharge_lag, tractive.discharge_lag = battery.precharge_lag, battery.discharge_lag
    tractive.meter_noise = noise_scale * METER_NOISE
    tractive.cockpit.count = len(presses)
    for index, entry in enumerate(presses):
        end = entry.start + entry.duration
        tractive.cockpit.presses[index] = Press(control=entry.press, start=entry.start, end=end, value=entry.value)
    for index, fault in enumerate(faults):
        if isinstance(fault, DriveFault):
            tractive.defects[tractive.defect_count] = DriveDefect(
                fault=index, kind=fault.kind, wheels=_WHEEL_BITS[fault.target], number=fault.value or usual_error
            )
            tractive.defect_count += 1
