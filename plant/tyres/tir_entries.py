"""The keys of a .tir tyre property file, and whether the file is whole."""

import dataclasses
import math
import re
from pathlib import Path

from yawline.numerics.errors import InputError
from yawline.numerics.text import read_text

MAX_BYTES = 2_000_000

LATERAL, LONGITUDINAL = "LATERAL_COEFFICIENTS", "LONGITUDINAL_COEFFICIENTS"
_UNITS = {
    "LENGTH": {"meter": 1.0, "metre": 1.0, "m": 1.0, "millimeter": 1e-3, "millimetre": 1e-3, "mm": 1e-3},
    "FORCE": {"newton": 1.0, "n": 1.0, "knewton": 1e3, "kilonewton": 1e3, "kn": 1e3},
    "ANGLE": {"radian": 1.0, "rad": 1.0},
    "PRESSURE": {"pascal": 1.0, "pa": 1.0, "kpa": 1e3, "kilopascal": 1e3, "bar": 1e5, "psi": 6894.757},
}
# A fit that has one of these for one direction has it for the other. If not, the file was cut off in between.
_TWINS = ("PE?1", "PH?1", "PV?1", "PV?2", "RB?1", "RC?1", "RE?1", "PP?1", "PP?4")
_CLOSING_KEYS = {LATERAL: "PTY2", LONGITUDINAL: "RHX1"}  # of a complete export


@dataclasses.dataclass(frozen=True)
class _Entry:
    line: int
    text: str
    section: str


class TirEntries:
    def __init__(self, path: Path, used: set[str]) -> None:
        """A key that is `used` has to be beyond doubt."""
        self.path, self.last_section = path, ""
        self.entries: dict[str, _Entry] = {}
        self.sections: list[str] = []
        lines = read_text(path, MAX_BYTES).split("\n")
        for number, line in enumerate(lines, 1):
            content, place = re.split(r"[$!]", line, maxsplit=1)[0].strip(), f"{path}: line {number}"
            key, equals, value = (part.strip(" \t\xa0'\"") for part in content.partition("="))
            key = key.upper()
            if content.startswith("["):
                if not content.endswith("]"):
                    raise InputError(f"{place}: the section name is cut off. Copy the file again.")
                self.last_section = key[1:-1].strip()
                self.sections.append(self.last_section)
            elif equals and (key not in _UNITS or self.last_section == "UNITS"):
                if key in used and key in self and self.entries[key].text != value:
                    raise InputError(f"{place}: {key} is also set on line {self.entries[key].line}. Keep one.")
                if key in used and number == len(lines) and _looks_cut(line, lines[number - 2]):
                    raise InputError(f"{place}: {key} may be cut off. Copy the file again, or end the line.")
                self.entries[key] = _Entry(number, value, self.last_section)
            elif content and not equals and self.last_section in _CLOSING_KEYS:
                raise InputError(f"{place} is cut off or is not KEY = VALUE. Correct it.")

    def __contains__(self, key: str) -> bool:
        return key in self.entries and bool(self.entries[key].text)

    def text(self, key: str) -> str:
        return self.entries[key].text.upper() if key in self else ""

    def number(self, key: str, default: float = 0.0) -> float:
        if key not in self.entries:
            return default
        text = self.entries[key].text
        try:
            value = float(re.sub(r"(?<=[\d.])[dD]", "e", text.replace(",", ".")))  # Fortran writes 1.0D+00
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            raise InputError(f"{self.place(key)}: {key} = {text!r:.40} is not a number. Correct it.")
        return value

    def unit(self, quantity: str) -> float:
        factor = _UNITS[quantity].get(self.text(quantity).lower().removesuffix("s")) if quantity in self else 1.0
        if factor is None:
            name = self.entries[quantity].text
            raise InputError(f"{self.place(quantity)}: the unit {name!r:.40} is not supported. Export it in SI units.")
        return factor

    def place(self, key: str) -> str:
        return f"{self.path}: line {self.entries[key].line}"

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self:
                raise InputError(
                    f"{self.path}: {key} is missing, so the file is cut off or is no tyre file. Copy it again."
                )

    def check_whole(self) -> None:
        """A file may end in a section of forces, with no more than pure slip in it."""
        if self.last_section in _CLOSING_KEYS:
            own, other = "YX" if self.last_section == LATERAL else "XY"
            self.require(*(twin.replace("?", own) for twin in _TWINS if twin.replace("?", other) in self))
            if "OVERTURNING_COEFFICIENTS" in self.sections or (own == "Y" and "PTX2" in self):
                self.require("RVY6" if "PKY4" in self and own == "Y" else _CLOSING_KEYS[self.last_section])


def _looks_cut(last: str, before: str) -> bool:
    """A last line without its end is whole if it goes on past its value, or if the line before it does not either."""
    return not re.search(r"[$!]|\s$", last) and bool(re.search(r"=.*[$!]", before))
