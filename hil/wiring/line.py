"""The seam between a node's compiled loop and one bus: a function that receives, and one that sends."""

import can

from yawline.dbc.adapters.habits import failure_text
from yawline.dbc.frames import MAILBOX_FRAMES, Mailbox
from yawline.dbc.link import FRAME_BYTES, Post
from yawline.hil.bus.arrival import ArrivalClock
from yawline.hil.local_bus import LocalBus
from yawline.hil.native.host import Bridge
from yawline.hil.wiring.adapter import Adapter
from yawline.numerics.addresses import viewer
from yawline.numerics.errors import RunError
from yawline.numerics.record import field, record


@record
class Line:
    """Both functions are called with the host, this, and `own`."""

    receive: int = field("", "address; it waits up to `timeout`, and sets `got` if it has filled in the rest")
    send: int = field("", "address; it never waits, and leaves in `batch` those that were not refused")
    own: int = field("", "address of a record of theirs")
    timeout: float = field("s", "see `receive`")
    got: bool = field("", "something came, though perhaps no data frame")
    too_old: bool = field("", "it has waited too long to be acted on")
    came: float = field("s", "when")
    batch: Mailbox = field("", "frames that came together, or are to be sent")


line_at = viewer(Line)


def line_through_python(bridge: Bridge, name: str, bus: LocalBus | Adapter) -> Line:
    line, clock = Line(), ArrivalClock(name)
    post = Post(line.batch)

    def read(timeout: float) -> tuple[float, bytes, bool] | None:
        if isinstance(bus, Adapter):
            return bus.receive_frame(timeout)
        try:
            received = bus.receive_packed(timeout)
        except (can.CanError, OSError) as error:
            raise RunError(failure_text(name, error)) from error
        return received and (clock.came(received[0]), received[1][: MAILBOX_FRAMES * FRAME_BYTES], False)

    def receive() -> None:
        if (received := read(max(float(line.timeout), 0.0))) is not None:
            line.came, frames, line.too_old = received
            post.add_packed(frames)
            line.got = True

    line.receive = bridge.callback(receive)
    line.send = bridge.callback(lambda: post.add_packed(bus.send_packed(post.take_packed())))
    return line
