"""Records as tables in settings files: the checks come from the fields' declarations."""

from enum import IntEnum
from typing import Any

import numpy as np
from pydantic import GetPydanticSchema
from pydantic_core import CoreSchema, core_schema

from yawline.numerics.record_fields import Field, choice_name, fields_of, is_choice, is_record


def schema_of(cls: type) -> CoreSchema:
    """Validate a table (or an existing record) into a new record, and write a record back as a table."""
    table = core_schema.typed_dict_schema(
        {f.name: core_schema.typed_dict_field(_field_schema(f), required=_required(f)) for f in fields_of(cls)},
        extra_behavior="forbid",
    )
    return core_schema.no_info_before_validator_function(
        lambda value: table_of(cls, value) if isinstance(value, np.void) else value,
        core_schema.no_info_after_validator_function(lambda values: cls(**values), table),
        serialization=core_schema.plain_serializer_function_ser_schema(lambda value: table_of(cls, value)),
    )


def table_of(cls: type, value: Any) -> dict[str, Any]:
    """A record as plain TOML values."""
    return {f.name: _plain(f.kind, value[f.name]) for f in fields_of(cls)}


def _choice_schema(kind: type[IntEnum]) -> CoreSchema:
    members = {choice_name(member): member for member in kind}
    return core_schema.no_info_before_validator_function(
        lambda value: choice_name(value) if isinstance(value, kind) else value,
        core_schema.no_info_after_validator_function(members.__getitem__, core_schema.literal_schema(list(members))),
        serialization=core_schema.plain_serializer_function_ser_schema(lambda value: choice_name(kind(value))),
    )


# `law: Annotated[Law, BY_NAME]` in a settings model reads and writes the member's name.
BY_NAME = GetPydanticSchema(lambda kind, _handler: _choice_schema(kind))


def _required(declared: Field) -> bool:
    if is_record(declared.kind):
        return any(_required(inner) for inner in fields_of(declared.kind))
    return declared.default is None


def _field_schema(declared: Field) -> CoreSchema:
    schema = _element_schema(declared)
    for length in reversed(declared.shape):
        schema = core_schema.list_schema(schema, min_length=length, max_length=length)
    return schema


def _element_schema(declared: Field) -> CoreSchema:
    limits: dict[str, Any] = {"ge": declared.low, "le": declared.high, "gt": declared.above}
    if is_record(declared.kind):
        return schema_of(declared.kind)
    if is_choice(declared.kind):
        return _choice_schema(declared.kind)
    if declared.kind is bool:
        return core_schema.bool_schema(strict=True)
    if declared.kind is float:
        return core_schema.float_schema(strict=True, allow_inf_nan=False, **limits)
    storage = np.iinfo(np.int64 if declared.kind is int else np.uint8)
    return core_schema.int_schema(
        strict=True,
        ge=storage.min if declared.low is None else int(declared.low),
        le=storage.max if declared.high is None else int(declared.high),
    )


def _plain(kind: Any, value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [_plain(kind, item) for item in value]
    if is_record(kind):
        return table_of(kind, value)
    return choice_name(kind(int(value))) if is_choice(kind) else value.item()
