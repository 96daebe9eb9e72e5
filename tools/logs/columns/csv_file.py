"""Logs that are tables of text: CSV, with or without a logger's preamble, and Racelogic's VBO."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from yawline.dbc.units import INPUTS, REFERENCES
from yawline.numerics.errors import InputError
from yawline.numerics.tables.columns import TIME_NAMES, Column, folded, matching
from yawline.numerics.tables.csv_table import CsvTable
from yawline.numerics.tables.layout import Layout
from yawline.numerics.text_pieces import first_lines
from yawline.tools.logs.columns.rows import Rows
from yawline.tools.logs.log import Floats
from yawline.tools.logs.request import Request

DAY = 86_400.0
VBO_HEAD_LINES = 2000

_USUAL = ("t", "steer", "vx", "ax", "ay", "yaw_rate")
_VBO_OWN = re.compile(r"sats|time|lat|long|velocity|heading|height|vert.vel|solution.type|avi\w+", re.IGNORECASE)


class CsvFile:
    def __init__(self, request: Request) -> None:
        mapped = request.signal_map.signals if request.signal_map else {}
        sources = [source for entry in mapped.values() for source in entry.source]
        self._table = CsvTable(request.path, request.findings.omissions, [*_USUAL, *INPUTS, *REFERENCES, *sources])
        self.columns = self._table.columns
        # MoTeC's and AiM's exports may leave the time out, and state their rate above the table.
        self._rate = math.nan
        for cells in self._table.layout.preamble:
            with contextlib.suppress(ValueError, IndexError):
                self._rate = float(cells[1].replace(",", ".")) if folded(cells[0]) == "sample_rate" else self._rate
        has_time = "t" in mapped or any(matching(self.columns, name) for name in TIME_NAMES)
        by_distance = self.columns[0].unit in ("m", "km", "ft")
        self.timed = not has_time and not by_distance and 0 < self._rate < math.inf

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        done = 0
        for block in self._table.blocks(wanted if time is None else [time, *wanted], clock=time is not None):
            t = (done + np.arange(len(block.values))) / self._rate if time is None else block.values[:, 0]
            done += len(t)
            yield Rows(t, block.values[:, -len(wanted) :], block.share, block.numbers)

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        return math.nan if time is None else self._table.last_value(time)


class VboFile:
    """Its time is the time of day as HHMMSS.ss."""

    timed = True

    def __init__(self, request: Request) -> None:
        self._path = request.path
        sections: dict[str, list[str]] = {}
        lines: list[str] = []
        skipped = 0
        for number, line in enumerate(map(str.strip, first_lines(self._path, VBO_HEAD_LINES)), 1):
            if line.lower() == "[data]":
                skipped = number
                break
            if line.startswith("["):
                lines = sections.setdefault(line.lower(), [])
            elif line:
                lines.append(line)
        names = " ".join(sections.get("[column names]", [])).split()
        if not skipped or "time" not in map(str.lower, names):
            raise InputError(f"{self._path}: a VBO file needs [column names], with time, and [data]. Export it again.")
        self._time = [name.lower() for name in names].index("time")
        # The units are those of the channels after the logger's own. A list that does not add up cannot be placed.
        stated, further = sections.get("[channel units]", []), [n for n in names if not _VBO_OWN.fullmatch(n)]
        units = next(
            (dict(zip(some, stated, strict=True)) for some in (further, names) if len(some) == len(stated)), {}
        )
        for line in sections.get("[header]", []):
            if speed := re.fullmatch(r"velocity +(\S+)", line, re.IGNORECASE):
                units["velocity"] = speed[1]
        # A map that has a scale and no unit converts the unit itself.
        entries = request.signal_map.signals.values() if request.signal_map else ()
        scaled = {folded(source) for entry in entries if entry.scale != 1 for source in entry.source}
        self.columns = [Column(name, "" if folded(name) in scaled else units.get(name, "")) for name in names]
        self._table = CsvTable(self._path, request.findings.omissions, layout=Layout(" ", self.columns, skipped))

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        last, days = math.nan, 0.0
        for block in self._table.blocks([self._time, *wanted]):
            clock = block.values[:, 0]
            with np.errstate(invalid="ignore"):
                sound = (clock >= 0) & (clock < 240_001) & (clock % 10_000 < 6000) & (clock % 100 < 61)
            for row in np.flatnonzero(~sound)[:1]:
                place = self._table.place(block.numbers[row], self._time)
                raise InputError(f"{place}: {clock[row]:g} is no time of day as HHMMSS.ss. Correct it.")
            t = _seconds(clock)
            midnights = days + np.cumsum(np.diff(t, prepend=last) < 3600 - DAY)
            last, days = t[-1], midnights[-1]
            yield Rows(t + DAY * midnights, block.values[:, 1:], block.share, block.numbers)

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        return math.nan  # a time of day does not tell how many days went by


def _seconds(clock: Floats) -> Floats:
    return np.round(clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100, 6)
