"""Counting the instructions that an emulated core executes, by function."""

import bisect
import collections
import ctypes
import functools
from typing import Any

import numpy as np

from yawline.firmware_bridge.emulator.chip import Chip
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD
from yawline.numerics.errors import require_extra

_FLASH_START = EMULATED_BOARD.flash_start
_HALFWORDS = EMULATED_BOARD.flash_size // 2
_FIRST_WIDE = 0xE800  # a Thumb instruction whose first halfword is at least this has a second one
# The hook's one table: the total, each halfword's count, and the flash itself.
_COUNTS, _CODE = 1, 1 + _HALFWORDS


class InstructionCounter:
    """Counts from now on, for as long as the flash does not change. Instructions that an IT block skips count too."""

    def __init__(self, chip: Chip) -> None:
        unicorn = require_extra("unicorn.unicorn_py3.unicorn", "ecu")
        self._table = np.zeros(_CODE + _HALFWORDS, np.int64)
        self._table[_CODE:] = np.frombuffer(chip.flash.content, "<u2")
        # unicorn's own hook_add takes only Python functions, which would make a run fifty times slower.
        unicorn.uclib.uc_hook_add(
            chip.core._uch,
            ctypes.byref(ctypes.c_size_t()),
            unicorn.uc.UC_HOOK_BLOCK,
            ctypes.c_void_p(_block_hook().address),
            ctypes.c_void_p(self._table.ctypes.data),
            ctypes.c_uint64(_FLASH_START),
            ctypes.c_uint64(_FLASH_START + 2 * _HALFWORDS - 1),
        )
        chip.core.hook_memory = self._table  # it has to live as long as the core
        chip.forget_translations()

    @property
    def total(self) -> int:
        return int(self._table[0])

    def clear(self) -> None:
        self._table[:_CODE] = 0

    def by_function(self, functions: dict[int, str]) -> dict[str, int]:
        """Largest first. What the compiler inlined counts for its caller."""
        starts, counts = sorted(functions), self._table[_COUNTS:_CODE]
        totals: collections.Counter[str] = collections.Counter()
        for halfword in np.flatnonzero(counts).tolist():
            start = starts[bisect.bisect_right(starts, _FLASH_START + 2 * halfword) - 1]
            totals[functions[start]] += int(counts[halfword])
        return dict(totals.most_common())


def _count_block(_core: Any, address: int, size: int, table: Any) -> None:
    halfword = (address - _FLASH_START) >> 1
    end = halfword + (size >> 1)
    while halfword < end:
        table[0] += 1
        table[_COUNTS + halfword] += 1
        halfword += 2 if table[_CODE + halfword] >= _FIRST_WIDE else 1


@functools.cache
def _block_hook() -> Any:
    import numba

    return numba.cfunc("void(voidptr, int64, uint32, CPointer(int64))")(_count_block)
