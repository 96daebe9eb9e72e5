"""What the rig's two processes tell each other beside the bus: whose turn it is, the active faults, and the end."""

import contextlib
import struct
from collections.abc import Callable
from dataclasses import dataclass

import can

from yawline.dbc.link import unpack_frames
from yawline.hil.bus.ports import Wiring
from yawline.hil.local_bus import LocalBus
from yawline.hil.timing.pacing import now
from yawline.numerics.errors import RunError

POLL_SECONDS = 0.05
TRANSIT_SECONDS = 5.0
_NOTE = struct.Struct("<q????")


@dataclass(frozen=True)
class Note:
    frames: int = 0  # sent so far
    halted: bool = False  # a fault keeps the controller from ticking
    in_reset: bool = False  # and wipes its state
    pausing: bool = False  # after this period a handle waits for its row
    ended: bool = False


class SideChannel:
    def __init__(self, channel: str, closing: contextlib.ExitStack) -> None:
        self._bus = closing.enter_context(LocalBus(channel))

    def tell(self, note: Note) -> None:
        self._bus.send(can.Message(data=_NOTE.pack(*vars(note).values()), is_fd=True))

    def hear(self, timeout: float = 0.0) -> Note | None:
        # A tick asks this, and python-can's `recv` takes several times as long to find nothing.
        received = self._bus.receive_packed(timeout)
        notes = unpack_frames(received[1]) if received else ()
        return Note(*_NOTE.unpack(notes[0][1].data)) if notes else None

    def await_turn(self, wiring: Wiring, stopping: Callable[[], bool]) -> Note:
        """In lockstep: wait for the other side's note, and then for the frames that it has sent."""
        while (note := self.hear(POLL_SECONDS)) is None:
            if stopping():
                return Note(ended=True)
        deadline = now() + TRANSIT_SECONDS
        wiring.listen()
        while wiring.heard < note.frames:
            if now() > deadline:
                raise RunError(
                    f"Frames sent on {wiring.names[0]} did not reach the other process. "
                    "Use a bus that two processes can share, such as yawline:NAME or socketcan:vcan0."
                )
            wiring.listen(0.001)
        return note
