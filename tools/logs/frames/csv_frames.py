"""CSV with a frame a row, as python-can, SavvyCAN and CANedge write it."""

import base64
import contextlib
import re

from yawline.numerics.errors import InputError
from yawline.numerics.tables.cells import DELIMITERS, cells_of, plain_number
from yawline.tools.logs.frames.frame_file import ERROR_FRAME, REMOTE_FRAME, Heard
from yawline.tools.logs.frames.text_frames import TextFrames, identifier
from yawline.tools.logs.request import Request

HEADER = (
    r"(?=.*time ?stamp)(?=.*\b(id|arbitration_id)\b)(?=.*\b(databytes|d1\b.*\bd2|d2\b.*\bd1|dlc\W+data|data\W+dlc)\b)"
)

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
        self._bytes = [names.index(f"d{number}") for number in range(1, 65) if f"d{number}" in names]
        # SavvyCAN has a byte a cell, and counts whole microseconds unless it was told to show seconds.
        self._ticks_a_second, times = 1.0, []
        for line in self._head[place + 1 :] if self._bytes else ():
            with contextlib.suppress(ValueError, IndexError):
                times.append(self._time(plain_number(cells_of(line, self._delimiter)[self._at["time"]])))
        if self._bytes and all(time.is_integer() for time in times):
            self._ticks_a_second = 1e6

    def _parse(self, line: str) -> Heard | str | None:
        cells = cells_of(line, self._delimiter)
        if line in self._above or not any(cells):
            return None
        if ".0" in line:  # a spreadsheet's whole numbers
            cells = [cell.removesuffix(".0") for cell in cells]
        named = {key: cells[index] for key, index in self._at.items() if key != "data"}
        if _FLAGS[named.get("error", "0").lower()]:
            return ERROR_FRAME
        if _FLAGS[named.get("remote", "0").lower()]:
            return REMOTE_FRAME
        stamp = named["time"] if named["time"].replace(".", "", 1).isdigit() else plain_number(named["time"])
        time, can_id = self._time(stamp) / self._ticks_a_second, identifier(named["id"])
        if self._bytes:
            data = bytes(int(cells[index], 16) for index in self._bytes[: int(named["length"])])
        else:
            text = cells[self._at["data"]]
            data = bytes.fromhex(text) if self._data == "databytes" else base64.b64decode(text, validate=True)
        if len(data) != int(named.get("length", len(data))):
            raise ValueError(line)
        extended = _FLAGS[named["extended"].lower()] if "extended" in named else can_id > 0x7FF
        return time, int(named["channel"]) if "channel" in named else None, can_id, extended, data
