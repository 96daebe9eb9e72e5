"""Random numbers as a function of (seed, stream, index), so that one use never shifts another's sequence."""

import math

import numpy as np

from yawline.numerics.kernel import kernel


@kernel
def _mix(value: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    value = value + np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@kernel
def gaussian(seed: int, stream: int, index: int) -> float:
    """A standard normal number, by Box and Muller."""
    bits = _mix(_mix(_mix(np.uint64(seed)) + np.uint64(stream)) + np.uint64(index))
    radius = (float(bits >> np.uint64(32)) + 0.5) / 4294967296.0
    turn = float(bits & np.uint64(0xFFFFFFFF)) / 4294967296.0
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * turn)
