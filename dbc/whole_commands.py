"""Telling an inverter's command by its names. It stands for the whole torque, and a motor request is only a part."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from yawline.dbc.lookup import Databases, Listed

if TYPE_CHECKING:
    from cantools.database.can import Message, Signal

_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[^A-Za-z]+")
_PART = re.compile(r"\b(add\w*|delta|offset|corr\w*|extra|diff\w*|vector\w*|tv|trim|motor request)\b")
_NO_COMMAND = re.compile(r"\b(lim\w*|max\w*|min\w*|actual|feedback|steer\w*|eps|lka\w*|commanded)\b")
_TORQUE, _CURRENT = re.compile(r"\b(torque|torq|trq|tq)\b"), re.compile(r"\b(current|iq)\b")
_COMMAND = re.compile(r"\b(cmd|command|set|setpoint|target|demand)\b")
_INVERTER = re.compile(r"\b(inv|inverter|mcu|amk|bamo\w*|unitek|cascadia|rinehart|dti|hv|sevcon|curtis)\b")
_SWITCH = re.compile(r"\b(direction|forward|(inv|inverter|drive) (enable|on))\b")


def is_whole_command(message: "Message", signal: "Signal") -> bool:
    """For a signal that a map means to send a torque in."""
    own, around = _words(signal.name), _words(message.name, *signal.receivers)
    if _PART.search(own) or _PART.search(_words(message.name)):
        return False
    has_switch = _SWITCH.search(_words(*(other.name for other in message.signals)))
    return bool(_INVERTER.search(f"{own} {around}") or _CURRENT.search(own) or has_switch)


def whole_commands(databases: Databases) -> Iterator[tuple[Listed, "Signal"]]:
    """Those that say of themselves that they command an inverter's torque or current."""
    for listed in databases.messages:
        for signal in listed.message.signals:
            own = _words(signal.name)
            if (_TORQUE.search(own) or _CURRENT.search(own)) and not _NO_COMMAND.search(own):
                named = f"{own} {_words(listed.message.name, *signal.receivers)}"
                if _COMMAND.search(named) and _INVERTER.search(named) and is_whole_command(listed.message, signal):
                    yield listed, signal


def _words(*names: str) -> str:
    return " , ".join(_WORD_BREAK.sub(" ", name).lower() for name in names)
