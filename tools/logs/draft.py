"""A first signal map for a log or a DBC, guessed from names and units."""

import contextlib
import dataclasses
import itertools
import os
import re
from pathlib import Path

import tomli_w

from yawline.dbc.database import YAWLINE_DBC, load_dbc
from yawline.dbc.signals import DRIVE_CHAIN, WHEEL_NAMES
from yawline.dbc.units import INPUTS, REFERENCES, SIGNAL_NAMES, is_unit, recognise, units_of
from yawline.numerics.errors import InputError
from yawline.numerics.settings import FORMAT
from yawline.tools.logs.can_log import read_frames
from yawline.tools.logs.log import Findings
from yawline.tools.logs.reader import open_columns

FRAMES_SAMPLED = 50_000

_ACCELERATION = r"(a|g|acc\w*|g ?force)"
_CORNERS = {
    "fl": r"fl|lf|vl|front left|left front",
    "fr": r"fr|rf|vr|front right|right front",
    "rl": r"rl|lr|hl|rear left|left rear",
    "rr": r"rr|hr|rear right|right rear",
}
# For each signal, the ways to recognise it: all patterns of one way have to be among a name's words.
_WAYS: dict[str, list[tuple[str, ...]]] = {
    "t": [("time|timestamps?|zeit",), ("column 1",)],
    "steer": [("^delta$",), ("road", "wheel", "angle")],
    "steer_wheel": [(r"steer\w*|sas|lws", "angle|ang|wheel"), ("swa|steering|steered",)],
    "yaw_rate": [("yaw", "rate|velocity|vel"), ("yawrate",), (r"gyr\w*|omega|rate", "z"), ("r", "imu")],
    "ax": [(_ACCELERATION, r"x|long?|longitudinal|inline"), ("ax|accx|accelx",)],
    "ay": [(_ACCELERATION, r"y|lat|lateral"), ("ay|accy|accely",)],
    "vx": [("vehicle|ground|gps|car", "speed"), ("v|vel|velocity", "x"), ("^(speed|velocity)$",)],
    **{f"wheel_speed_{w}": [(r"wheels?|whl|ws|wh(ee)?lspeed|speed|spd", _CORNERS[w])] for w in WHEEL_NAMES},
    "throttle": [("throttle|tps|apps",), (r"gas|accel\w*", "pedal")],
    "beta": [("sideslip|beta",), ("side|body", "slip"), ("slip", "angle")],
    "vy": [("v|vel|velocity", "y")],
}
_NOT_A_READING = re.compile(r"\b(stat\w*|diag|valid|error|fault|cmd|req\w*|target|ref|est|std|quality|pul|dir)\b")
_NEEDED = (("steer", "steer_wheel"), ("vx", "wheel_speed_fl"), ("ax",), ("ay",), ("yaw_rate",))

_PREAMBLE = """\
# A draft from names and units: check every line. `yawline replay` then checks signs and units against the physics.
# Axes are ISO 8855: x forward, y left; steering, yaw rate and ay are positive in a left turn.
# Other keys of a signal: sign = -1, scale, offset, position = [x, y]; a list of sources is added up.
"""


@dataclasses.dataclass(frozen=True)
class _Candidate:
    source: str  # as a map names it
    name: str
    unit: str


