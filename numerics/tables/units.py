"""Units as loggers, databases and people spell them."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable

_DEGREE = math.pi / 180
_STANDARD_GRAVITY = 9.80665

# For each quantity: the SI value of one unit, by its usual spelling. The SI unit comes first.
UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0},
    "length": {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048},
    "angle": {"rad": 1.0, "deg": _DEGREE},
    "angular rate": {"rad/s": 1.0, "deg/s": _DEGREE, "rpm": math.pi / 30, "mrad/s": 1e-3},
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
    (r"^\w+:", ""),  # as in torque:N.m
    (r"[\s_^*·.\[\]()]", ""),
    (r"^unit|of(?=arc)|arc", ""),
    (r"(?<=.)per(?=s|h)", "/"),
    (r"kilo(?=met)", "k"),
    (r"met(er|re)s?", "m"),
    (r"hour", "h"),
    (r"milli(?=s)", "m"),
    (r"micro(?=s)", "u"),
    (r"squar(ed?)?", "2"),
    (r"/2sec\w*", "/s2"),
    (r"^forceofgravi\w*", "g"),
    (r"°|degre(es?)?|grad", "deg"),
    (r"radians?", "rad"),
    (r"μ", "u"),
    (r"se[ck](ond?|unden?)?s?", "s"),
    (r"^(kph|kmh|kmph|km/hr)$", "km/h"),
    (r"^(m/s/s|mps2|ms-2|m/ss)$", "m/s2"),
    (r"^(g's|gs|g-force)$", "g"),
    (r"^mi/h$", "mph"),
    (r"^mps$", "m/s"),
    (r"^dps$", "deg/s"),
    (r"s-1$", "/s"),
    (r"^(1|u|r|rev)/min$", "rpm"),
    (r"^(amp(ere)?s?|a(pk|rms|dc))$", "a"),
    (r"^(knots?|kts?)$", "kn"),
    (r"^(percent|pct)$", "%"),
    (r"^-?$", "1"),
)


def usual_spelling(unit: str, known: Iterable[str]) -> str | None:
    return next((name for name in known if _plain(name) == _plain(unit)), None)


def is_unit(text: str) -> bool:
    """Whether this is the unit of some quantity, as in a log's row of units."""
    known = (units for quantity, units in UNITS.items() if quantity not in _DRIVE_QUANTITIES)
    return 0 < len(text) < 20 and _plain(text) != "1" and any(_plain(text) in map(_plain, units) for units in known)


@functools.lru_cache(maxsize=1024)
def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("Â", "").replace("º", "°")).lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text
