"""How names, numbers and comments are written in C."""

import math
import re
import textwrap
from collections.abc import Container
from typing import Literal

import numpy as np

from yawline.firmware_bridge.translator.values import FLOAT, INT32, INT64, Level, Span, SubsetError, Type, Value

Precision = Literal["float64", "float32"]

WIDTH = 120
INDENT = "    "

_KEYWORDS = """
    alignas alignof asm auto bool break case char const constexpr continue default do double else enum extern false
    float for goto if inline int long nullptr register restrict return short signed sizeof static static_assert struct
    switch thread_local true typedef typeof union unsigned void volatile while real linux unix i386 near far errno
    math_errhandling fpclassify isfinite isinf isnan isnormal signbit assert offsetof complex
    NULL NAN INFINITY EOF DOMAIN SING OVERFLOW UNDERFLOW TLOSS PLOSS HUGE MAXFLOAT BUFSIZ WIN32 WIN64 WINNT"""
_MATH = """
    acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh drem erf erfc exp exp10 exp2 expm1 fabs fdim
    finite floor fma fmax fmin fmod frexp gamma hypot ilogb j0 j1 jn ldexp lgamma llrint llround log log10 log1p log2
    logb lrint lround modf nan nearbyint nextafter nexttoward pow remainder remquo rint round scalb scalbln scalbn
    significand sin sincos sinh sqrt tan tanh tgamma trunc y0 y1 yn carg cimag conj creal"""
_LIBRARY = """
    abort abs calloc div exit ffs fork free index labs main malloc memcmp memcpy memmove memset printf puts qsort rand
    random remove rename signgam strcmp strcpy strlen system"""
_RESERVED = frozenset(_KEYWORDS.split())
_RESERVED_PATTERN = re.compile(r"(py_|yawline|YAWLINE|FP_|FLT_|DBL_|M_|HUGE_|SIZE_MAX|U?INT\w*_(MIN|MAX|C)$)|\w*_t$")
# What the standard headers declare. A field may have such a name, and a local may if its function does not call it.
LIBRARY_NAMES = frozenset(_LIBRARY.split()) | {name + size for name in _MATH.split() for size in ("", "f", "l")}


def identifier(name: str, taken: Container[str] = ()) -> str:
    """The Python name, changed only where C would not take it."""
    name = re.sub(r"[^A-Za-z0-9_]", lambda match: f"u{ord(match[0]):04x}", name)
    if re.match(r"_[A-Z_]", name):
        name = f"u{name}"
    if name in _RESERVED or _RESERVED_PATTERN.match(name):
        name += "_"
    while name in taken:
        name += "_"
    return name


def math_name(name: str, precision: Precision) -> str:
    return f"{name}f" if precision == "float32" else name


def float_text(number: float, precision: Precision) -> str:
    """The shortest literal that reads back as this number."""
    if not math.isfinite(number):
        return "(real)NAN" if math.isnan(number) else f"{'-' * (number < 0)}(real)INFINITY"
    if precision == "float64":
        return repr(float(number))
    if abs(number) > float(np.finfo(np.float32).max):
        raise SubsetError(f"{number:g} is too large for float32. Keep it under 3e38")
    return f"{float(str(np.float32(number)))!r}f"


def float_value(number: float, precision: Precision) -> Value:
    if precision == "float32" and 0.0 < abs(number) < float(np.finfo(np.float32).tiny):
        raise SubsetError(f"{number:g} is too small for float32. Keep it over 2e-38")
    text = float_text(number, precision)
    return Value(text, FLOAT, Level.ATOM if text[0].isdigit() else Level.UNARY, constant=number)


def int_value(number: int, hexadecimal: bool = False) -> Value:
    span = Span(number, number)
    if not span.within(INT64):
        raise SubsetError(f"{number} does not fit a signed 64-bit int. Use a smaller number")
    wide = abs(number) > INT32.high
    text = f"0x{number:X}" if hexadecimal else str(number)
    if wide:
        text = "INT64_MIN" if number == INT64.low else f"INT64_C({text})"
    level = Level.UNARY if text[0] == "-" else Level.ATOM
    return Value(text, Type(int, span=span, unbounded=wide), level, wide, constant=number)


def comment(text: str) -> str:
    """Any text as a comment on one line. Nothing in it can end the comment or form a trigraph."""
    plain = " ".join(text.split()).encode("ascii", "backslashreplace").decode()
    plain = re.sub(r"[^ -~]", " ", plain)
    return f"/* {re.sub(r'(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[?])(?=[?])', ' ', plain)} */"


def block_comment(text: str) -> list[str]:
    lines = [comment(line)[3:-3] for line in text.strip().splitlines()]
    if len(lines) < 2:
        return [f"/* {line} */" for line in lines]
    return [f"/* {lines[0]}", *(f" * {line}".rstrip() for line in lines[1:]), " */"]


def wrap(code: str, depth: int) -> list[str]:
    """A line of code, indented, and broken at spaces if it is long."""
    first, rest = INDENT * depth, INDENT * (depth + 2)
    if len(first) + len(code) <= WIDTH:
        return [first + code]
    return textwrap.wrap(
        code, WIDTH, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )
