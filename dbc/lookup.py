"""Finding messages and signals in a node's databases. Whatever is looked up is used, so its flaws are refused here."""

import dataclasses
import functools
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from yawline.dbc.catalogue.entries import Entry, Flaw
from yawline.dbc.database import read_catalogue
from yawline.numerics.errors import InputError
from yawline.numerics.settings import suggest

if TYPE_CHECKING:
    from cantools.database.can import Message, Signal


@dataclasses.dataclass(frozen=True, eq=False)
class Listed:
    """A message, with the file that lists it."""

    entry: Entry
    path: str | Path
    flaws: list[Flaw]  # of the whole file

    @property
    def message(self) -> "Message":
        return self.entry.message

    def place(self, signal: str = "", named: bool = True) -> str:
        line = self.entry.lines.get(signal, self.entry.lines.get(""))
        return (
            f"{self.path}: {f'line {line}: ' if line else ''}{self.message.name}{f'.{signal}' * bool(signal and named)}"
        )

    def signal(self, name: str) -> "Signal":
        names = [signal.name for signal in self.message.signals]
        name = next(iter(_spelt(name, names)), name)
        _refuse(self.path, (f for f in self.flaws if f.message == self.message.name and f.signal in ("", name)))
        if name not in names:
            raise InputError(f"{self.place()}: it has no signal '{name}'. In the map, choose from: {', '.join(names)}.")
        return self.message.signals[names.index(name)]


_Holders = dict[str, list[tuple[Listed, str]]]


class Databases:
    def __init__(self, paths: Sequence[str | Path]) -> None:
        self.paths = list(paths)
        self._files = [(path, read_catalogue(path)) for path in paths]
        self.messages = [Listed(entry, path, file.flaws) for path, file in self._files for entry in file.entries]

    @functools.cached_property
    def _signals(self) -> tuple[_Holders, _Holders]:
        """By SIGNAL, and by MESSAGE.SIGNAL."""
        short: _Holders = {}
        long: _Holders = {}
        for listed in self.messages:
            for signal in listed.message.signals:
                short.setdefault(signal.name, []).append((listed, signal.name))
                long.setdefault(f"{listed.message.name}.{signal.name}", []).append((listed, signal.name))
        return short, long

    def __str__(self) -> str:
        return ", ".join(str(path) for path, _ in self._files)

    def refuse_flaws(self, matters: Callable[[Flaw], bool]) -> None:
        for path, file in self._files:
            _refuse(path, filter(matters, file.flaws))

    def message_name(self, name: str, asked_by: str) -> str:
        """The name as the database spells it."""
        known = [listed.message.name for listed in self.messages]
        if found := _spelt(name, known):
            return found[0]
        self.refuse_flaws(lambda flaw: flaw.message == name)
        raise InputError(f"{asked_by}: not in {self}. {_suggest(name, known)}")

    def find(self, source: str, asked_by: str) -> tuple[Listed, "Signal"]:
        """By SIGNAL or MESSAGE.SIGNAL."""
        message_name, _, name = source.rpartition(".")
        known = self._signals[bool(message_name)]
        spellings = _spelt(source, known)
        matches = [match for spelling in spellings for match in known[spelling]]
        if len(matches) > 1:
            holders = ", ".join(listed.message.name for listed, _ in matches)
            raise InputError(f"{asked_by}: '{source}' is in several messages ({holders}). Name one, as MESSAGE.SIGNAL.")
        if source not in spellings or not message_name:
            self.refuse_flaws(lambda flaw: flaw.signal == name and message_name in ("", flaw.message))
        if not matches:
            # The flaw may be in the very name.
            self.refuse_flaws(lambda flaw: flaw.signal == name)
            near = [flaw for _, file in self._files for flaw in file.flaws if flaw.message == message_name != ""]
            remedy = f"It may be at {near[0]}. Correct that." if near else _suggest(source, known)
            raise InputError(f"{asked_by}: '{source}' is not in {self}. {remedy}")
        return matches[0][0], matches[0][0].signal(matches[0][1])


def _refuse(path: str | Path, flaws: Iterable[Flaw]) -> None:
    for flaw in flaws:
        raise InputError(f"{path}: {flaw}. Correct that line.")


def _spelt(name: str, known: Collection[str]) -> list[str]:
    """Letter case counts only to tell several apart."""
    return [name] if name in known else [other for other in known if other.casefold() == name.strip().casefold()]


def _suggest(word: str, known: Collection[str]) -> str:
    remedy = suggest(word, known)
    return remedy if remedy.startswith("Did you mean") else "Check the name, and that --dbc names the map's DBC."
