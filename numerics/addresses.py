"""Functions and memory by address, inside kernels. Nothing is checked, and Python has to keep them alive.

A kernel that is called by address is compiled once, where one that is called by name is optimised again in each caller.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from yawline.numerics.record import dtype_of, field, record

T = TypeVar("T")

WORD = 8  # bytes
_WORD, _BYTES = ir.IntType(64), ir.IntType(8).as_pointer()


@record
class Number:
    value: float = field("", "any")


def _call(_context: Any, function: Any, *arguments: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        passed = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(_WORD, [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)

    return types.int64(types.int64, types.StarArgTuple.from_types(arguments)), generate


def _address(_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        is_array = isinstance(value, types.Array)
        return builder.ptrtoint(
            context.make_array(value)(context, builder, values[0]).data if is_array else values[0], _WORD
        )

    return types.int64(value), generate


def _move(_context: Any, _target: Any, _source: Any, _size: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        cgutils.raw_memmove(builder, *(builder.inttoptr(value, _BYTES) for value in values[:2]), values[2], 1)

    return types.void(types.int64, types.int64, types.int64), generate


def address_in(kind: type, name: str) -> int:
    """Of a field, from the start of its record."""
    return int(cast("Any", dtype_of(kind)).fields[name][1])


def viewer(kind: type[T]) -> Callable[[int], T]:
    """A function for kernels, which gives the record of this kind at an address."""

    def view(_context: Any, _address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

        return numba.from_dtype(dtype_of(kind))(types.int64), generate

    return cast("Callable[[int], T]", intrinsic(view))


number_at = viewer(Number)
# call(function, *arguments): a C function of records and integers. Its result counts only if it is 64 bits wide.
call: Callable[..., int] = intrinsic(_call)
# Of a record, or of an array in one.
address: Callable[[object], int] = intrinsic(_address)
# To a target, from a source, so many bytes.
move: Callable[[int, int, int], None] = intrinsic(_move)
