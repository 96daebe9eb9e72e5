"""Guessing an FMU's map from the names of its variables."""

import json
import os
import re
from pathlib import Path

from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.fmu.description import Element, elements_of
from yawline.hil.fmu.settings import INPUTS, NEEDED_OUTPUTS, OUTPUTS, units_of
from yawline.numerics.tables.units import usual_spelling

MOST_LISTED = 200

# On a name's words in lower case, without those for its wheel. Our own name always matches.
_PATTERNS = {
    "start_speed": r"\b(v|vx|u|x ?dot) (0|o)\b|\b(init|start).*\b(v|vx|speed|vel\w*)\b",
    "steer_wheel": r"steer\w* (wheel|whl)|hand ?wheel|\bswa\b|\bstr whl",
    "steer": r"steer|\bdelta\b|whl ang",
    "brake_torque": r"(brake|brk).*(torque|trq|moment)|(torque|trq).*(brake|brk)|\b[tm] ?b\b",
    "motor_torque": r"(motor|drive|axle?|engine).*(torque|trq)|(torque|trq).*(motor|drive)|\b[tm] ?[dem]\b",
    "drive_torque": r"(motor|drive|axle?).*(torque|trq)",
    "throttle": r"throttle|\bgas\b|accel\w* (pedal|cmd)",
    "brake_pedal": r"\bbrake( pedal| cmd)?$",
    "mu": r"\bmu\b|friction",
    "vx": r"\bv ?x\b|\bx ?dot\b|long\w* (vel|speed)|(vel|speed)\w* (long\w*|x)\b|^(u|speed)$",
    "vy": r"\bv ?y\b|\by ?dot\b|lat\w* (vel|speed)|(vel|speed)\w* (lat\w*|y)\b",
    "ax": r"\ba ?x\b|\bx ?ddot\b|long\w* acc|acc\w* (long\w*|x)\b",
    "ay": r"\ba ?y\b|\by ?ddot\b|lat\w* acc|acc\w* (lat\w*|y)\b",
    "yaw_rate": r"yaw ?(rate|vel)|psi ?dot|\b(omega|w) ?z\b|^r$",
    "roll_rate": r"roll ?(rate|vel)|phi ?dot|^p$",
    "pitch_rate": r"pitch ?(rate|vel)|theta ?dot|^q$",
    "wheel_speed": r"(wheel|whl).*(speed|spd|vel|rate)|omega|\brotv\b|^[wn]$",
    "x": r"(^|pos\w* )t?x$|\bx pos",
    "y": r"(^|pos\w* )t?y$|\by pos",
    "heading": r"heading|\b(yaw|psi)( ang\w*)?$",
    "roll": r"\b(roll|phi)( ang\w*)?$",
    "pitch": r"\b(pitch|theta)( ang\w*)?$",
    "slip_angle": r"slip ang|\balpha\b|side ?slip",
    "slip_ratio": r"slip ratio|\bkappa\b|long\w* slip",
    "load": r"\bf ?z\b|\bload\b|normal force",
}
_WHEELS = {
    wheel: rf"\b({wheel}|{wheel[::-1]}|{axle} {side}|{side} {axle}|{side[0]} ?{number // 2 + 1})\b"
    for number, (wheel, axle, side) in enumerate(
        zip(WHEEL_NAMES, ("front", "front", "rear", "rear"), ("left", "right") * 2, strict=True)
    )
}


def draft_fmu_map(fmu: Path, out: Path) -> str:
    """The text of a map that is to be saved as `out`."""
    elements = elements_of(fmu)
    try:
        place = Path(os.path.relpath(fmu, out.parent)).as_posix()
    except ValueError:  # on another drive
        place = fmu.absolute().as_posix()
    lines = [
        "# A draft: check each line. Add sign = -1 where a variable runs against ISO 8855 (x ahead, y left, z up).",
        "format = 1",
        f"fmu = {_quoted(place)}",
    ]
    for side, known, causality in (("inputs", INPUTS, "input"), ("outputs", OUTPUTS, "output")):
        free = {name: element for name, element in elements.items() if element.causality == causality}
        lines += ["", f"[{side}]"]
        parameters = {name: element for name, element in elements.items() if element.causality == "parameter"}
        for ours in known:
            if (source := _guess(ours, free | parameters if ours == "start_speed" else free)) is not None:
                lines.append(_entry(ours, source, elements[source]))
                free.pop(source, None)
            elif ours in (*NEEDED_OUTPUTS, "start_speed"):
                lines.append(f'# {ours} = ""  # not found{", and needed" * (ours in NEEDED_OUTPUTS)}')
        listed = list(free.items())[:MOST_LISTED]
        lines += [
            f"# Not mapped: {_quoted(name)} {_quoted(e.unit or '')} {_quoted(e.about[:80])}" for name, e in listed
        ]
    return "\n".join([*lines, "", "[parameters]", ""])


def _guess(ours: str, elements: dict[str, Element]) -> str | None:
    stem, _, wheel = ours.rpartition("_")
    stem, wheel = (stem, wheel) if wheel in WHEEL_NAMES else (ours, "")
    found = []
    for name, element in elements.items():
        words, its_wheel = _words(name)
        same = words == stem.replace("_", " ")
        fits = not element.unit or usual_spelling(element.unit, units_of(ours)) is not None
        if its_wheel == wheel and (same or (fits and re.search(_PATTERNS[stem], words))):
            found.append((not same, len(name), name))
    return min(found)[2] if found else None


def _words(name: str) -> tuple[str, str]:
    """Those of a name, and the wheel that it is about."""
    if index := re.search(r"\[([1-4])\]$", name):
        return _words(name[: index.start()])[0], WHEEL_NAMES[int(index[1]) - 1]
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)).lower()
    for wheel, pattern in _WHEELS.items():
        if re.search(pattern, words):
            return " ".join(re.sub(pattern, "", words).split()), wheel
    return words, ""


def _entry(ours: str, source: str, element: Element) -> str:
    units = units_of(ours)
    unit = usual_spelling(element.unit, units) if element.unit else None
    remark = "" if unit else f"  # the FMU says {_quoted(element.unit)}" if element.unit else "  # the unit is a guess"
    return f"{ours} = {{ source = {_quoted(source)}, unit = {_quoted(unit or next(iter(units)))} }}{remark}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
