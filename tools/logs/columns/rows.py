"""What all logs with named columns have in common."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
import numpy.typing as npt

from yawline.numerics.errors import InputError
from yawline.numerics.omissions import Omissions
from yawline.numerics.tables.columns import Column
from yawline.tools.logs.log import BLOCK_ROWS, Floats


@dataclasses.dataclass
class Rows:
    t: Floats  # in the file's own unit
    values: Floats  # a column for each one asked for; NaN where a row has no sample
    share: float  # of the file, up to their end
    numbers: npt.NDArray[np.int64] | None = None  # the rows' numbers, where the file is one table


class ColumnFile(Protocol):
    columns: list[Column]
    timed: bool  # the columns carry their own time, in seconds

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]: ...

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        """NaN if it cannot be had quickly."""


def checked(pieces: Iterator[Rows], path: object, name: str, omissions: Omissions) -> Iterator[Rows]:
    """One channel with its own time. That has to run forwards, and the samples that are no numbers are counted."""
    last, done = -np.inf, 0
    for rows in pieces:
        with np.errstate(invalid="ignore"):
            bad = np.flatnonzero(~(np.diff(rows.t, prepend=last) >= 0) | np.isinf(rows.t))
        if bad.size:
            raise InputError(
                f"{path}: {name}: {_place(rows, done, bad[0])}: time runs backwards or is missing, "
                f"at {rows.t[bad[0]]:.10g} s. Cut the log there, or correct its time."
            )
        if (missing := np.flatnonzero(~np.isfinite(rows.values[:, 0]))).size:
            omissions.add(f"value(s) of {name} are missing or invalid", _place(rows, done, missing[0]), missing.size)
        if rows.t.size:
            last, done = rows.t[-1], done + rows.t.size
            yield rows


def _place(rows: Rows, done: int, index: int) -> str:
    return f"sample {done + index + 1}" if rows.numbers is None else f"row {rows.numbers[index]}"


def interleave(channels: Sequence[Iterator[Rows]]) -> Iterator[Rows]:
    """Channels with their own time stamps, each coming in pieces, as rows in order of time."""
    ended = Rows(np.empty(0), np.empty((0, 1)), 1.0)
    pending = [ended for _ in channels]
    while True:
        pending = [held if held.t.size else next(more, ended) for held, more in zip(pending, channels, strict=True)]
        if not any(held.t.size for held in pending):
            return
        horizon = min(held.t[min(held.t.size, BLOCK_ROWS) - 1] for held in pending if held.t.size)
        ends = [np.searchsorted(held.t, horizon, side="right") for held in pending]
        times = np.unique(np.concatenate([held.t[:end] for held, end in zip(pending, ends, strict=True)]))
        values = np.full((times.size, len(channels)), np.nan)
        share = min(held.share for held in pending)
        for index, (held, end) in enumerate(zip(pending, ends, strict=True)):
            values[np.searchsorted(times, held.t[:end]), index] = held.values[:end, 0]
            pending[index] = Rows(held.t[end:], held.values[end:], held.share)
        yield Rows(times, values, share)
