"""The quantity that each signal is, and the units that it may come in."""

import re

from yawline.dbc.signals import BY_INVERTER_MAP, DRIVE_CHAIN, FROM_CONTROLLER, Signal
from yawline.numerics.tables.units import UNITS, usual_spelling

_QUANTITIES = (
    (r"steer|beta", "angle"),
    (r"(wheel|inverter|setpoint)_speed|.*_rate", "angular rate"),
    (r"v[xy]", "speed"),
    (r"a[xy]$", "acceleration"),
    (r".*_torque|.*_request|brake_limit|mz_", "torque"),
    (r"t$", "time"),
    (r".*_voltage", "voltage"),
    (r".*_current", "current"),
    (r".*_temp(_|$)", "temperature"),
    (r"setpoint_limit", "torque limit"),
)

# Measured by better instruments than the car's own. They score an estimate and never feed one.
REFERENCES = ("beta", "vy", "vx_true")
SIGNAL_NAMES = {signal.name.lower(): signal for signal in Signal if signal not in BY_INVERTER_MAP}
INPUTS = tuple(name for name, signal in SIGNAL_NAMES.items() if signal not in FROM_CONTROLLER | DRIVE_CHAIN)


def quantity_of(name: str) -> str:
    return next((quantity for pattern, quantity in _QUANTITIES if re.match(pattern, name)), "ratio")


def is_measurement(name: str) -> bool:
    """As against a state, a flag or a count, among whose values "error" is as good as any."""
    return quantity_of(name) != "ratio" or name in ("throttle", "brake_pedal")


def units_of(name: str) -> dict[str, float]:
    """The units that a signal may come in. A wheel's speed may be that of its rim."""
    return UNITS[quantity_of(name)] | (UNITS["speed"] if name.startswith("wheel_speed") else {})


def recognise(unit: str, name: str) -> str | None:
    """The usual spelling of `unit`, if it is a unit of that signal."""
    return usual_spelling(unit, units_of(name))
