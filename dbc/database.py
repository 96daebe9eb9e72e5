"""DBC files as they really are, read through cantools."""

import functools
import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING

from yawline.numerics.errors import InputError
from yawline.numerics.text import read_text

if TYPE_CHECKING:
    from cantools.database.can import Database

YAWLINE_DBC = Path(__file__).with_name("yawline.dbc")
TRACTIVE_DBC = YAWLINE_DBC.with_name("tractive.dbc")
AMK_DBC = YAWLINE_DBC.with_name("amk.dbc")
MAX_BYTES = 10_000_000


def load_dbc(path: str | Path) -> "Database":
    """A DBC in UTF-8 or cp1252. Overlapping signals are allowed here, and refused only where they are used."""
    text = read_text(Path(path), MAX_BYTES)
    try:
        database = _parse(text)
    except Exception as error:  # cantools reports a bad attribute with whatever exception it ran into
        place = re.search(r"line (\d+), column (\d+)", str(error))
        if place is None:
            raise InputError(f"{path}: not a usable DBC ({error!r:.100}). Check it in a DBC editor.") from error
        line = (text + "\n").split("\n")[int(place[1]) - 1].strip()
        raise InputError(f"{path}: {place[0]}: not valid DBC: {line!r:.100}. Correct or remove that line.") from error
    return database


@functools.lru_cache(maxsize=8)
def _parse(text: str) -> "Database":
    from cantools.database.can import Database

    # It warns of repeated names and identifiers, which matter only in the messages that are used.
    logging.getLogger("cantools.database.can.database").setLevel(logging.ERROR)
    database = Database(strict=False)
    database.add_dbc_string(text)
    return database
