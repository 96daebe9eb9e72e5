"""What the rig's two processes tell each other beside the bus: whose turn it is, the active faults, and the end."""

import contextlib
from collections.abc import Callable

import can
import numpy as np

from yawline.dbc.frames import Frame
from yawline.hil.local_bus import LocalBus
from yawline.hil.timing.pacing import now
from yawline.hil.wiring.ports import Wiring
from yawline.numerics.addresses import address_in
from yawline.numerics.errors import RunError
from yawline.numerics.record import bytes_of, dtype_of, field, record

POLL_SECONDS = 0.05
TRANSIT_SECONDS = 5.0


@record
class Note:
    frames: int = field("", "sent so far", default=0)
    halted: bool = field("", "a fault keeps the controller from ticking", default=False)
    in_reset: bool = field("", "and wipes its state", default=False)
    pausing: bool = field("", "after this period a handle waits for its row", default=False)
    ended: bool = field("", "the run is over", default=False)


# It travels as a frame's payload.
NOTE_AT, NOTE_BYTES = address_in(Frame, "payload"), dtype_of(Note).itemsize


class SideChannel:
    def __init__(self, channel: str, closing: contextlib.ExitStack) -> None:
        self.bus = closing.enter_context(LocalBus(channel))

    def tell(self, note: Note) -> None:
        self.bus.send(can.Message(data=bytes_of(note).tobytes(), is_fd=True))

    def hear(self, timeout: float) -> Note | None:
        received = self.bus.receive_packed(timeout)
        return np.frombuffer(received[1], dtype_of(Note), 1, NOTE_AT)[0] if received and received[1] else None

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
