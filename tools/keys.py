"""The keys of the files that users write, read from the tables and records that check them."""

import json
from collections.abc import Iterator, Mapping
from enum import Enum, IntEnum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from yawline.controller.design.calibrate import Tuning
from yawline.dbc.inverters.inverter_map import InverterMap
from yawline.dbc.signal_map import SignalMap
from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.firmware_bridge.toolchain.target import Board
from yawline.hil.campaign.file import Campaign
from yawline.hil.fmu.settings import FmuPlant
from yawline.hil.scenario import Run
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name, fields_of, is_record
from yawline.numerics.settings import suggest
from yawline.plant.vehicle import Vehicle

FILES: dict[str, type[BaseModel]] = {
    "vehicle": Vehicle,
    "scenario": Run,
    "controller": Tuning,
    "campaign": Campaign,
    "map": SignalMap,
    "inverter": InverterMap,
    "profile": FlashProfile,
    "board": Board,
    "fmu": FmuPlant,
}
# Reading a file fills these in, though its table requires them.
_FILLED_IN = {Run: ("name", "vehicle", "controller"), Campaign: ("name",)}
_BOUNDS = {"ge": "at least", "gt": "over", "le": "at most", "lt": "under"}

Keys = Iterator[tuple[str, str]]


def keys_of(file: str) -> dict[str, str]:
    """Each dotted key with its meaning, range and default. `[]` marks a list of tables, and NAME a name of your own."""
    if file not in FILES:
        raise InputError(f"list keys {file!r:.40}: name one of {', '.join(FILES)}. {suggest(file, FILES)}")
    return dict(_table_keys(FILES[file], "", None))


def _table_keys(table: type[BaseModel], prefix: str, usual: Any) -> Keys:
    for name, field in table.model_fields.items():
        key, kinds = prefix + name, list(_kinds(field.annotation, ""))
        default = _default(field) if usual is None else getattr(usual, name)
        required = usual is None and field.is_required() and name not in _FILLED_IN.get(table, ())
        inner = [(mark, kind) for mark, kind in kinds if is_record(kind) or _is_a(kind, BaseModel)]
        if not inner:
            bounds = {word: getattr(rule, word) for rule in field.metadata for word in _BOUNDS if hasattr(rule, word)}
            yield key, _entry(field.description, [kind for _, kind in kinds], bounds, default, required)
        elif field.description:
            yield key, field.description
        if len(inner) > 1:  # faults, whose keys go by their part
            inner = [(f"[{_literals(kind.model_fields['part'].annotation)[0]}]", kind) for _, kind in inner]
        for mark, kind in inner:
            if other := next((file for file, model in FILES.items() if model is kind), None):
                yield key, f"see `yawline list keys {other}`"
            elif is_record(kind):
                yield from _record_keys(kind, f"{key}{mark}.", default if isinstance(default, np.void) else None)
            else:
                yield from _table_keys(kind, f"{key}{mark}.", default if isinstance(default, kind) else None)


def _record_keys(record: type, prefix: str, usual: Any) -> Keys:
    for field in fields_of(record):
        key, default = prefix + field.name, field.default if usual is None else usual[field.name]
        if is_record(field.kind):
            inner = default if isinstance(default, np.void) else None
            yield from _record_keys(field.kind, f"{key}{'[]' * len(field.shape)}.", inner)
        else:
            meaning = ", ".join(filter(None, (field.meaning, field.unit)))
            bounds = {"ge": field.low, "gt": field.above, "le": field.high}
            if default is not None and _is_a(field.kind, IntEnum) and not field.shape:
                default = field.kind(int(default))
            yield key, _entry(meaning, [field.kind], bounds, default, default is None)


def _default(field: FieldInfo) -> Any:
    return None if field.is_required() else field.get_default(call_default_factory=True)


def _is_a(kind: Any, base: type) -> bool:
    return isinstance(kind, type) and issubclass(kind, base)


def _kinds(annotation: Any, mark: str) -> Iterator[tuple[str, Any]]:
    """The types inside unions, lists and dictionaries, each with what that adds to its key."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _kinds(inner[0], mark)
    elif origin in (Union, UnionType):
        for choice in inner:
            yield from _kinds(choice, mark)
    elif origin is list:
        yield from _kinds(inner[0], f"{mark}[]")
    elif origin is dict:
        yield from _kinds(inner[1], f"{mark}.NAME")
    elif annotation is not NoneType:
        yield mark, annotation


def _entry(meaning: str | None, kinds: list[Any], bounds: Mapping[str, Any], default: Any, required: bool) -> str:
    choices = [choice for kind in kinds for choice in (kind if _is_a(kind, Enum) else _literals(kind))]
    limits = [f"{_BOUNDS[word]} {_written(bound)}" for word, bound in bounds.items() if bound is not None]
    usual = "" if default is None else _written(default)
    absent = "required" if required else "" if usual in ("", '""', "[]", "{}") else f"default {usual}"
    return "; ".join(filter(None, (meaning, " | ".join(map(_written, choices)), ", ".join(limits), absent)))


def _literals(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) is Literal else ()


def _written(value: Any) -> str:
    """As in TOML."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(choice_name(value) if isinstance(value, IntEnum) else value)
