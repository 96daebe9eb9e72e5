"""Bytes that compiled code appends and Python takes away."""

import numpy as np

from yawline.hil.native.host import Bridge
from yawline.numerics.addresses import WORD, call, move, number_at
from yawline.numerics.kernel import kernel
from yawline.numerics.record import bytes_of, field, record

FIRST_BYTES = 2**16  # a usual page fits


@record
class Tape:
    used: int = field("bytes", "so far")
    room: int = field("bytes", "of its memory")
    start: int = field("", "address of that")
    grow: int = field("", "address of a function that makes room for `used`")


@kernel
def extend(tape: Tape, size: int) -> int:
    """Returns the address of the new bytes."""
    tape.used += size
    if tape.used > tape.room:
        call(tape.grow)
    return tape.start + tape.used - size


@kernel
def append(tape: Tape, source: int, size: int) -> None:
    move(extend(tape, size), source, size)


@kernel
def write(tape: Tape, value: float) -> None:
    number_at(extend(tape, WORD)).value = value


class Reel:
    """A tape's memory."""

    def __init__(self, bridge: Bridge, tape: Tape) -> None:
        self._tape, self._used = tape, bytes_of(tape).view(np.int64).data
        self._memory = np.zeros(0, np.uint8)
        tape.grow = bridge.callback(self._grow)
        self._grow()

    def __len__(self) -> int:
        return self._used[0]

    def take(self) -> bytes:
        used, self._used[0] = self._used[0], 0
        return self._memory.data[:used].tobytes()

    def _grow(self) -> None:
        self._memory = np.resize(self._memory, max(2 * len(self), FIRST_BYTES))
        self._memory[len(self) :] = 0  # touched now, so that no tick meets a page fault
        self._tape.start, self._tape.room = self._memory.ctypes.data, len(self._memory)
