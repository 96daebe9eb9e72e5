"""The time of day, finely on every system."""

import ctypes
import sys
import time

_FROM_1601_TO_1970 = 116_444_736_000_000_000  # in Windows' units of 100 ns

if sys.platform == "win32":
    _read_precisely = ctypes.WinDLL("kernel32").GetSystemTimePreciseAsFileTime

    def wall_time() -> float:
        """Before Python 3.13, `time.time` moves in steps of 15.6 ms there."""
        count = ctypes.c_uint64()
        _read_precisely(ctypes.byref(count))
        return (count.value - _FROM_1601_TO_1970) / 1e7

else:
    wall_time = time.time