def draft_map(file: Path, out: Path, dbc: Path | None = None) -> str:
    """The text of a map for a DBC or a log, to be saved as `out`. A log of CAN frames narrows down its `dbc`."""
    is_dbc = file.suffix.lower() == ".dbc"
    columns = None if is_dbc else open_columns(file, Findings())
    lines = [_PREAMBLE + f"format = {FORMAT}"]
    protections: dict[str, list[str]] = {}
    if columns is not None:
        candidates = [_Candidate(column.name, column.name, column.unit) for column in columns.columns]
        names = [*(() if columns.timed else ("t",)), *INPUTS, *REFERENCES]
    else:
        dbc = file if is_dbc else dbc
        candidates, protections = _from_dbc(dbc or YAWLINE_DBC, None if is_dbc else file)
        names = [*(name for name, signal in SIGNAL_NAMES.items() if signal not in DRIVE_CHAIN), *REFERENCES]
        lines += [] if dbc is None else [f"dbc = {_quoted(_path_from(out.parent, dbc))}"]
    lines += ["# wheel_radius = 0.3  # m, for wheel speeds in km/h; replay takes it from the vehicle", "", "[signals]"]
    chosen: dict[str, _Candidate] = {}
    exact = {_words(name) for name in names}
    for name in names:
        free = [c for c in candidates if _words(c.name) == _words(name) or _words(c.name) not in exact]
        ranked = sorted(
            (c for c in free if c not in chosen.values() and _score(name, c)), key=lambda c: -_score(name, c)
        )
        if ranked and name == "vx" and "wheel_speed_fl" in chosen and _words(ranked[0].name) != "vx":
            lines.append(f"# {_entry(name, ranked)}  # only if it is better than the wheel speeds")
        elif ranked:
            chosen[name] = ranked[0]
            lines.append(_entry(name, ranked))
    for choices in _NEEDED:
        if not chosen.keys() & set(choices):
            lines.append(
                f'# {choices[0]} = {{ source = "", unit = "{next(iter(units_of(choices[0])))}" }}  # not found'
            )
    for message in dict.fromkeys(candidate.source.rpartition(".")[0] for candidate in chosen.values()):
        lines += protections.get(message, [])
    return "\n".join(lines) + "\n"


def _from_dbc(dbc: Path, log: Path | None) -> tuple[list[_Candidate], dict[str, list[str]]]:
    messages = load_dbc(dbc).messages
    if log is not None:
        heard = {frame.arbitration_id for _, frame in itertools.islice(read_frames(log), FRAMES_SAMPLED)}
        messages = [message for message in messages if message.frame_id in heard]
        if not messages:
            raise InputError(f"{log}: none of its frames is in {dbc}. Give the car's DBC with --dbc.")
    protections = {}
    for message in messages:
        hints = [
            f"# {key} = {_quoted(signal.name)}"
            for key, pattern in (("counter_signal", "count|alive|cnt"), ("checksum_signal", "che?c?k_?sum|crc"))
            for signal in [s for s in message.signals if re.search(pattern, s.name, re.IGNORECASE)][:1]
        ]
        schemes = ['# checksum = "none"  # or e2e, j1850, toyota, sum, xor'] * ("checksum" in "".join(hints))
        protections[message.name] = ["", f"# [messages.{message.name}]", *hints, *schemes] if hints else []
    return [_Candidate(f"{m.name}.{s.name}", s.name, s.unit or "") for m in messages for s in m.signals], protections


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _score(name: str, candidate: _Candidate) -> float:
    """0 for no match. A fitting unit or an IMU counts for a candidate, and each further word against it."""
    words = _words(candidate.name)
    if words == _words(name):
        return 3.0
    ways = _WAYS.get(name, [])
    if _NOT_A_READING.search(words) or not any(all(re.search(rf"\b({p})\b", words) for p in way) for way in ways):
        return 0.0
    if recognise(candidate.unit, name) is None and is_unit(candidate.unit):
        return 0.0
    fits = 2.0 if candidate.unit and recognise(candidate.unit, name) else 1.0
    return fits - len(words.split()) / 100 + ("imu" in _words(candidate.source).split()) / 10


def _entry(name: str, ranked: list[_Candidate]) -> str:
    best = ranked[0]
    unit = recognise(best.unit, name) or recognise(_unit_in_name(best.name), name)
    remarks = (
        [] if unit else [f"the unit is a guess; the file says {_quoted(best.unit)}" if best.unit else "check the unit"]
    )
    remarks += [f"or {', '.join(_quoted(other.source) for other in ranked[1:4])}"] if ranked[1:] else []
    unit = unit or next(iter(units_of(name)))
    return f'{name} = {{ source = {_quoted(best.source)}, unit = "{unit}" }}' + "".join(f"  # {r}" for r in remarks)


def _unit_in_name(name: str) -> str:
    """As in steer_deg, yaw_deg_s or speed_kph."""
    ending = re.search(r" ((?:deg|rad|m) s|km h|[a-z]+)$", _words(name))
    return ending[1].replace(" ", "/") if ending else "?"


def _quoted(text: str) -> str:
    return tomli_w.dumps({"text": text}).partition("= ")[2].rstrip("\n")


def _path_from(folder: Path, path: Path) -> str:
    with contextlib.suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return path.resolve().as_posix()
