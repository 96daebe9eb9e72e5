"""Calling a tick by its address from compiled code, so one loop drives numba's tick or the exported C."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _call_tick(_context: Any, address: Any, setup: Any, state: Any, inbox: Any, outbox: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        tick = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in values[1:]])
        builder.call(builder.inttoptr(values[0], tick.as_pointer()), values[1:])

    return types.void(address, setup, state, inbox, outbox), generate


# call_tick(address, setup, state, inbox, outbox), inside a kernel. All four are records.
call_tick: Callable[[int, object, object, object, object], None] = intrinsic(_call_tick)
