"""One C function, and what is known of its variables. The facts only grow, until a translation adds nothing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from yawline.firmware_bridge.translator.source import Source
from yawline.firmware_bridge.translator.spelling import Precision
from yawline.firmware_bridge.translator.structs import dimensions, storage_name
from yawline.firmware_bridge.translator.values import INT32, INT64, Span, SubsetError, Type, Value, unify
from yawline.numerics.kernel import Kernel

RESULT = "return"

# A span that keeps growing, as a counter's does, jumps to the next of these so that it settles.
_EXACT_GROWTHS = 3
_LOW_STOPS = (0, -1, -(2**16), INT32.low, INT64.low)
_HIGH_STOPS = (7, 63, 255, 2**16 - 1, INT32.high, INT64.high)


class Scope:
    def __init__(self) -> None:
        self.types: dict[str, Type] = {}
        self.reads: frozenset[str] = frozenset()
        self.writes: frozenset[str] = frozenset()
        self.revision = 0
        self._growths: Counter[str] = Counter()

    def hold(self, name: str, new: Type) -> Type:
        """Note that a variable, a parameter or the RESULT can hold such a value, and give its type so far."""
        old = self.types.get(name)
        if old is not None:
            if name != RESULT and old.kind is not new.kind:
                remedy = "Write 0.0 for a float, not 0" if {old.kind, new.kind} == {int, float} else "Use a new name"
                raise SubsetError(f"{name} holds {old} and then {new}, and a variable keeps one type. {remedy}")
            new = unify(old, new)
            if new.span != old.span:
                self._growths[name] += 1
                if self._growths[name] > _EXACT_GROWTHS:
                    new = replace(new, span=_jump(old.span, new.span))
        self.revision += new != old
        self.types[name] = new
        return new

    def touch(self, reads: frozenset[str], writes: frozenset[str]) -> None:
        if not (reads <= self.reads and writes <= self.writes):
            self.revision += 1
            self.reads |= reads
            self.writes |= writes


def _jump(old: Span, new: Span) -> Span:
    low = old.low if new.low == old.low else next(stop for stop in _LOW_STOPS if stop <= new.low)
    high = old.high if new.high == old.high else next(stop for stop in _HIGH_STOPS if stop >= new.high)
    return Span(low, high)


def declaration(held: Type, name: str, records: Mapping[type, str], parameter: bool = False) -> str:
    """A variable's declaration or, with no name, its type."""
    base = f"{'const ' * held.const}{storage_name(held.kind, records)}"
    if not held.is_reference:
        return f"{'int32_t' if held.kind is int and not held.is_wide else base} {name}".rstrip()
    if parameter and held.shape:
        return f"{base} {name}{dimensions(held.shape)}"
    return f"{base} (*{name}){dimensions(held.shape[1:])}" if held.shape[1:] else f"{base} *{name}"


@dataclass(eq=False)
class Function:
    source: Source
    parameters: list[str]
    variant: str  # what tells it from the kernel's other functions
    name: str
    scope: Scope = field(default_factory=Scope)
    library_calls: set[str] = field(default_factory=set)
    # The revision of its own scope and of each callee's that the text rests on.
    basis: dict["Function", int] = field(default_factory=dict)
    inlined: bool = False  # it unrolls a loop whose number of turns only a caller can know
    text: str = ""

    @property
    def is_current(self) -> bool:
        return bool(self.basis) and all(other.scope.revision == seen for other, seen in self.basis.items())


class CFile(Protocol):
    """What a function's body asks of the file that it goes into."""

    precision: Precision
    file_names: set[str]
    records: dict[type, str]
    in_ram: tuple[tuple[type, str], ...]

    def call(self, kernel: Kernel[..., Any], arguments: list[Type]) -> Function: ...
    def constant(self, written: str, number: Any, value: Value, module: str) -> str: ...
