"""Conversions and operators.

An operator stays a plain C operator where the operands' spans prove that it gives numba's result, in 32 bits if they
allow. Otherwise it becomes one of the `py_` functions of yawline_python.h.
"""

import ast
from dataclasses import replace

from yawline.firmware_bridge.translator.values import (
    ANY_INT,
    BOOL,
    FLOAT,
    INT32,
    INT64,
    Level,
    Sign,
    Span,
    SubsetError,
    Type,
    Value,
    derive,
    span_of,
)

SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_LEVELS = {"+": Level.SUM, "-": Level.SUM, "*": Level.PRODUCT, "/": Level.PRODUCT, "%": Level.PRODUCT}
_EXACT_IN_FLOAT = Span(0, 2**53)
_NOT_NEGATIVE = Span(0, INT64.high)


def scalar(value: Value) -> Value:
    if value.type.is_reference:
        raise SubsetError(f"{value.type} is used as a number. Loop over the elements or name a field")
    return value


def call(function: str, result: Type, *arguments: Value) -> Value:
    """A call of a C function whose integer result, if any, has 64 bits."""
    text = f"{function}({', '.join(argument.text for argument in arguments)})"
    return derive(text, result, Level.ATOM, arguments, wide=result.kind is int)


def cast(name: str, value: Value, result: Type) -> Value:
    return derive(f"({name}){value.at(Level.UNARY)}", result, Level.UNARY, [value], wide=name == "int64_t")


def as_float(value: Value) -> Value:
    if scalar(value).type.kind is float:
        return value
    converted = call("py_float", FLOAT, value) if value.type.is_wide else cast("real", _narrow(value), FLOAT)
    return replace(converted, constant=value.constant)


def as_int(value: Value) -> Value:
    """An int or a bool where an int is needed."""
    if scalar(value).type.kind is float:
        raise SubsetError("this needs an int and gets a float. Convert it with int()")
    return value if value.type.kind is int else cast("int32_t", value, Type(int))


def as_bool(value: Value) -> Value:
    if scalar(value).type.kind is bool:
        return value
    return derive(f"{value.at(Level.SUM)} != 0", BOOL, Level.COMPARISON, [value])


def convert(value: Value, target: Type) -> Value:
    """The value as it is put into a variable, parameter or result of this type."""
    if target.is_reference:
        if target.shape or value.pointer:
            return value
        return replace(value, text=f"&{value.text}", level=Level.UNARY, pointer=True)
    if target.kind is int:
        return as_int(value) if target.is_wide else _narrow(as_int(value))
    return as_float(value) if target.kind is float else as_bool(value)


def compare(symbol: str, left: Value, right: Value) -> Value:
    kinds = (scalar(left).type.kind, scalar(right).type.kind)
    if float in kinds:
        left, right = as_float(left), as_float(right)
    elif int in kinds:
        left, right = as_int(left), as_int(right)
    level = Level.ATOM if kinds == (bool, bool) else Level.SUM
    return derive(f"{left.at(level)} {symbol} {right.at(level)}", BOOL, Level.COMPARISON, [left, right])


def negate(value: Value) -> Value:
    constant = None if value.constant is None else -value.constant
    if scalar(value).type.kind is float:
        return replace(derive(f"-{value.at(Level.ATOM)}", FLOAT, Level.UNARY, [value]), constant=constant)
    value = as_int(value)
    if value.type.unbounded or value.type.sign:
        return binary("-", Value("0", Type(int, span=Span(0, 0), sign=value.type.sign)), value)
    result = Type(int, span=_in_64_bits(Span(-value.type.span.high, -value.type.span.low)))
    value = _widen(value) if result.is_wide else value
    return replace(derive(f"-{value.at(Level.ATOM)}", result, Level.UNARY, [value], value.wide), constant=constant)


def invert(value: Value) -> Value:
    if scalar(value).type.kind is not int or value.type.sign:
        raise SubsetError("~ needs an int. Use `not` on a bool, and mix a Byte with an int first: b + 0")
    result = replace(value.type, span=Span(~value.type.span.high, ~value.type.span.low))
    return derive(f"~{value.at(Level.ATOM)}", result, Level.UNARY, [value], value.wide)


def binary(symbol: str, left: Value, right: Value) -> Value:
    kinds = (scalar(left).type.kind, scalar(right).type.kind)
    if symbol in ("&", "|", "^") and kinds == (bool, bool):
        return cast("bool", _infix(symbol, as_int(left), as_int(right), Type(int)), BOOL)
    if symbol == "/" or (float in kinds and symbol in ("+", "-", "*")):
        return _infix(symbol, as_float(left), as_float(right), FLOAT)
    if float in kinds and symbol in ("//", "%"):
        return call("py_floor_divide" if symbol == "//" else "py_modulo", FLOAT, as_float(left), as_float(right))
    result = _INTEGER[symbol](symbol, as_int(left), as_int(right))
    signs = [Sign.BYTE if side.type.kind is bool else side.type.sign for side in (left, right)]
    if (left.type.sign or right.type.sign) and signs[0] and (signs[1] or symbol in ("<<", ">>")):
        if not result.type.span.within(_EXACT_IN_FLOAT):
            raise SubsetError("numba does this unsigned, and it could wrap. Mix the Byte with an int first: b + 0")
        result = replace(result, type=replace(result.type, sign=Sign.UNSIGNED))
    if left.constant is not None and right.constant is not None and result.type.span.low == result.type.span.high:
        result = replace(result, constant=result.type.span.low)
    return result


