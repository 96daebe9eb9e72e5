"""A first signal map for a log or a database. Each guess is marked with its rivals, and a toss-up is left blank."""

import contextlib
import dataclasses
import os
import re
import textwrap
from pathlib import Path
from typing import Any

import tomli_w

from yawline.dbc.checksums import SCHEMES
from yawline.dbc.database import YAWLINE_DBC, database_format, flaw_notes, load_dbc
from yawline.dbc.protection import CHECKSUM_NAME
from yawline.dbc.signal_map import SignalMap
from yawline.dbc.signals import DRIVE_CHAIN
from yawline.dbc.units import INPUTS, REFERENCES, SIGNAL_NAMES, units_of
from yawline.numerics.errors import InputError
from yawline.numerics.settings import FORMAT
from yawline.numerics.tables.columns import sole_name
from yawline.tools.logs.drafting.evidence import consult
from yawline.tools.logs.drafting.names import OWN_NAME, Candidate, has, score, unit_of, words_of
from yawline.tools.logs.formats import head_of, open_log
from yawline.tools.logs.frames.frame_file import FrameFile
from yawline.tools.logs.request import Request

FRAMES_SAMPLED = 50_000
TOSS_UP = 0.005  # of a score

_NEEDED = (("steer", "steer_wheel"), ("vx", "wheel_speed_fl"), ("ax",), ("ay",), ("yaw_rate",))
_SIGN = "sign|vz|dir|direction|negative|neg"
_PARAMETER_GROUP = 0x3FFFF00  # of a J1939 identifier
_PREAMBLE = """\
# A draft: check every line. `yawline replay` then checks signs and units against the physics.
# Axes are ISO 8855: x forward, y left; steering, yaw rate and ay are positive in a left turn.
# Other keys of a signal: sign = -1, scale, offset, position = [x, y]; a list of sources is added up.
"""


@dataclasses.dataclass
class _Guess:
    keys: dict[str, Any]
    remarks: list[str]
    taken: bool  # or only offered, in a comment


def draft_map(file: Path, out: Path, dbc: Path | None = None) -> str:
    """The text of a map for a database or a log, to be saved as `out`. A log of CAN frames narrows down its `dbc`."""
    request = Request(file, dbc=dbc)
    is_database = file.suffix.lower() == ".dbc" or (file.is_file() and database_format(head_of(request)[1]))
    log = None if is_database else open_log(request)
    remarks, messages, top = [], [], [f"format = {FORMAT}"]
    if log is None or isinstance(log, FrameFile):
        dbc = file if log is None else dbc
        messages, remarks = _messages(dbc or YAWLINE_DBC, log, file), flaw_notes(dbc or YAWLINE_DBC)
        candidates = [
            Candidate(f"{m.name}.{s.name}", s.name, s.unit or "", m.name, s.length) for m in messages for s in m.signals
        ]
        names = [*(name for name, signal in SIGNAL_NAMES.items() if signal not in DRIVE_CHAIN), *REFERENCES]
        top += [] if dbc is None else [f"dbc = {_toml(_path_from(out.parent, dbc))}"]
    else:
        names = [*(() if log.timed else ("t",)), *INPUTS, *REFERENCES]
        every = [Candidate(column.name, column.name, column.unit) for column in log.columns]
        candidates = [
            # Where each signal has its own time column, their one name stands for them all.
            dataclasses.replace(c, source=c.name if score("t", c) else sole_name(log.columns, index))
            if any(score(name, c) for name in names)
            else c
            for index, c in enumerate(every)
        ]
    guesses = _guesses(names, list(dict.fromkeys(candidates)), messages)
    if log is not None and any(guess.taken for guess in guesses.values()):
        remarks += _correct(guesses, file, dbc)
    lines = [_PREAMBLE.rstrip(), *(f"# {line}" for r in remarks for line in textwrap.wrap(_plain(r), 118)), *top]
    lines += ["# wheel_radius = 0.3  # m, for wheel speeds in km/h; replay takes it from the vehicle", "", "[signals]"]
    lines += [_line(name, guess) for name, guess in guesses.items()]
    for choices in _NEEDED:
        if not guesses.keys() & set(choices):
            lines.append(_line(choices[0], _Guess({"source": "", "unit": _si(choices[0])}, ["not found"], False)))
    used = {guess.keys["source"].rpartition(".")[0] for guess in guesses.values() if guess.taken}
    return "\n".join([*lines, *(line for m in messages if m.name in used for line in _protection(m))]) + "\n"


def _messages(dbc: Path, log: FrameFile | None, file: Path) -> list[Any]:
    messages = load_dbc(dbc).messages
    if log is None:
        return list(messages)
    heard, count = set(), 0
    for frames, _ in log.batches():
        heard |= {frame[2] for _, frame in frames}
        if (count := count + len(frames)) > FRAMES_SAMPLED:
            break
    groups = {can_id & _PARAMETER_GROUP for can_id in heard if can_id > 0x7FF}
    found = [m for m in messages if m.frame_id in heard or (m.protocol and m.frame_id & _PARAMETER_GROUP in groups)]
    if not found:
        raise InputError(f"{file}: none of its frames is in {dbc}. Give the car's DBC with --dbc.")
    return found


