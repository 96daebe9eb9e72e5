"""The built-in and `math` functions that a kernel may call."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from yawline.firmware_bridge.translator.arithmetic import as_bool, as_float, as_int, binary, call, convert, scalar
from yawline.firmware_bridge.translator.spelling import Precision, float_value, math_name
from yawline.firmware_bridge.translator.values import (
    ANY_INT,
    BOOL,
    FLOAT,
    INT32,
    Level,
    Span,
    SubsetError,
    Type,
    Value,
    derive,
    span_of,
    unify,
)

# Results of these depend on the maths library, and a compiler that works one out itself may round differently.
INEXACT = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    *("exp", "expm1", "log", "log1p", "pow", "hypot"),
)
_TWO_ARGUMENTS = ("atan2", "pow", "hypot", "copysign")
_REWRITTEN_POWERS = (-1.0, -0.5, 0.5, 2.0)


def library_call(function: Any, arguments: list[Value], precision: Precision) -> Value:
    name = getattr(function, "__name__", "this")
    if function in (min, max) and len(arguments) >= 2:
        return functools.reduce(functools.partial(_extreme, name), map(scalar, arguments))
    if function not in _FUNCTIONS:
        raise SubsetError(f"{name}() cannot be called in C. Call a @kernel, or one of: {_ALLOWED}")
    count = 2 if name in _TWO_ARGUMENTS else 1
    if len(arguments) != count:
        raise SubsetError(f"{name}() takes {count} argument{'s' * (count - 1)} here. Correct the call")
    return _FUNCTIONS[function](name, precision, *arguments)


def _extreme(name: str, first: Value, second: Value) -> Value:
    result = unify(first.type, second.type)
    if result.kind is float:
        return call(f"py_{name}", FLOAT, as_float(first), as_float(second))
    if result.kind is bool:
        return binary("&" if name == "min" else "|", first, second)
    bounds = map(min if name == "min" else max, first.type.span, second.type.span)
    span = Span(*bounds)
    result = replace(result, span=span, unbounded=result.unbounded and not span.within(INT32))
    return call(f"py_{name}_int", result, as_int(first), as_int(second))


def _real(name: str, precision: Precision, *arguments: Value) -> Value:
    return call(math_name(name, precision), FLOAT, *map(as_float, arguments))


def _power(name: str, precision: Precision, base: Value, exponent: Value) -> Value:
    if exponent.type.kind is not float or exponent.constant in _REWRITTEN_POWERS or base.constant is not None:
        raise SubsetError("numba rewrites this power, and rounds it differently. Multiply, or use math.sqrt or exp")
    return _real(name, precision, base, exponent)


def _whole(name: str, precision: Precision, value: Value) -> Value:
    if scalar(value).type.kind is not float:
        return as_int(value)
    if name not in ("int", "trunc"):
        value = _real("rint" if name == "round" else name, precision, value)
    return call("py_int", ANY_INT, value)


def _absolute(_name: str, precision: Precision, value: Value) -> Value:
    if scalar(value).type.kind is float:
        return _real("fabs", precision, value)
    span = value.type.span
    if span.low >= 0:
        return value
    result = Type(int, span=span_of(0, -span.low, abs(span.high))) if span.within(INT32) else value.type
    return call("py_abs_int", result if span.within(INT32) else replace(result, span=ANY_INT.span), value)


def _test(name: str, _precision: Precision, value: Value) -> Value:
    return call(f"py_{name}", BOOL, as_float(value))


def _angle(name: str, precision: Precision, value: Value) -> Value:
    factor = math.pi / 180 if name == "radians" else 180 / math.pi
    return binary("*", as_float(value), float_value(factor, precision))


def _length(_name: str, _precision: Precision, value: Value) -> Value:
    if not value.type.shape:
        raise SubsetError(f"len() needs an array and gets {value.type}. Correct the call")
    length = value.type.shape[0]
    return replace(derive(str(length), Type(int, span=Span(length, length)), Level.ATOM, []), constant=length)


_FUNCTIONS: dict[Any, Callable[..., Value]] = {
    abs: _absolute,
    len: _length,
    float: lambda _name, _precision, value: convert(value, FLOAT),
    bool: lambda _name, _precision, value: as_bool(value),
    **dict.fromkeys((int, round, math.floor, math.ceil, math.trunc), _whole),
    **dict.fromkeys((math.isfinite, math.isnan, math.isinf), _test),
    **dict.fromkeys((math.radians, math.degrees), _angle),
    **{getattr(math, name): _real for name in ("sqrt", "fabs", "copysign", *INEXACT)},
    math.pow: _power,
}
_ALLOWED = ", ".join(["min(a, b)", "max(a, b)", *(function.__name__ for function in _FUNCTIONS)])
