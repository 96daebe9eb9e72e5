"""Statistics of a loop's timing, in memory that does not grow with the run."""

import collections
import math
import os
from collections.abc import Callable

import numpy as np
import numpy.typing as npt

from yawline.hil.timing.pacer import Pacer, await_deadline
from yawline.hil.timing.pacing import now, real_time
from yawline.numerics.settings import Json

Samples = npt.NDArray[np.float64]

PERCENTILES = {"p50": 0.5, "p99": 0.99, "p999": 0.999}
_LOWEST_US = 0.01
_DECADES = 10
_BUCKETS_A_DECADE = 240  # each is under 1 % wide
_BUCKETS_A_BAR = 12
_MAX_WINDOWS = 1000


class Series:
    """Durations over a run: a histogram, and the mean and the maximum in each of at most 1000 windows of time."""

    def __init__(self) -> None:
        self._histogram = np.zeros(_DECADES * _BUCKETS_A_DECADE, np.int64)
        self._window = 0.01
        self._counts, self._sums, self._peaks = np.zeros((3, _MAX_WINDOWS))

    def __len__(self) -> int:
        return int(self._histogram.sum())

    def add(self, times: Samples, seconds: Samples) -> None:
        """Durations, each with its time since the start of the run."""
        if len(times) == 0:
            return
        values_us = np.maximum(seconds, 0.0) * 1e6
        buckets = np.log10(np.maximum(values_us / _LOWEST_US, 1.0)) * _BUCKETS_A_DECADE
        np.add.at(self._histogram, np.minimum(buckets.astype(np.intp), len(self._histogram) - 1), 1)
        while int(times.max() / self._window) >= _MAX_WINDOWS:
            self._widen_windows()
        windows = (np.maximum(times, 0.0) / self._window).astype(np.intp)
        np.add.at(self._counts, windows, 1.0)
        np.add.at(self._sums, windows, values_us)
        np.maximum.at(self._peaks, windows, values_us)

    def percentiles(self) -> dict[str, float]:
        """In microseconds. A percentile is at most 1 % above the true one; the maximum is exact."""
        highest = float(self._peaks.max())
        below = np.cumsum(self._histogram)
        found = {name: int(np.searchsorted(below, math.ceil(part * below[-1]))) for name, part in PERCENTILES.items()}
        values = {name: min(_edge_us(bucket + 1), highest) for name, bucket in found.items()}
        return {name: round(value, 2) for name, value in {**values, "max": highest}.items()}

    def curves(self) -> Json:
        """The histogram and the course over time, for plots."""
        bars = self._histogram.reshape(-1, _BUCKETS_A_BAR).sum(axis=1)
        first, last = np.flatnonzero(bars)[[0, -1]]
        used = np.flatnonzero(self._counts)
        return {
            "edges": [_edge_us(bar * _BUCKETS_A_BAR) for bar in range(first, last + 2)],
            "counts": bars[first : last + 1].tolist(),
            "t": np.round(used * self._window, 3).tolist(),
            "mean": np.round(self._sums[used] / self._counts[used], 2).tolist(),
            "max": np.round(self._peaks[used], 2).tolist(),
        }

    def _widen_windows(self) -> None:
        self._window *= 2.0
        for values, join in ((self._counts, np.add), (self._sums, np.add), (self._peaks, np.maximum)):
            values[:] = np.pad(join(values[::2], values[1::2]), (0, _MAX_WINDOWS // 2))


class Profile:
    """The timing of one process."""

    def __init__(self, period: float, pid: int | None) -> None:
        self.period = period
        self.pid = pid
        self.ticks = 0
        self.overruns = 0
        self.facts: Json = {}
        self.series: dict[str, Series] = collections.defaultdict(Series)
        self._last_woke = np.empty(0)

    def add_ticks(self, due: Samples, woke: Samples, done: Samples) -> None:
        """Ticks, in seconds since the start of the run. One overruns if it ends after the next was due."""
        self.ticks += len(due)
        self.overruns += int(np.count_nonzero(done - due > self.period))
        self.series["wakeup_us"].add(woke, woke - due)
        self.series["exec_us"].add(woke, done - woke)
        wakes = np.concatenate([self._last_woke, woke])
        self.series["jitter_us"].add(wakes[1:], np.abs(np.diff(wakes) - self.period))
        self._last_woke = wakes[-1:]

    def summary(self) -> Json:
        counts = {"pid": self.pid, "period": self.period, "ticks": self.ticks, "overruns": self.overruns}
        return counts | self.facts | {name: series.percentiles() for name, series in self.series.items() if series}

    def curves(self) -> Json:
        return {name: series.curves() for name, series in self.series.items() if series}


def time_bare_loop(
    duration: float = 5.0, period: float = 0.001, realtime: bool = True, interrupted: Callable[[], bool] = bool
) -> Profile:
    """Pace an empty loop as the plant is paced. What shows is the host's own jitter."""
    profile = Profile(period, os.getpid())
    stamps = np.zeros((max(round(duration / period), 1), 3))
    await_deadline.address  # noqa: B018
    with real_time(realtime) as granted:
        start = now() + period
        pacer = Pacer(start, period, catch_up=10 * period)
        for stamp in stamps:
            stamp[:] = (*pacer.wait(), now())
            if interrupted():
                break
    profile.facts["realtime"] = granted
    profile.add_ticks(*(stamps[: pacer.pace.waits] - start).T)
    return profile


def _edge_us(bucket: int) -> float:
    return float(_LOWEST_US * 10.0 ** (bucket / _BUCKETS_A_DECADE))
