"""The FMU's inputs, outputs and parameters. A variable's value reference is its place in the list."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from yawline.controller.tick import Calibration
from yawline.dbc.layout import BusTable, Role
from yawline.dbc.signals import Signal
from yawline.firmware_bridge.translator.structs import member_name
from yawline.numerics.record_fields import fields_of, is_record

LARGEST_TUNABLE_ARRAY = 32  # a larger one is a table that the design worked out
_FIXED = ("step", "bus")
_DIVISORS = ("kg", "kg m^2", "m", "N/rad")  # the units of the car's numbers that must be positive

# By the signal's name, or by its name without the wheel.
_SIGNALS = {
    "steer_wheel": ("rad", "steering-wheel angle, positive to the left"),
    "throttle": ("", "share of the available drive torque, 0..1"),
    "brake_pedal": ("", "0..1"),
    "yaw_rate": ("rad/s", "gyro, positive to the left"),
    "ax": ("m/s^2", "accelerometer at the centre of gravity, positive forward"),
    "ay": ("m/s^2", "accelerometer at the centre of gravity, positive to the left"),
    "roll_rate": ("rad/s", "gyro"),
    "pitch_rate": ("rad/s", "gyro"),
    "wheel_speed": ("rad/s", "the wheel's spin"),
    "brake_torque": ("N m", "torque that the brake applies, the driver's share included"),
    "motor_torque": ("N m", "drive torque at the wheel, the driver's share included"),
    "steer": ("rad", "road-wheel angle"),
    "vx": ("m/s", "speed sensor"),
    "brake_request": ("N m", "brake torque on top of the driver's"),
    "motor_request": ("N m", "drive torque at the wheel on top of the driver's"),
    "drive_cut": ("", "share of the driver's drive torque to take away"),
    "mode": ("", "0 init, 1 active, 2 degraded, 3 off"),
    "reasons": ("", "one bit for each reason to be degraded or off"),
    "vx_est": ("m/s", "estimated speed"),
    "beta_est": ("rad", "estimated sideslip"),
    "mu_est": ("", "estimated friction"),
    "yaw_rate_ref": ("rad/s", "yaw-rate reference"),
    "stability_weight": ("", "0 for handling, 1 for stability"),
    "mz_demand": ("N m", "yaw moment that the law asks for"),
}


@dataclass(frozen=True)
class Variable:
    name: str
    causality: Literal["input", "output", "parameter"]
    member: str  # where it is in the C instance
    unit: str
    meaning: str
    start: float = 0.0
    low: float = -math.inf
    high: float = math.inf


def fmu_variables(calibration: Calibration, car_bus: BusTable) -> list[Variable]:
    inputs = [_input(signal, car_bus) for signal in Signal if calibration.bus.receives[signal]]
    outputs = [_signal(signal, "output") for signal in Signal if calibration.bus.sends[signal]]
    return [*inputs, *outputs, *_parameters(Calibration, calibration, "", "calibration.controller.")]


def _input(signal: Signal, car_bus: BusTable) -> Variable:
    """Its range is what its frame can carry, to the nearest step. A sum of several signals has none."""
    variable, ends = _signal(signal, "input"), [0.0]
    for message in car_bus.messages[car_bus.incoming : car_bus.message_count]:
        for slot in car_bus.slots[message.first_slot : message.end_slot]:
            if slot.role == Role.VALUE and slot.signal == signal and slot.part < 0:
                raw = float(slot.low) - 0.5, float(slot.high) + 0.5
                own = [end * float(slot.scale) + float(slot.shift) for end in raw]
                ends += own + [2 * float(slot.origin) - end for end in own if slot.has_sign_bit]
    return replace(variable, low=min(ends), high=max(ends)) if ends[1:] else variable


def _signal(signal: Signal, causality: Literal["input", "output"]) -> Variable:
    name = signal.name.lower()
    unit, meaning = _SIGNALS.get(name) or _SIGNALS.get(name.rpartition("_")[0], ("", "in SI units"))
    return Variable(name, causality, f"state.car_port.value[{int(signal)}]", unit, meaning)


def _parameters(kind: type, value: Any, name: str, member: str) -> Iterator[Variable]:
    """The floats of a record. Its ints are choices, counts and indices, which the design rests on."""
    for declared in fields_of(kind):
        if name + declared.name in _FIXED or math.prod(declared.shape) > LARGEST_TUNABLE_ARRAY:
            continue
        for index in np.ndindex(declared.shape):
            content = value[declared.name][index] if index else value[declared.name]
            own_name = name + declared.name + (f"[{','.join(str(i + 1) for i in index)}]" if index else "")
            own_member = member + member_name(kind, declared.name) + "".join(f"[{i}]" for i in index)
            if is_record(declared.kind):
                yield from _parameters(declared.kind, content, f"{own_name}.", f"{own_member}.")
            elif declared.kind is float:
                start = float(content)
                low = declared.low if declared.above is None else math.nextafter(declared.above, math.inf)
                if low is None and name == "car." and declared.unit in _DIVISORS and start > 0.0:
                    low = sys.float_info.min
                low = -math.inf if low is None else min(low, start)
                high = math.inf if declared.high is None else max(declared.high, start)
                yield Variable(own_name, "parameter", own_member, declared.unit, declared.meaning, start, low, high)
