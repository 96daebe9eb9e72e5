"""The exported C, compiled for this computer and called in place of numba's tick."""

import functools
from typing import Any

import cffi

from yawline.controller.tick import controller_tick
from yawline.firmware_bridge.export.c_sources import Tick, tick_sources
from yawline.firmware_bridge.toolchain.host_compiler import shared_library


def c_tick_address(tick: Tick = controller_tick) -> int:
    """The tick in float64 C, for `bind_address` and `call`. It takes the same records as `tick.address`."""
    ffi, library = _load(tick)
    return int(ffi.cast("uintptr_t", library.yawline_run))


@functools.cache  # which also keeps the library loaded
def _load(tick: Tick) -> tuple[Any, Any]:
    ffi = cffi.FFI()
    ffi.cdef("void yawline_run(const void *, void *, void *, void *);")
    with shared_library(tick_sources(tick, "float64")) as path:
        return ffi, ffi.dlopen(str(path))
