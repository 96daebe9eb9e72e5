"""A compiled loop's ways out: to the system's clocks, and to Python for whatever is rare or has no socket."""

import ctypes
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from yawline.numerics.addresses import address, call, viewer
from yawline.numerics.kernel import Kernel, kernel
from yawline.numerics.record import address_of, bytes_of, dtype_of, field, record

T = TypeVar("T")

CALLS_THE_SYSTEM = sys.platform == "linux"  # elsewhere Python stands in for the system's functions
WALL, MONOTONIC, WORKED = 0, 1, 3  # Linux's CLOCK_REALTIME, CLOCK_MONOTONIC and CLOCK_THREAD_CPUTIME_ID


@record
class Timespec:
    seconds: int = field("s", "whole")
    nanoseconds: int = field("ns", "the rest")


@record
class Host:
    clock: int = field("", "address of clock_gettime")
    sleep: int = field("", "address of nanosleep")
    time: Timespec = field("", "what they give and take")
    called: bool = field("", "another thread has news for the loop")
    stopping: bool = field("", "the loop is to end in good order")
    broken: bool = field("", "Python has raised an exception, so the loop ends and sends nothing more")


@record
class Call:
    """A tick, or a part of one, with its records."""

    function: int = field("", "address")
    setup: int = field("", "address")
    state: int = field("", "address")
    inbox: int = field("", "address")
    outbox: int = field("", "address")


@record
class Calls:
    first: int = field("", "address of the first `Call`")
    end: int = field("", "and after the last")


CALL_BYTES = dtype_of(Call).itemsize
call_at = viewer(Call)


@kernel
def read_clock(host: Host, clock: int) -> float:
    """MONOTONIC is `time.perf_counter`."""
    call(host.clock, int(clock), address(host.time))
    return host.time.seconds + 1e-9 * host.time.nanoseconds


@kernel
def set_time(host: Host, seconds: float) -> None:
    host.time.seconds = int(seconds)
    host.time.nanoseconds = min(int(1e9 * (seconds - int(seconds))), 999_999_999)


@kernel
def run_calls(first: int, end: int) -> None:
    while first < end:
        each = call_at(first)
        call(each.function, each.setup, each.state, each.inbox, each.outbox)
        first += CALL_BYTES


def system_function(name: str) -> int:
    return _address_of_function(getattr(ctypes.CDLL(None), name))


class Bridge:
    """Python's end of one thread's compiled code. It keeps alive whatever that has an address of.

    ctypes loses a KeyboardInterrupt that strikes on the way into a callback, so a main thread catches Ctrl-C itself.
    """

    def __init__(self) -> None:
        self.host = host = Host()
        self._kept: list[object] = []
        self._failure: BaseException | None = None
        self._time = bytes_of(host.time).view(np.int64).data
        if CALLS_THE_SYSTEM:
            host.clock, host.sleep = system_function("clock_gettime"), system_function("nanosleep")
        else:
            host.clock = _address_of_function(self.keep(ctypes.CFUNCTYPE(None, ctypes.c_int)(self._read_clock)))
            host.sleep = self.callback(lambda: time.sleep(self._time[0] + 1e-9 * self._time[1]))

    def keep(self, value: T) -> T:
        self._kept.append(value)
        return value

    def address(self, value: object) -> int:
        return address_of(self.keep(value))

    def callback(self, function: Callable[[], object]) -> int:
        """Its address. An exception in it sets `host.broken`, and is raised when the compiled code has returned."""

        def guarded() -> None:
            try:
                function()
            except BaseException as error:
                self._failure, self.host.broken = self._failure or error, True

        return _address_of_function(self.keep(ctypes.CFUNCTYPE(None)(guarded)))

    def calls(self, calls: Iterable[tuple[int, tuple[object, ...]]]) -> Calls:
        """Each is a function's address, and up to four records or integers."""
        rows = [
            [function, *(r if isinstance(r, int) else self.address(r) for r in records), 0, 0, 0, 0][:5]
            for function, records in calls
        ]
        table = self.keep(np.array(rows, np.int64))
        return Calls(first=table.ctypes.data, end=table.ctypes.data + table.nbytes)

    def bind(self, function: Kernel[..., None], *records: object) -> Callable[[], None]:
        """A call of `function(host, *records)`."""
        bound = function.bind(self.host, *records)

        def run() -> None:
            bound()
            if (failure := self._failure) is not None:
                self._failure, self.host.broken = None, False
                raise failure

        return run

    def _read_clock(self, clock: int) -> None:
        self._time[1], self._time[0] = time.thread_time_ns() if clock == WORKED else time.perf_counter_ns(), 0


def _address_of_function(function: Any) -> int:
    return int.from_bytes(bytes(function), sys.byteorder)
