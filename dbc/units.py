"""Units as loggers and DBC files spell them, and the quantity that each signal is."""

import functools
import math
import re
import unicodedata

from yawline.dbc.signals import DRIVE_CHAIN, FROM_CONTROLLER, Signal

_DEGREE = math.pi / 180
_STANDARD_GRAVITY = 9.80665

# For each quantity: the SI value of one unit, by its usual spelling. The SI unit comes first.
UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0},
    "angle": {"rad": 1.0, "deg": _DEGREE},
    "angular rate": {"rad/s": 1.0, "deg/s": _DEGREE, "rpm": math.pi / 30},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600},
    "acceleration": {"m/s^2": 1.0, "g": _STANDARD_GRAVITY, "mg": _STANDARD_GRAVITY / 1000},
    "torque": {"Nm": 1.0, "kNm": 1000.0},
    "ratio": {"1": 1.0, "%": 0.01},
    "voltage": {"V": 1.0},
    "current": {"A": 1.0},
    "temperature": {"degC": 1.0},
    "torque limit": {"1": 1.0, "%": 0.01, "0.1%": 0.001},
}
# Only the drive chain's signals have these. In a log's header, "v" and "a" are names and not units.
_DRIVE_QUANTITIES = ("voltage", "current", "temperature", "torque limit")

_SPELLINGS = (
    (r"[\s^*·.\[\]()]", ""),
    (r"°|degrees?|grad", "deg"),
    (r"radians?", "rad"),
    (r"μ", "u"),
    (r"sec(ond)?s?", "s"),
    (r"^(kph|kmh|kmph|km/hr)$", "km/h"),
    (r"^(m/s/s|mps2|ms-2|m/ss)$", "m/s2"),
    (r"^mps$", "m/s"),
    (r"^dps$", "deg/s"),
    (r"s-1$", "/s"),
    (r"^(1|u|r|rev)/min$", "rpm"),
    (r"^(knots?|kts?)$", "kn"),
    (r"^(percent|pct)$", "%"),
    (r"^-?$", "1"),
)

_QUANTITIES = (
    (r"steer|beta", "angle"),
    (r"(wheel|inverter|setpoint)_speed|.*_rate", "angular rate"),
    (r"v[xy]", "speed"),
    (r"a[xy]$", "acceleration"),
    (r".*_torque|.*_request|mz_", "torque"),
    (r"t$", "time"),
    (r".*_voltage", "voltage"),
    (r".*_current", "current"),
    (r".*_temp_", "temperature"),
    (r"setpoint_limit", "torque limit"),
)

# Measured by better instruments than the car's own. They score an estimate and never feed one.
REFERENCES = ("beta", "vy", "vx_true")
SIGNAL_NAMES = {signal.name.lower(): signal for signal in Signal}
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
    return next((known for known in units_of(name) if _plain(known) == _plain(unit)), None)


def is_unit(text: str) -> bool:
    """Whether this is the unit of some quantity, as in a log's row of units."""
    known = (units for quantity, units in UNITS.items() if quantity not in _DRIVE_QUANTITIES)
    return 0 < len(text) < 20 and _plain(text) != "1" and any(_plain(text) in map(_plain, units) for units in known)


@functools.lru_cache(maxsize=1024)
def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text
