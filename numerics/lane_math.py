"""Functions for the formulas of lanes.py.

The C library's sine and arctangent take one number at a time, and took half of the plant's step. These have no call
and no branch, and are within three units of the last place. `sin` and `atan` also take a plain float, from Python.
"""

import math
from collections.abc import Sequence

from yawline.numerics.lanes import llvm_function, where

# (atan(t) / t - 1) / t^2 in powers of t^2, interpolated at Chebyshev's points for t up to tan(pi / 8)
_ARCTANGENT = (
    -0.3333333333333333,
    0.1999999999999552,
    -0.14285714284666542,
    0.11111111015256361,
    -0.09090904578123903,
    0.07692183190826087,
    -0.06664511447381948,
    0.0585814891280221,
    -0.0508544973794026,
    0.03923165829558719,
    -0.019176887119062257,
)
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(1, 11))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(1, 11))
# Pi in two parts. The first is short, so that its multiples are exact (Cody and Waite).
_PI_HEAD = round(math.pi * 2**30) / 2**30
_PI_TAIL = math.pi - _PI_HEAD + math.sin(math.pi)


def at_least(value: float, low: float) -> float:
    return where(value < low, low, value)


def at_most(value: float, high: float) -> float:
    return where(value > high, high, value)


def sign(value: float) -> float:
    return where(value > 0.0, 1.0, where(value < 0.0, -1.0, 0.0))


def sqrt(value: float) -> float:
    return llvm_function("sqrt", value)


def exp(value: float) -> float:
    return llvm_function("exp", value)


def atan(value: float) -> float:
    if isinstance(value, float):
        return math.atan(value)
    size = abs(value)
    is_large, is_middling = size > math.tan(3 * math.pi / 8), size > math.tan(math.pi / 8)

    def by_size(small: float, middling: float, large: float) -> float:
        return where(is_large, large, where(is_middling, middling, small))

    rest = by_size(size, size - 1.0, -1.0) / by_size(1.0, size + 1.0, size)
    angle = _times_plus(rest * rest * rest, _polynomial(rest * rest, _ARCTANGENT), rest)
    return llvm_function("copysign", angle + by_size(0.0, math.pi / 4, math.pi / 2), value)


def sin(angle: float) -> float:
    if isinstance(angle, float):
        return math.sin(angle)
    rest, side = _less_half_turns(angle)
    return side * _times_plus(rest * rest * rest, _polynomial(rest * rest, _SINE), rest)


def cos(angle: float) -> float:
    """Near its zeros the error stays that of the last place of 1."""
    rest, side = _less_half_turns(angle)
    return side * _times_plus(rest * rest, _polynomial(rest * rest, _COSINE), 1.0)


def _less_half_turns(angle: float) -> tuple[float, float]:
    """An angle of up to a million turns as one within pi / 2, and -1 where an odd number of half turns went."""
    halves = llvm_function("rint", angle * (1.0 / math.pi))
    side = _times_plus(0.5 * halves - llvm_function("floor", 0.5 * halves), -4.0, 1.0)
    return _times_plus(halves, -_PI_TAIL, _times_plus(halves, -_PI_HEAD, angle)), side


def _times_plus(value: float, factor: float, term: float) -> float:
    return llvm_function("fmuladd", value, factor, term)


def _polynomial(value: float, coefficients: Sequence[float]) -> float:
    """By Estrin's scheme, whose products do not wait for one another."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [_times_plus(value, high, low) for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
    return _polynomial(value * value, [*pairs, *coefficients[2 * len(pairs) :]])
