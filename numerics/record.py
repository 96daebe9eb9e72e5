"""Records: fixed-layout data, declared once as an annotated class.

    @record
    class Gains:
        ki: float = field("N m/rad", "integral gain", default=26000.0, low=0.0)
        kp: Array[float] = field("N m s/rad", "proportional gain at each speed", shape=8)

`Gains(ki=1.0)` makes a numpy record with the C struct's layout, which kernels read and write in place. A field is a
float, an int (64 bits), a bool, an IntEnum, another record, or an `Array` of those or of `Byte`. A record class is
also a field type for settings files, which check values against the declared range.
"""

import ctypes
import dataclasses
import functools
import typing
from collections.abc import Iterator
from typing import Any, Protocol, TypeVar, cast, dataclass_transform, overload

import numpy as np
import numpy.typing as npt

from yawline.numerics.record_fields import Field, fields_of, is_choice, is_record
from yawline.numerics.record_schema import schema_of

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

if typing.TYPE_CHECKING:
    Byte = int
else:
    Byte = np.uint8

_SCALARS: dict[Any, Any] = {float: np.float64, int: np.int64, bool: np.bool_, Byte: np.uint8}


class Array(Protocol[T_co]):
    """A fixed-size array of one or two dimensions. Slices are for host code only."""

    @overload
    def __getitem__(self, index: int | tuple[int, int], /) -> T_co: ...
    @overload
    def __getitem__(self, index: slice, /) -> Any: ...
    def __setitem__(self, index: Any, value: Any, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[T_co]: ...
    def __array__(self) -> npt.NDArray[Any]: ...


def field(
    unit: str,
    meaning: str,
    *,
    default: Any = None,
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
    shape: int | tuple[int, ...] = (),
) -> Any:
    """Declare a field. Without a default it starts at zero, and a settings file has to give it."""
    return Field(unit, meaning, default, low, high, above, (shape,) if isinstance(shape, int) else shape)


@dataclass_transform(kw_only_default=True)
def record(cls: type[T]) -> type[T]:
    """Turn an annotated class into a record type."""
    declared: Any = cls
    declared.__record_fields__ = tuple(_declare(cls, name, hint) for name, hint in typing.get_type_hints(cls).items())
    layout = np.dtype([(f.name, _element_dtype(f.kind), f.shape) for f in fields_of(cls)], align=True)
    # The np.record form gives attribute access but forgets the alignment, so only the plain form may be nested.
    declared.__record_layout__ = layout
    declared.__record_dtype__ = np.dtype((np.record, layout))
    declared.__new__ = _new
    declared.__get_pydantic_core_schema__ = classmethod(lambda kind, _source, _handler: schema_of(kind))
    return cls


def dtype_of(cls: type) -> np.dtype[Any]:
    return cast("np.dtype[Any]", cast("Any", cls).__record_dtype__)


def bytes_of(value: object) -> npt.NDArray[np.uint8]:
    """The record's own memory, writable. It is valid for as long as the record lives."""
    memory = (ctypes.c_uint8 * cast("np.void", value).nbytes).from_address(address_of(value))
    return np.frombuffer(memoryview(memory), np.uint8)


def address_of(value: object) -> int:
    # Not np.asarray(), which copies a record that owns its memory, as an unpickled one does.
    return np.frombuffer(cast("Any", value).data, np.uint8).ctypes.data


def copy_of(value: T) -> T:
    return cast("T", np.frombuffer(bytes_of(value).copy(), cast("np.void", value).dtype)[0])


def _declare(cls: type, name: str, hint: Any) -> Field:
    declared = getattr(cls, name, None)
    place = f"{cls.__name__}.{name}"
    if not isinstance(declared, Field):
        raise TypeError(f"{place}: declare it with field(unit, meaning)")
    if hasattr(np.record, name):
        raise TypeError(f"{place}: numpy records have an attribute of that name; choose another")
    if (typing.get_origin(hint) is Array) != bool(declared.shape):
        raise TypeError(f"{place}: Array[...] and shape= go together")
    return dataclasses.replace(declared, name=name, kind=typing.get_args(hint)[0] if declared.shape else hint)


def _element_dtype(kind: Any) -> Any:
    if is_record(kind):
        return kind.__record_layout__
    return np.int64 if is_choice(kind) else _SCALARS[kind]


@functools.cache
def _default_bytes(cls: type) -> npt.NDArray[np.uint8]:
    holder = np.zeros(1, dtype_of(cls))
    for declared in fields_of(cls):
        if declared.default is not None:
            holder[declared.name] = declared.default
        elif is_record(declared.kind):
            holder[declared.name] = declared.kind()
    return holder.view(np.uint8)


def _new(cls: type, **values: Any) -> Any:
    holder = np.frombuffer(_default_bytes(cls).copy(), dtype_of(cls))
    for name, value in values.items():
        if name not in (holder.dtype.names or ()):
            raise TypeError(f"{cls.__name__} has no field {name!r}")
        holder[name] = value
    return holder[0]
