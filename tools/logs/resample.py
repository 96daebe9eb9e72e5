"""Causal resampling: each tick holds the newest sample of each column, as a receiver on a bus would."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import numpy.typing as npt

from yawline.tools.logs.log import BLOCK_ROWS, ON_TIME, Floats

Ticks = tuple[Floats, Floats, npt.NDArray[np.bool_]]  # times, a row of values for each, and which of them start anew


class Resampler:
    """Takes rows piece by piece. Ticks run from the first to the last row of each stretch without a gap.

    Only the first `inputs` columns decide where ticks fall, so the others cannot affect an estimate.
    A sample is held for `max_gap`, or for its column's entry in `holds` if that is shorter.
    """

    def __init__(self, step: float, max_gap: float, inputs: int, holds: Sequence[float] = ()) -> None:
        self._step, self._inputs = step, inputs
        self._slack = ON_TIME * step
        self._max_gap = max_gap + self._slack
        self._holds = holds
        self._t: Floats = np.empty(0)
        self._values: Floats = np.empty((0, 0))
        self._origin: float | None = None  # of the stretch that is still open
        self._last = -math.inf  # its newest row
        self._done = 0  # its ticks so far

    def feed(self, t: Floats, values: Floats) -> Iterator[Ticks]:
        keep = self._t >= self._last - self._max_gap - self._step
        self._t = np.concatenate([self._t[keep], t])
        self._values = np.concatenate([self._values[keep], values]) if keep.size else values
        times = t[np.isfinite(values[:, : self._inputs]).any(axis=1)]
        for stretch in np.split(times, np.flatnonzero(np.diff(times) > self._max_gap) + 1) if times.size else ():
            if self._origin is None or stretch[0] - self._last > self._max_gap:
                yield from self._close()
                self._origin = float(stretch[0])
            self._last = float(stretch[-1])
        if t[-1] - self._last > self._max_gap:
            yield from self._close()
            self._last = float(t[-1])
        else:
            # A tick waits until a later row shows that no more samples are due for it.
            yield from self._ticks(self._last - 2 * self._slack)

    def finish(self) -> Iterator[Ticks]:
        """The end of a run. Rows fed after it start afresh, at any time."""
        yield from self._close()
        self._t, self._last = np.empty(0), -math.inf

    def _close(self) -> Iterator[Ticks]:
        yield from self._ticks(self._last + self._slack)
        self._origin, self._done = None, 0

    def _ticks(self, until: float) -> Iterator[Ticks]:
        if self._origin is None:
            return
        end = math.floor((until - self._origin) / self._step) + 1
        for start in range(self._done, end, BLOCK_ROWS):
            counts = np.arange(start, min(start + BLOCK_ROWS, end))
            ticks = self._origin + counts * self._step
            yield ticks, self._held(ticks), counts == 0
        self._done = max(end, self._done)

    def _held(self, ticks: Floats) -> Floats:
        near = slice(*np.searchsorted(self._t, [ticks[0] - self._max_gap, ticks[-1] + self._step]))
        held = np.full((ticks.size, self._values.shape[1]), np.nan)
        for index, column in enumerate(self._values[near].T):
            present = np.isfinite(column)
            if present.any():
                t = self._t[near][present]
                newest = np.searchsorted(t, ticks + self._slack, side="right") - 1
                fresh = (newest >= 0) & (ticks - t[newest] <= min([self._max_gap, *self._holds[index : index + 1]]))
                held[:, index] = np.where(fresh, column[present][newest], np.nan)
        return held
