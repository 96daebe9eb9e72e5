"""CSV with a frame a row, as python-can, SavvyCAN and CANedge write it."""

import base64
import re

from yawline.numerics.errors import InputError
from yawline.numerics.tables.cells import DELIMITERS, cells_of
from yawline.tools.logs.frames.frame_file import ERROR_FRAME, REMOTE_FRAME, Heard
from yawline.tools.logs.frames.text_frames import TextFrames, identifier
from yawline.tools.logs.request import Request

HEADER = r"(?=.*time ?stamp)(?=.*\b(id|arbitration_id)\b)(?=.*\b(databytes|d1\b.*\bd2|dlc\W+data)\b)"

_NAMES = {
    "time": ("timestamp", "timestampepoch"),
    "id": ("id", "arbitration_id"),
    "extended": ("extended", "ide"),
    "channel": ("bus", "buschannel"),
    "length": ("len", "datalength"),
    "remote": ("remote", "rtr"),
    "error": ("error",),
    "data": ("databytes", "data", "d1"),
}
_FLAGS = {"0": False, "false": False, "1": True, "true": True}


class CsvFrames(TextFrames):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        place = next((n for n, line in enumerate(self._head) if re.match(HEADER, line, re.IGNORECASE)), 0)
        self._above = set(self._head[: place + 1])
        self._delimiter = max(DELIMITERS[:-1], key=self._head[place].count)
        names = [cell.lower().replace(" ", "") for cell in cells_of(self._head[place], self._delimiter)]
        self._at = {key: names.index(name) for key, choices in _NAMES.items() for name in choices if name in names}
        if missing := {"time", "id", "data"} - self._at.keys():
            raise InputError(
                f"{self._path}: line {place + 1}: this table of frames has no known column for the {min(missing)}. "
                "Export it as a candump log, ASC, or the CSV of python-can, SavvyCAN or CANedge."
            )
        self._data = names[self._at["data"]]

    def _parse(self, line: str) -> Heard | str | None:
        cells = cells_of(line, self._delimiter)
        if line in self._above or not any(cells):
            return None
        named = {key: cells[index] for key, index in self._at.items() if key != "data"}
        if _FLAGS[named.get("error", "0").lower()]:
            return ERROR_FRAME
        if _FLAGS[named.get("remote", "0").lower()]:
            return REMOTE_FRAME
        time, can_id = self._time(named["time"]), identifier(named["id"])
        if self._data == "d1":  # SavvyCAN: a byte a cell, and whole microseconds
            time /= 1e6 if named["time"].lstrip("-").isdigit() else 1.0
            data = bytes(int(cell, 16) for cell in cells[self._at["data"] :][: int(named["length"])])
        else:
            text = cells[self._at["data"]]
            data = bytes.fromhex(text) if self._data == "databytes" else base64.b64decode(text, validate=True)
        if len(data) != int(named.get("length", len(data))):
            raise ValueError(line)
        extended = _FLAGS[named["extended"].lower()] if "extended" in named else can_id > 0x7FF
        return time, int(named["channel"]) if "channel" in named else None, can_id, extended, data
