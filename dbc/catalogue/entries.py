"""The content of one database file."""

import dataclasses
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cantools.database.can import Message


@dataclasses.dataclass(frozen=True)
class Flaw:
    """A statement that could not be used. It refuses the file only if what it belongs to is used."""

    line: int
    text: str
    message: str = ""
    signal: str = ""  # without one, the whole message is in doubt
    reason: str = "not valid DBC"

    def __str__(self) -> str:
        return f"line {self.line}: {self.reason}: {self.text!r:.100}"


@dataclasses.dataclass(frozen=True)
class Entry:
    message: "Message"
    attributes: dict[str, Any] = dataclasses.field(default_factory=dict)
    lines: dict[str, int] = dataclasses.field(default_factory=dict)  # by signal, and "" for the message itself


@dataclasses.dataclass(frozen=True)
class Catalogue:
    entries: list[Entry]
    flaws: list[Flaw] = dataclasses.field(default_factory=list)
