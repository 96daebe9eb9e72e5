"""What the translator knows of an expression: its type, the range of an integer, and the memory it touches."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

from yawline.numerics.record import Byte
from yawline.numerics.record_fields import fields_of, is_choice, is_record


class SubsetError(Exception):
    """Code that cannot be translated. The message is the reason and the remedy; the caller adds the place."""


class Span(NamedTuple):
    """Bounds that an integer is proved to keep."""

    low: int
    high: int

    def within(self, other: "Span") -> bool:
        return other.low <= self.low and self.high <= other.high


_NOWHERE: frozenset[str] = frozenset()
INT32 = Span(-(2**31), 2**31 - 1)
INT64 = Span(-(2**63), 2**63 - 1)


def span_of(*numbers: int) -> Span:
    return Span(min(numbers), max(numbers))


class Sign(IntEnum):
    """numba's integer type. Arithmetic on two unsigned values is unsigned, and 64 bits wide."""

    SIGNED = 0
    BYTE = 1
    UNSIGNED = 2


@dataclass(frozen=True)
class Type:
    kind: Any  # float, int, bool or a record class; an array's elements can also be Byte or an IntEnum
    shape: tuple[int, ...] = ()
    span: Span = Span(0, 1)  # noqa: RUF009
    sign: Sign = Sign.SIGNED
    unbounded: bool = False  # made by an operation that fills 64 bits at once, so a sum with it can overflow
    const: bool = False  # part of the calibration

    @functools.cached_property
    def is_reference(self) -> bool:
        return bool(self.shape) or is_record(self.kind)

    @property
    def is_wide(self) -> bool:
        return self.kind is int and not self.span.within(INT32)

    def __str__(self) -> str:
        name: str = self.kind.__name__
        return f"{name}{list(self.shape)}" if self.shape else name


FLOAT = Type(float)
BOOL = Type(bool)
ANY_INT = Type(int, span=INT64, unbounded=True)


@functools.cache
def stored_type(kind: Any, shape: tuple[int, ...], const: bool) -> Type:
    """The type of what is read from a field or an array."""
    if shape or is_record(kind):
        return Type(kind, shape, const=const)
    if kind is Byte:
        return Type(int, span=Span(0, 255), sign=Sign.BYTE)
    return Type(int, span=INT64) if kind is int or is_choice(kind) else Type(kind)


def unify(first: Type, second: Type) -> Type:
    """The type of a value that is one or the other."""
    if first.is_reference or second.is_reference:
        if (first.kind, first.shape) != (second.kind, second.shape):
            raise SubsetError(f"this is {first} one way and {second} the other. Keep to one type")
        return replace(first, const=first.const or second.const)
    if float in (first.kind, second.kind):
        return FLOAT
    if first.kind is second.kind is bool:
        return BOOL
    if {first.sign, second.sign} == {Sign.SIGNED, Sign.UNSIGNED}:
        raise SubsetError("numba makes a float of an unsigned value and an int. Mix the Byte with an int first: b + 0")
    span = span_of(*first.span, *second.span)
    return Type(int, (), span, max(first.sign, second.sign), first.unbounded or second.unbounded)


class Level(IntEnum):
    """How tightly a C expression binds."""

    CHOICE = 0
    LOGIC = 1
    COMPARISON = 2
    BITS = 3
    SUM = 4
    PRODUCT = 5
    UNARY = 6
    ATOM = 7


@dataclass(frozen=True)
class Value:
    text: str
    type: Type
    level: Level = Level.ATOM
    wide: bool = False  # the C expression has 64 bits
    pointer: bool = False  # the C expression points at the record
    constant: float | None = None
    reads: frozenset[str] = frozenset()
    writes: frozenset[str] = frozenset()

    def at(self, level: Level) -> str:
        """The text, as an operand that has to bind at least this tightly."""
        return self.text if self.level >= level else f"({self.text})"


def derive(text: str, result: Type, level: Level, operands: Iterable[Value], wide: bool = False) -> Value:
    """A value computed from operands, in whatever order the C compiler likes."""
    operands = list(operands)
    for index, writer in enumerate(operands):
        if not writer.writes:
            continue
        for other in operands[:index] + operands[index + 1 :]:
            if writer.writes & (other.reads | other.writes):
                raise SubsetError(
                    "a call here changes what the rest of the expression uses, and C may do either first. "
                    "Give the call a line of its own"
                )
    return in_order(text, result, level, operands, wide)


def in_order(text: str, result: Type, level: Level, operands: list[Value], wide: bool = False) -> Value:
    """A value computed from operands that C, too, takes from left to right."""
    reads = writes = _NOWHERE
    for operand in operands:
        reads, writes = reads | operand.reads, writes | operand.writes
    return Value(text, result, level, wide, reads=reads, writes=writes)


@functools.cache
def places(kind: Any, field: str | None) -> frozenset[str]:
    """Names for the memory behind a field or, without one, an element. Arrays of one kind may be the same array."""
    if is_record(kind):
        return frozenset[str]().union(*(places(f.kind, None if f.shape else f.name) for f in fields_of(kind)))
    return frozenset({field or f"{kind.__name__}[]"})
