"""Fitting the tractive system to a plant, and the `[[faults]]` tables that act on it."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from yawline.dbc.routes import InverterBuses
from yawline.dbc.signals import WHEEL_NAMES
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import quantity
from yawline.plant.hardware.faults import Fault
from yawline.plant.properties import linear_properties
from yawline.plant.tractive.cockpit import Press, PressInput
from yawline.plant.tractive.inverter import OPERATION_ERROR, InverterModel
from yawline.plant.tractive.system import METER_NOISE, DriveDefect, DriveFailure, Tractive
from yawline.plant.vehicle import Battery, Inverters, Vehicle

TOP_MOTOR_SPEED = 20_000 * math.pi / 30  # rad/s; sets the gear ratio that is not given
CURRENT_COUNTS = 16384
_LARGEST_WORD = 32767
_WHEEL_BITS = {"all": 15, "front": 3, "rear": 12} | {name: 1 << wheel for wheel, name in enumerate(WHEEL_NAMES)}


class DriveFault(Fault):
    part: Literal["drive"]
    kind: Annotated[DriveFailure, BY_NAME] = Field(description="error, derating, shutdown or battery-error")
    target: Literal["all", "front", "rear", "fl", "fr", "rl", "rr"] = Field("all", description="which inverters")
    value: int | None = quantity(
        "", f"an error's diagnostic number; {OPERATION_ERROR} if left out", 1, 65535, default=None
    )

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.value is not None and self.kind != DriveFailure.ERROR:
            raise ValueError("only an inverter's error has a number. Remove value.")
        if self.target != "all" and self.kind in (DriveFailure.SHUTDOWN, DriveFailure.BATTERY_ERROR):
            raise ValueError(f"a {choice_name(self.kind)} hits the whole car. Remove target.")
        return self


def inverter_buses(vehicle: Vehicle) -> InverterBuses:
    """Each wheel's bus. Refuses a vehicle that the drive chain cannot drive."""
    motors, front_share = vehicle.motors, vehicle.drive.front_share
    if motors is None or (motors.wheels != "all" and front_share not in (None, float(motors.wheels == "front"))):
        raise InputError(
            "controller.drive.enabled: the drive chain needs a car that is driven by wheel motors alone. "
            "Add [motors] to the vehicle file, or choose a vehicle such as sc24."
        )
    rear = (vehicle.inverters or Inverters()).buses
    return {"all": (1, 1, rear, rear), "front": (1, 1, None, None), "rear": (None, None, 1, 1)}[motors.wheels]


def inverter_model(vehicle: Vehicle) -> InverterModel:
    """Refuses motors whose values the frames cannot carry."""
    given, car = vehicle.inverters or Inverters(), linear_properties(vehicle)
    top_spin, peak = car.top_speed / car.wheel_radius, max(car.motor_max)
    ratio = given.gear_ratio or TOP_MOTOR_SPEED / top_spin
    nominal, delay = ratio * given.nominal_torque, car.motor_lag + 0.002
    counts = {
        "gear_ratio": ratio * top_spin * 30 / math.pi,
        "nominal_torque": 1000 * peak / nominal,
        "peak_current": peak / (ratio * given.torque_constant) * CURRENT_COUNTS / given.peak_current,
    }
    for key, count in counts.items():
        if count > _LARGEST_WORD:
            raise InputError(
                f"vehicle: inverters.{key}: at the motors' limits, a word of the inverter frames would be {count:.0f}, "
                f"and it holds {_LARGEST_WORD}. Check it against motors.max_torque and drive.top_speed."
            )
    return InverterModel(
        gear_ratio=ratio,
        peak_torque=peak,
        nominal_torque=nominal,
        peak_power=car.motor_power,
        torque_constant=ratio * given.torque_constant,
        reluctance=ratio * given.reluctance,
        current_count=given.peak_current / CURRENT_COUNTS,
        resistance=given.resistance,
        efficiency=given.efficiency,
        spin_loss=given.spin_loss / top_spin**2,
        base_speed=given.base_speed * top_spin,
        overload=given.overload_time * max(peak**2 - nominal**2, nominal**2),
        speed_gain=0.5 * car.wheel_inertia / delay,
        speed_reset=6 * delay,
    )


def fit_tractive(
    tractive: Tractive, vehicle: Vehicle, presses: Sequence[PressInput], faults: Sequence[Fault], noise_scale: float
) -> None:
    battery = vehicle.battery or Battery()
    tractive.fitted[:] = [bus is not None for bus in inverter_buses(vehicle)]
    tractive.inverter = inverter_model(vehicle)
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
                fault=index, kind=fault.kind, wheels=_WHEEL_BITS[fault.target], number=fault.value or OPERATION_ERROR
            )
            tractive.defect_count += 1
