"""What all logs with named columns have in common: CSV, MDF4 and MAT."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
import numpy.typing as npt

from yawline.numerics.errors import InputError
from yawline.numerics.settings import suggest
from yawline.tools.logs.log import BLOCK_ROWS, Floats

_WITH_UNIT = re.compile(r"(.+?)\s*[\[(]([^\[\]()]*)[\])]")


@dataclasses.dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""  # as the file states it


@dataclasses.dataclass
class Rows:
    t: Floats  # in the file's own unit
    values: Floats  # a column for each one asked for; NaN where a row has no sample
    numbers: npt.NDArray[np.int64] | None = None  # the rows' numbers in the file


class ColumnFile(Protocol):
    columns: list[Column]
    timed: bool  # the columns carry their own time, in seconds

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]: ...


def split_unit(heading: str) -> Column:
    """'ay [g]' and 'ay (g)' are the column ay, in g."""
    match = _WITH_UNIT.fullmatch(heading)
    return Column(match[1], match[2].strip()) if match else Column(heading)


def matching(columns: Sequence[Column], name: str) -> list[int]:
    """The columns with this name. Letter case, separators and a unit in brackets count only to tell several apart."""
    wanted = split_unit(name.strip())
    found = [index for index, column in enumerate(columns) if _folded(column.name) == _folded(wanted.name)]
    by_unit = [index for index in found if wanted.unit and columns[index].unit == wanted.unit] or found
    return [index for index in by_unit if columns[index].name == wanted.name] or by_unit


def find_column(columns: Sequence[Column], name: str, path: Path, asked_by: str) -> int:
    found = matching(columns, name)
    if len(found) > 1:
        raise InputError(f"{path}: {len(found)} columns are called '{name}'. Rename or remove all but one.")
    if not found:
        remedy = suggest(name, [column.name for column in columns])
        raise InputError(f"{asked_by}: {path} has no column '{name}'. {remedy:.400}")
    return found[0]


def check_order(t: Floats, before: float, place: str, first_sample: int = 1) -> None:
    """Refuse a channel whose time is missing or runs backwards."""
    bad = np.flatnonzero(~(np.diff(t, prepend=before) >= 0))
    if bad.size:
        raise InputError(
            f"{place}: sample {first_sample + bad[0]}: time runs backwards or is missing, at {t[bad[0]]:.10g} s. "
            "Cut the log there, or correct its time."
        )


def interleave(channels: Sequence[Iterator[tuple[Floats, Floats]]]) -> Iterator[Rows]:
    """Channels with their own time stamps, each coming in pieces, as rows in order of time."""
    empty = (np.empty(0), np.empty(0))
    pending = [empty for _ in channels]
    while True:
        pending = [held if held[0].size else next(more, empty) for held, more in zip(pending, channels, strict=True)]
        if not any(t.size for t, _ in pending):
            return
        horizon = min(t[min(t.size, BLOCK_ROWS) - 1] for t, _ in pending if t.size)
        ends = [np.searchsorted(t, horizon, side="right") for t, _ in pending]
        times = np.unique(np.concatenate([t[:end] for (t, _), end in zip(pending, ends, strict=True)]))
        values = np.full((times.size, len(channels)), np.nan)
        for index, ((t, samples), end) in enumerate(zip(pending, ends, strict=True)):
            values[np.searchsorted(times, t[:end]), index] = samples[:end]
            pending[index] = t[end:], samples[end:]
        yield Rows(times, values)


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.casefold())
