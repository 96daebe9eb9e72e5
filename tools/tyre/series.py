"""Filters for a log that may have gaps. None of them shifts a signal in time, and none reaches across a gap."""

import functools
import itertools
from collections.abc import Callable

import numpy as np
import numpy.typing as npt
from scipy.signal import butter, detrend, sosfiltfilt

from yawline.tools.logs.log import Floats

Flags = npt.NDArray[np.bool_]

STEP = 0.01  # s
CUTOFF = 5.0  # Hz, as in Mosconi (2022), chapter 2


def stretches(starts: Flags) -> list[slice]:
    return [slice(*ends) for ends in itertools.pairwise([*np.flatnonzero(starts).tolist(), len(starts)])]


def spans(flags: Flags, starts: Flags) -> list[slice]:
    """Each unbroken run of set flags."""
    changes = starts | np.append(True, flags[1:] != flags[:-1])
    return [rows for rows in stretches(changes) if flags[rows.start]]


def by_stretch(change: Callable[[Floats], Floats], values: Floats, starts: Flags) -> Floats:
    return np.concatenate([change(values[rows]) for rows in stretches(starts)])


@functools.lru_cache(maxsize=16)
def _low_pass(cutoff: float) -> Floats:
    return np.asarray(butter(4, cutoff, fs=1 / STEP, output="sos"))


def smooth(values: Floats, starts: Flags, cutoff: float = CUTOFF) -> Floats:
    sections = _low_pass(cutoff)
    padding = round(3 / cutoff / STEP)
    return by_stretch(lambda x: sosfiltfilt(sections, x, axis=0, padlen=min(padding, len(x) - 1)), values, starts)


def rate(values: Floats, starts: Flags) -> Floats:
    return by_stretch(lambda x: np.gradient(x, STEP, axis=0), values, starts)


def delayed(values: Floats, starts: Flags, seconds: float) -> Floats:
    def shifted(x: Floats) -> Floats:
        rows = np.arange(len(x))
        return np.apply_along_axis(lambda column: np.interp(rows - seconds / STEP, rows, column), 0, x)

    return by_stretch(shifted, values, starts)


def quick_part(values: Floats, starts: Flags, cutoff: float) -> Floats:
    """What lies above the cutoff."""
    level = by_stretch(lambda x: detrend(x, axis=0), values, starts)
    return level - smooth(level, starts, cutoff)


def integral(values: Floats) -> Floats:
    return STEP * (np.cumsum(values) - values / 2)
