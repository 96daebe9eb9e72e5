"""What a record's class declares, for the code that lays records out, checks them or translates them."""

import dataclasses
from enum import IntEnum
from typing import Any, cast


@dataclasses.dataclass(frozen=True)
class Field:
    """One field's declaration. `kind` is the element type where `shape` is not empty."""

    unit: str
    meaning: str
    default: Any
    low: float | None
    high: float | None
    above: float | None
    shape: tuple[int, ...]
    name: str = ""
    kind: Any = None


def is_record(kind: object) -> bool:
    return isinstance(kind, type) and hasattr(kind, "__record_fields__")


def is_choice(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, IntEnum)


def choice_name(member: IntEnum) -> str:
    """An enum member as users write it: `Allocator.ONE_SIDE` is "one-side"."""
    return member.name.lower().replace("_", "-")


def fields_of(cls: type) -> tuple[Field, ...]:
    return cast("tuple[Field, ...]", cast("Any", cls).__record_fields__)