def _infix(symbol: str, left: Value, right: Value, result: Type, needs_64_bits: bool = False) -> Value:
    wide = left.wide or (right.wide and symbol not in ("<<", ">>"))
    if (needs_64_bits or result.is_wide) and not wide:
        left, wide = _widen(left), True
    level = _LEVELS.get(symbol, Level.BITS)
    # Compilers warn of any mixture with a bit operator that is not in parentheses.
    first, second = (Level.UNARY, Level.UNARY) if level is Level.BITS else (level, Level(level + 1))
    return derive(f"{left.at(first)} {symbol} {right.at(second)}", result, level, [left, right], wide)


def _widen(value: Value) -> Value:
    return value if value.wide else cast("int64_t", value, value.type)


def _narrow(value: Value) -> Value:
    return cast("int32_t", value, value.type) if value.wide else value


def _in_64_bits(span: Span) -> Span:
    return Span(*(min(max(bound, INT64.low), INT64.high) for bound in span))


def _sum(symbol: str, left: Value, right: Value) -> Value:
    a, b = left.type.span, right.type.span
    span = Span(a.low + b.low, a.high + b.high) if symbol == "+" else Span(a.low - b.high, a.high - b.low)
    unbounded = left.type.unbounded or right.type.unbounded
    if unbounded and not span.within(INT64):
        return call("py_add" if symbol == "+" else "py_subtract", ANY_INT, left, right)
    # Counts and indices stay plain sums: past 64 bits numba has no defined result either.
    return _infix(symbol, left, right, Type(int, span=_in_64_bits(span), unbounded=unbounded))


def _product(symbol: str, left: Value, right: Value) -> Value:
    span = span_of(*(a * b for a in left.type.span for b in right.type.span))
    if not span.within(INT64):
        return call("py_multiply", ANY_INT, left, right)
    return _infix(symbol, left, right, Type(int, span=span, unbounded=not span.within(INT32)))


def _division(symbol: str, left: Value, right: Value) -> Value:
    a, b = left.type.span, right.type.span
    if symbol == "%":
        result = Type(int, span=span_of(0, b.low + (b.low < 0), b.high - (b.high > 0)))
    else:
        result = replace(left.type, span=span_of(0, *a), sign=Sign.SIGNED) if b.low >= 0 else ANY_INT
    if a.low >= 0 and b.low > 0 and a.within(INT32) and b.within(INT32):
        return _infix(symbol[0], _narrow(left), _narrow(right), result)
    return call("py_modulo_int" if symbol == "%" else "py_floor_divide_int", result, left, right)


def _bitwise(symbol: str, left: Value, right: Value) -> Value:
    spans = (left.type.span, right.type.span)
    masks = [span.high for span in spans if span.low >= 0]
    limit = 1 << max((~bound if bound < 0 else bound).bit_length() for span in spans for bound in span)
    span = Span(0, min(masks)) if symbol == "&" and masks else Span(0 if len(masks) == 2 else -limit, limit - 1)
    unbounded = (left.type.unbounded or right.type.unbounded) and not span.within(INT32)
    return _infix(symbol, left, right, Type(int, span=span, unbounded=unbounded))


def _shift(symbol: str, left: Value, right: Value) -> Value:
    if not right.type.span.within(Span(0, 63)):
        if symbol == "<<":
            return call("py_shift_left", ANY_INT, left, right)
        right = _bitwise("&", right, Value("63", Type(int, span=Span(63, 63))))
    a, b = left.type.span, right.type.span
    span = span_of(*(value << count if symbol == "<<" else value >> count for value in a for count in b))
    if symbol == "<<" and not span.within(_NOT_NEGATIVE):
        return call("py_shift_left", Type(int, span=span) if span.within(INT32) else ANY_INT, left, right)
    unbounded = (symbol == "<<" or left.type.unbounded) and not span.within(INT32)
    return _infix(symbol, left, right, Type(int, span=span, unbounded=unbounded), needs_64_bits=b.high > 31)


_INTEGER = {
    "+": _sum,
    "-": _sum,
    "*": _product,
    "//": _division,
    "%": _division,
    "&": _bitwise,
    "|": _bitwise,
    "^": _bitwise,
    "<<": _shift,
    ">>": _shift,
}
