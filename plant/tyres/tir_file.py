"""Reading .tir tyre property files (PAC2002 and MF-Tyre 5.x)."""

import math
import re
from pathlib import Path

from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import fields_of
from yawline.numerics.text import read_text
from yawline.plant.tyres.magic_formula import MagicFormula

MAX_BYTES = 2_000_000

_FORMATS = ("PAC2002", "MF_05", "MF-TYRE", "MF_TYRE", "USER")
_FIT_TYPES = ("5", "6", "21", "51", "52")
_REQUIRED = ("FNOMIN", "PCX1", "PDX1", "PKX1", "PCY1", "PDY1", "PKY1", "PKY2")
# The key that closes each section of coefficients. A file that ends in a section before that key was cut off.
_CLOSING_KEYS = {
    "LONGITUDINAL_COEFFICIENTS": "RHX1",
    "OVERTURNING_COEFFICIENTS": "QSX3",
    "LATERAL_COEFFICIENTS": "PTY2",
    "ROLLING_COEFFICIENTS": "QSY2",
    "ALIGNING_COEFFICIENTS": "SSZ4",
}
_UNITS = {
    "LENGTH": {"meter": 1.0, "metre": 1.0, "m": 1.0, "millimeter": 1e-3, "millimetre": 1e-3, "mm": 1e-3},
    "FORCE": {"newton": 1.0, "n": 1.0, "knewton": 1e3, "kilonewton": 1e3, "kn": 1e3},
    "ANGLE": {"radian": 1.0, "rad": 1.0},
}
_SUPPORTED = "Export the tyre as PAC2002 or MF-Tyre 5.2."

_Entries = dict[str, tuple[int, str]]  # key -> line number, text of the value


def read_tyre_file(path: Path) -> dict[str, float | bool]:
    """The coefficients of a .tir file, as the keys of a `MagicFormula` table."""
    entries, last_section = _parse(path)
    _check_kind(path, entries)
    for key in (*_REQUIRED, *filter(None, [_CLOSING_KEYS.get(last_section)])):
        if key not in entries:
            raise InputError(f"{path}: {key} is missing, so the file is cut off or is no tyre file. Copy it again.")
    names = [declared.name for declared in fields_of(MagicFormula) if declared.kind is float]
    numbers = {name: _number(path, name.upper(), entries) for name in names if name.upper() in entries}
    units = {quantity: _unit(path, quantity, entries) for quantity in _UNITS}
    numbers["fnomin"] *= units["FORCE"]
    numbers["unloaded_radius"] = numbers.get("unloaded_radius", 0.0) * units["LENGTH"]
    return {**numbers, "measured_on_right": entries.get("TYRESIDE", (0, ""))[1].upper() == "RIGHT"}


def _parse(path: Path) -> tuple[_Entries, str]:
    entries: _Entries = {}
    section = ""
    read = {declared.name.upper() for declared in fields_of(MagicFormula)}
    lines = read_text(path, MAX_BYTES).split("\n")
    for number, line in enumerate(lines, 1):
        content = re.split(r"[$!]", line, maxsplit=1)[0].strip()
        key, equals, value = (part.strip(" \t'\"") for part in content.partition("="))
        key = key.upper()
        if content.startswith("["):
            if not content.endswith("]"):
                raise InputError(f"{path}: line {number}: the section name is cut off. Copy the file again.")
            section = key[1:-1].strip()
        elif equals and (key not in _UNITS or section == "UNITS"):
            if key in read and key in entries and entries[key][1] != value:
                raise InputError(f"{path}: line {number}: {key} is also set on line {entries[key][0]}. Keep one.")
            if key in read and number == len(lines) and content == line.lstrip():
                raise InputError(f"{path}: line {number}: {key} may be cut off. Copy the file again, or end the line.")
            entries[key] = (number, value)
        elif content and not equals and section in _CLOSING_KEYS:
            raise InputError(f"{path}: line {number} is cut off or is not KEY = VALUE. Correct it.")
    return entries, section


def _check_kind(path: Path, entries: _Entries) -> None:
    line, name = entries.get("PROPERTY_FILE_FORMAT", (0, "PAC2002"))
    if name.upper() not in _FORMATS:
        raise InputError(f"{path}: line {line}: the format {name!r:.40} is not supported. {_SUPPORTED}")
    if "FITTYP" in entries and (fit := f"{_number(path, 'FITTYP', entries):g}") not in _FIT_TYPES:
        raise InputError(f"{path}: line {entries['FITTYP'][0]}: FITTYP = {fit} is not supported. {_SUPPORTED}")
    if "PKY4" in entries and _number(path, "PKY4", entries) != 2.0:
        raise InputError(f"{path}: line {entries['PKY4'][0]}: PKY4 belongs to MF 6, which is not read. {_SUPPORTED}")


def _number(path: Path, key: str, entries: _Entries) -> float:
    line, text = entries[key]
    try:
        value = float(re.sub(r"(?<=[\d.])[dD]", "e", text))  # Fortran writes 1.0D+00
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{path}: line {line}: {key} = {text!r:.40} is not a number. Correct it.")
    return value


def _unit(path: Path, quantity: str, entries: _Entries) -> float:
    if quantity not in entries:
        return 1.0
    line, name = entries[quantity]
    factor = _UNITS[quantity].get(name.lower().removesuffix("s"))
    if factor is None:
        raise InputError(f"{path}: line {line}: the unit {name!r:.40} is not supported. Export the tyre in SI units.")
    return factor
