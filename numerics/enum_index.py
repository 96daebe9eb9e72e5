"""Kernels index arrays by members of an IntEnum, which numba does by itself only from 0.68 on."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload


def teach_enum_indices() -> None:
    overload(operator.getitem, strict=False)(_get)
    overload(operator.setitem, strict=False)(_set)


def _get(array: Any, index: Any) -> Any:
    return (lambda array, index: array[_plain(index)]) if _is_by_enum(array, index) else None


def _set(array: Any, index: Any, value: Any) -> Any:
    def set_item(array: Any, index: Any, value: Any) -> None:
        array[_plain(index)] = value

    return set_item if _is_by_enum(array, index) else None


def _parts(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _is_by_enum(array: Any, index: Any) -> bool:
    return isinstance(array, types.Array) and any(isinstance(part, types.IntEnumMember) for part in _parts(index))


def _as_integers(_typing: Any, index: Any) -> Any:
    """A member is held as its value, so only the type changes."""
    plain = types.Tuple([part.dtype if isinstance(part, types.IntEnumMember) else part for part in _parts(index)])

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        is_tuple = isinstance(index, types.BaseTuple)
        return context.make_tuple(
            builder, plain, cgutils.unpack_tuple(builder, arguments[0]) if is_tuple else arguments
        )

    return plain(index), generate


_plain: Any = intrinsic(_as_integers)