def _guesses(names: list[str], candidates: list[Candidate], messages: list[Any]) -> dict[str, _Guess]:
    guesses: dict[str, _Guess] = {}
    own, used = {words_of(name) for name in names}, set()
    for name in names:
        free = [
            c
            for c in candidates
            if c not in used and (words_of(c.name) == words_of(name) or words_of(c.name) not in own)
        ]
        ranked = sorted(((s, c) for c in free if (s := score(name, c))), key=lambda pair: -pair[0])
        if not ranked:
            continue
        (points, best), rivals = ranked[0], [candidate for _, candidate in ranked[1:5]]
        unit = unit_of(name, best)
        guess = guesses[name] = _Guess({"source": best.source, "unit": unit or _si(name)}, [], True)
        if rivals and points - ranked[1][0] < TOSS_UP:
            guess.taken, guess.remarks = False, ["cannot tell: choose this"]
        elif name == "vx" and points < OWN_NAME and "wheel_speed_fl" in guesses and guesses["wheel_speed_fl"].taken:
            guess.taken, guess.remarks = False, ["only if it is better than the wheel speeds"]
        elif points < OWN_NAME:
            guess.remarks = ["a guess"]
        guess.remarks += [f"or {', '.join(_toml(rival.source) for rival in rivals)}"] * bool(rivals)
        if unit is None:
            guess.remarks.append(
                f"the unit is a guess; the file says {_toml(best.unit)}" if best.unit else "check the unit"
            )
        _add_sign_bit(guess, best, messages)
        used |= {best} if guess.taken else set()
    return guesses


def _add_sign_bit(guess: _Guess, chosen: Candidate, messages: list[Any]) -> None:
    """A bit in the same message that is named after a magnitude."""
    signals = {s.name: s for message in messages if message.name == chosen.group for s in message.signals}
    if chosen.name not in signals or signals[chosen.name].is_signed or signals[chosen.name].offset < 0:
        return
    own = set(words_of(chosen.name).split())
    for bit in (signal for signal in signals.values() if signal.length == 1 and has(words_of(signal.name), _SIGN)):
        rest = {word for word in words_of(bit.name).split() if not has(word, f"{_SIGN}|bit")}
        if rest and rest <= own and len(rest) >= len(own) - 1:
            guess.keys["sign_bit"] = f"{chosen.group}.{bit.name}"
            if re.match(r"pos|left|links|forward|\+", str((bit.choices or {}).get(1, "")), re.IGNORECASE):
                guess.keys["sign"] = -1
            return


def _correct(guesses: dict[str, _Guess], log: Path, dbc: Path | None) -> list[str]:
    """Set the signs and units that the data asks for, and return the remarks on it."""
    taken = {name: guess for name, guess in guesses.items() if guess.taken}
    evidence = consult(log, SignalMap.model_validate({"signals": {n: g.keys for n, g in taken.items()}}), dbc)
    remarks = list(evidence.remarks)
    for mistake in evidence.corrections:
        for name, guess in taken.items():
            if not re.fullmatch(f"{mistake.series}(_wheel|_[fr][lr])?", name):
                continue
            if not mistake.unit:
                guess.keys["sign"] = -guess.keys.get("sign", 1)
            elif guess.keys["unit"] == _si(name):
                guess.keys["unit"] = mistake.unit
                guess.remarks = [remark for remark in guess.remarks if "the unit" not in remark]
            else:
                remarks.append(f"{name} does not seem to be in {guess.keys['unit']}, as the file says.")
                continue
            guess.remarks.append(f"the {'unit' if mistake.unit else 'sign'} is from the data")
    return [*remarks, "The data cannot show if steering, yaw rate and ay are all positive to the right."]


def _protection(message: Any) -> list[str]:
    hints = [
        f"# {key} = {_toml(signal.name)}"
        for key, pattern in (("counter_signal", "(?i)count|alive|cnt|_bz$"), ("checksum_signal", CHECKSUM_NAME))
        for signal in [s for s in message.signals if re.search(pattern, s.name)][:1]
    ]
    schemes = [f'# checksum = "none"  # or {", ".join(list(SCHEMES)[1:])}'] * ("checksum_signal" in "".join(hints))
    return ["", _plain(f"# [messages.{message.name}]"), *hints, *schemes] if hints else []


def _line(name: str, guess: _Guess) -> str:
    keys = ", ".join(f"{key} = {_toml(value)}" for key, value in guess.keys.items())
    return f"{'' if guess.taken else '# '}{name} = {{ {keys} }}" + f"  # {'; '.join(guess.remarks)}" * bool(
        guess.remarks
    )


def _si(name: str) -> str:
    return next(iter(units_of(name)))


def _toml(value: str | int) -> str:
    return tomli_w.dumps({"value": value}).partition("= ")[2].rstrip("\n")


def _plain(text: str) -> str:
    """Fit for a comment."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _path_from(folder: Path, path: Path) -> str:
    with contextlib.suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return path.resolve().as_posix()
