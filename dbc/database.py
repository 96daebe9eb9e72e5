"""Database files as they really are: DBC, and through cantools SYM, KCD and ARXML. The content tells which."""

import functools
import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING

from yawline.dbc.catalogue.entries import Catalogue, Entry
from yawline.numerics.errors import InputError
from yawline.numerics.text import read_text

if TYPE_CHECKING:
    from cantools.database.can import Database

YAWLINE_DBC = Path(__file__).with_name("yawline.dbc")
TRACTIVE_DBC = YAWLINE_DBC.with_name("tractive.dbc")
ECU_TIMING_ID = 0x6F0  # of the one message in ecu_timing.dbc
MAX_BYTES = 50_000_000

_SIGNATURES = {
    "arxml": r"<(\w+:)?AUTOSAR\b",
    "kcd": r"<(\w+:)?NetworkDefinition\b",
    "sym": r"(?m)^FormatVersion *=",
    "dbc": r'(?mi)^[ \t]*(VERSION\s*"|NS_\s*:|BU_\s*:|BO_\s+\d)',
}


def database_format(head: str) -> str | None:
    """The format of a database that begins with this text."""
    found = [(match.start(), name) for name, pattern in _SIGNATURES.items() if (match := re.search(pattern, head))]
    return min(found)[1] if found else None


def read_catalogue(path: str | Path) -> Catalogue:
    """Overlapping signals and flawed statements are allowed here, and refused only where they are used."""
    text = read_text(Path(path), MAX_BYTES)
    kind = database_format(text)
    if kind is None:
        raise InputError(f"{path}: not a DBC, SYM, KCD or ARXML file. Check that it is the right file, and whole.")
    try:
        return _parse(text, kind)
    except Exception as error:  # cantools reports a bad entry with whatever exception it ran into
        if kind == "dbc":
            raise
        raise InputError(
            f"{path}: not a usable {kind.upper()} file ({error!s:.200}). Correct it, or export it as a DBC."
        ) from error


def load_dbc(path: str | Path) -> "Database":
    """The messages that can be read, as cantools' database."""
    from cantools.database.can import Database

    _silence_cantools()
    return Database([entry.message for entry in read_catalogue(path).entries], strict=False)


def flaw_notes(path: str | Path) -> list[str]:
    flaws = read_catalogue(path).flaws
    count = len({flaw.line for flaw in flaws})
    return [
        f"{Path(path).name}: {count} flawed statement(s) in unused parts were skipped, the first at {flaw}."
        for flaw in flaws[:1]
    ]


@functools.lru_cache(maxsize=8)
def _parse(text: str, kind: str) -> Catalogue:
    import cantools

    from yawline.dbc.catalogue.dbc_file import parse_dbc

    _silence_cantools()
    if kind == "dbc":
        return parse_dbc(text)
    if kind == "sym":  # cantools asks for version 6, which only adds to version 5
        text = re.sub(r"(?m)^FormatVersion *= *5\.0", "FormatVersion=6.0", text) + "\n"
    database = cantools.database.can.Database(strict=False)
    getattr(database, f"add_{kind}_string")(text if kind == "sym" else text.strip())
    return Catalogue([Entry(message) for message in database.messages])


def _silence_cantools() -> None:
    """It warns of repeated names and identifiers, which matter only in the messages that are used."""
    logging.getLogger("cantools").setLevel(logging.ERROR)
