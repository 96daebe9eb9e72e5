"""The data processing of the ESC test of FMVSS 126 and UN GTR 8: slowly increasing steer, then sine with dwell.

Signals are evenly sampled, in SI units. `ay` is taken at the centre of gravity, in the road's plane.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from yawline.hil.recording.columns import Samples

G = 9.80665
STEER_CUTOFF = 10.0  # Hz
MOTION_CUTOFF = 6.0  # Hz
ZEROING_RATE = math.radians(75.0)
BEGIN_ANGLE = math.radians(5.0)
EARLY, LATE = 1.0, 1.75  # s after the steering ends
DISPLACEMENT_TIME = 1.07  # s after the steering begins


@dataclass(frozen=True)
class Response:
    """The ratios are magnitudes in per cent of the peak, and None if the yaw rate never follows the reversal."""

    begin: float
    end: float
    peak_yaw_rate: float | None
    early_ratio: float | None
    late_ratio: float | None
    displacement: float


def reference_angle(t: Samples, steer_wheel: Samples, ay: Samples) -> float | None:
    """The steering-wheel angle for 0.3 g, from a line through 0.1 to 0.375 g. None if the ramp stays below that."""
    steer, lateral = (np.abs(_zeroed(t, values, 1.0)) for values in _filtered(t, steer_wheel, ay))
    beyond = np.flatnonzero(lateral > 0.375 * G)
    if not len(beyond):
        return None
    fitted = np.flatnonzero(lateral[: beyond[0]] >= 0.1 * G)
    if len(fitted) < 2:
        return None
    slope, offset = np.polyfit(steer[fitted], lateral[fitted], 1)
    return float((0.3 * G - offset) / slope)


def amplitudes_deg(reference_deg: float) -> list[float]:
    """From 1.5 A in steps of 0.5 A. The last is the larger of 6.5 A and 270 deg, and at most 300 deg."""
    last = round(min(max(6.5 * reference_deg, 270.0), 300.0), 2)
    steps = (round(0.5 * halves * reference_deg, 2) for halves in range(3, math.ceil(2 * last / reference_deg) + 1))
    return [*(amplitude for amplitude in steps if amplitude < last), last]


def assess(t: Samples, steer_wheel: Samples, yaw_rate: Samples, ay: Samples) -> Response | None:
    """One sine-with-dwell run, or None if the signals do not hold a whole one."""
    if len(t) < 50 or not np.isfinite([steer_wheel, yaw_rate, ay]).all():
        return None
    filtered = _filtered(t, steer_wheel, yaw_rate, ay)
    still_until = _steering_starts(t, filtered[0])
    if still_until is None:
        return None
    steer, yaw, lateral = (_zeroed(t, values, still_until) for values in filtered)
    amplitude = float(np.max(np.abs(steer)))
    side = np.sign(steer[np.argmax(np.abs(steer) > 0.5 * amplitude)])
    steer, yaw, lateral = side * steer, side * yaw, side * lateral

    # A quick rack can need less than the rule's 5 deg for the whole manoeuvre.
    begin = _crossing(t, steer, min(BEGIN_ANGLE, 0.5 * amplitude), still_until - 1.0)
    reversal = _crossing(t, -steer, 0.0, begin)
    end = _return_to_centre(t, steer, reversal)
    if not end + LATE <= t[-1]:
        return None
    peak = _first_peak(-yaw[t >= reversal])
    early, late = (peak and 100.0 * abs(float(np.interp(end + wait, t, yaw))) / peak for wait in (EARLY, LATE))
    return Response(begin, end, peak, early, late, _displacement(t, lateral, begin))


@functools.cache
def _butterworth(cutoff: float, rate: float) -> Samples:
    from scipy.signal import butter

    return np.asarray(butter(6, cutoff, fs=rate, output="sos"))


def _filtered(t: Samples, steer_wheel: Samples, *motion: Samples) -> list[Samples]:
    """Sixth-order Butterworth filters, run both ways. Sampling that is too slow for one leaves nothing to remove."""
    from scipy.signal import sosfiltfilt

    rate = round(1.0 / float(t[1] - t[0]), 6)
    pairs = [(steer_wheel, STEER_CUTOFF), *((values, MOTION_CUTOFF) for values in motion)]
    return [
        sosfiltfilt(_butterworth(cutoff, rate), values) if rate > 2 * cutoff else values for values, cutoff in pairs
    ]


def _zeroed(t: Samples, values: Samples, until: float) -> Samples:
    return values - float(np.mean(values[(t >= until - 1.0) & (t <= until)]))


def _steering_starts(t: Samples, steer: Samples) -> float | None:
    """When the steering rate, averaged over 0.1 s, first exceeds 75 deg/s and stays there for 0.2 s."""
    rate = np.abs(np.interp(t + 0.05, t, steer) - np.interp(t - 0.05, t, steer)) / 0.1
    # A small sine never holds 75 deg/s on its first flank; half of its own fastest rate stands in.
    fast = rate > min(ZEROING_RATE, 0.5 * float(np.max(rate)))
    held = np.lib.stride_tricks.sliding_window_view(fast, min(round(0.2 / (t[1] - t[0])) + 1, len(t))).all(axis=1)
    return float(t[np.argmax(held)]) if held.any() else None


def _crossing(t: Samples, values: Samples, level: float, after: float) -> float:
    """When `values` first rise through `level`, interpolated; infinite if they never do."""
    rising = np.flatnonzero((t[1:] > after) & (values[:-1] < level) & (values[1:] >= level))
    if not len(rising):
        return math.inf
    pair = slice(rising[0], rising[0] + 2)
    return float(np.interp(level, values[pair], t[pair]))


def _return_to_centre(t: Samples, steer: Samples, reversal: float) -> float:
    """When the steering is back at zero. A rack with lag only creeps there, so 0.2 % of the amplitude counts."""
    return _crossing(t, steer, 0.002 * float(np.min(steer)), reversal + 0.5)


def _first_peak(values: Samples) -> float | None:
    """The first positive local maximum. A yaw rate that is still growing at the end has its peak there."""
    following = np.append(values[2:], -np.inf)
    peaks = np.flatnonzero((values[1:] > 0.0) & (values[1:] >= values[:-1]) & (values[1:] > following))
    return float(values[peaks[0] + 1]) if len(peaks) else None


def _displacement(t: Samples, lateral: Samples, begin: float) -> float:
    """The double integral from rest, as one integral of (time left) x acceleration."""
    elapsed = np.linspace(0.0, DISPLACEMENT_TIME, 1071)
    return float(np.trapezoid((DISPLACEMENT_TIME - elapsed) * np.interp(begin + elapsed, t, lateral), elapsed))
