"""Telling an inverter's command by its names. It stands for the whole torque, and a motor request is only a part."""

import re
from collections.abc import Iterator
from pathlib import Path

from yawline.dbc.lookup import Databases, Listed

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_PART = re.compile(r"\b(add\w*|delta|offset|corr\w*|extra|diff\w*|vector\w*|tv|trim|motor request)\b")
_NO_COMMAND = re.compile(r"\b(lim\w*|max\w*|min\w*|actual|feedback|steer\w*|eps|lka\w*|commanded)\b")
_TORQUE, _CURRENT = re.compile(r"\b(torque|torq|trq|tq)\b"), re.compile(r"\b(current|iq)\b")
_COMMAND = re.compile(r"\b(cmd|command|set|setpoint|target|demand|write)\b")
_INVERTER = re.compile(r"\b(inv|inverter|mcu|amk|bamo\w*|unitek|cascadia|rinehart|dti|(hv|pm) \d{3}|sevcon|curtis)\b")
_SWITCH = re.compile(r"\b(direction|forward|(inv|inverter|drive) (enable|on))\b")


def is_whole_command(listed: Listed, signal: str) -> bool:
    """For a signal that a map means to send a torque in."""
    if _PART.search(_words(signal, listed.message.name)):
        return False
    has_switch = _SWITCH.search(_words(*(other.name for other in listed.message.signals)))
    return bool(_is_of_an_inverter(listed, signal) or _CURRENT.search(_words(signal)) or has_switch)


def whole_commands(databases: Databases) -> Iterator[tuple[Listed, str]]:
    """The signals that say of themselves that they command an inverter's torque or current."""
    for listed in databases.messages:
        for signal in (signal.name for signal in listed.message.signals):
            own, both = _words(signal), _words(signal, listed.message.name)
            commands = (_TORQUE.search(own) or _CURRENT.search(own)) and _COMMAND.search(both)
            if commands and _is_of_an_inverter(listed, signal) and not (_NO_COMMAND.search(both) or _PART.search(both)):
                yield listed, signal


def _is_of_an_inverter(listed: Listed, signal: str) -> bool:
    return bool(_INVERTER.search(_words(signal, listed.message.name, Path(listed.path).stem)))


def _words(*names: str) -> str:
    return " , ".join(" ".join(_WORD.findall(name)).lower() for name in names)
