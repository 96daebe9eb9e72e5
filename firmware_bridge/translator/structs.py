"""Records as C structs, with numba's layout in float64, and their contents as initialisers."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from yawline.firmware_bridge.translator.spelling import (
    INDENT,
    Precision,
    block_comment,
    comment,
    float_text,
    identifier,
    int_value,
    wrap,
)
from yawline.firmware_bridge.translator.values import SubsetError
from yawline.numerics.errors import InputError
from yawline.numerics.record import Byte
from yawline.numerics.record_fields import Field, choice_name, fields_of, is_choice, is_record

_SCALARS: dict[Any, str] = {float: "real", bool: "bool", Byte: "uint8_t"}


def records_in(*kinds: type) -> list[type]:
    """These records and those inside them, each after its parts."""
    found: dict[type, None] = {}
    for kind in kinds:
        found |= dict.fromkeys(records_in(*(f.kind for f in fields_of(kind) if is_record(f.kind))))
        found[kind] = None
    return list(found)


@functools.cache
def member_name(kind: type, name: str) -> str:
    return identifier(name, {f.name for f in fields_of(kind)} - {name})


def storage_name(kind: Any, names: Mapping[type, str]) -> str:
    return names[kind] if is_record(kind) else _SCALARS.get(kind, "int64_t")


def dimensions(shape: tuple[int, ...]) -> str:
    return "".join(f"[{length}]" for length in shape)


def declare_struct(kind: type, names: Mapping[type, str]) -> str:
    members = {
        f"{storage_name(f.kind, names)} {member_name(kind, f.name)}{dimensions(f.shape)};": _about(f)
        for f in fields_of(kind)
    }
    width = max(map(len, members), default=0)
    body = [f"{INDENT}{code:<{width}} {about}" for code, about in members.items()]
    # C has no empty struct, and numba's empty record has no size to match.
    if not body:
        raise InputError(f"{kind.__module__}: the record {kind.__name__} has no fields. Give it one, or remove it.")
    return "\n".join([*block_comment(kind.__doc__ or ""), "typedef struct {", *body, f"}} {names[kind]};"])


def initialiser(kind: type, value: Any, precision: Precision, depth: int = 1, path: str = "") -> list[str]:
    """The lines between the braces. Arrays lose their trailing zeros, which C fills in."""
    lines = []
    for declared in fields_of(kind):
        start, content = f".{member_name(kind, declared.name)} = ", value[declared.name]
        place = path + declared.name
        if is_record(declared.kind):
            lines += _records(start, declared.kind, content, precision, depth, place)
            continue
        try:
            lines += wrap(f"{start}{_literal(declared.kind, content, precision)},", depth)
        except SubsetError as error:
            raise InputError(f"calibration: {place}: {error}.") from None
        lines[-1] += f" {_about(declared)}" if "[" not in path else ""
    return lines


def _records(start: str, kind: type, content: Any, precision: Precision, depth: int, place: str) -> list[str]:
    if isinstance(content, np.ndarray):
        inner = [
            line
            for index, item in enumerate(_trimmed(content))
            for line in _records(f"[{index}] = ", kind, item, precision, depth + 1, f"{place}[{index}]")
        ]
    else:
        inner = initialiser(kind, content, precision, depth + 1, f"{place}.")
    return [f"{INDENT * depth}{start}{{", *inner, f"{INDENT * depth}}},"]


def _literal(kind: Any, content: Any, precision: Precision) -> str:
    if isinstance(content, np.ndarray):
        return f"{{{', '.join(_literal(kind, item, precision) for item in _trimmed(content))}}}"
    if kind is float:
        return float_text(float(content), precision)
    return str(bool(content)).lower() if kind is bool else int_value(int(content)).text


def _trimmed(array: Any) -> Any:
    count = len(array)
    while count > 1 and not any(array[count - 1].tobytes()):
        count -= 1
    return array[:count]


def _about(declared: Field) -> str:
    text = f"{declared.meaning} [{declared.unit}]" if declared.unit else declared.meaning
    if is_choice(declared.kind):
        text += ": " + ", ".join(f"{member.value} {choice_name(member)}" for member in declared.kind)
    return comment(text)
