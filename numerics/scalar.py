"""Small scalar functions for kernels."""

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array

GRAVITY = 9.81  # m/s^2
AIR_DENSITY = 1.2  # kg/m^3


@kernel
def clamp(value: float, low: float, high: float) -> float:
    if value < low:
        return low
    if value > high:
        return high
    return value


@kernel
def sign(value: float) -> float:
    if value > 0.0:
        return 1.0
    if value < 0.0:
        return -1.0
    return 0.0


@kernel
def ramp(value: float, start: float, end: float) -> float:
    """0 at `start`, 1 at `end`, linear between and level outside."""
    return clamp((value - start) / (end - start), 0.0, 1.0)


@kernel
def dead_zone(value: float, width: float) -> float:
    return value - clamp(value, -width, width)


@kernel
def low_pass(previous: float, value: float, step: float, time_constant: float) -> float:
    """One step of a first-order lag, by backward Euler, which is stable at any step."""
    return previous + (value - previous) * step / (time_constant + step)


@kernel
def interpolate(table: Array[float], position: float) -> float:
    """Linear look-up at a fractional index, level beyond both ends."""
    last = len(table) - 1
    if not position > 0.0:
        return table[0]
    if position >= last:
        return table[last]
    index = int(position)
    return table[index] + (position - index) * (table[index + 1] - table[index])


@kernel
def count_down(left: float, step: float) -> float:
    """A timer that ends in the same tick whatever the rounding."""
    return left - step if left > 1.01 * step else 0.0
