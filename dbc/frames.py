"""CAN frames as the ticks see them."""

from yawline.numerics.record import Array, Byte, field, record

MAX_PAYLOAD = 64
MAILBOX_FRAMES = 32


@record
class Frame:
    can_id: int = field("", "identifier, 11 or 29 bits")
    length: int = field("bytes", "payload length")
    bus: Byte = field("", "which of the node's buses carries it; 0 is the main bus")
    extended: bool = field("", "the identifier has 29 bits")
    fd: bool = field("", "a CAN FD frame")
    payload: Array[Byte] = field("", "data bytes", shape=MAX_PAYLOAD)


@record
class Mailbox:
    """The frames that one tick reads, or the frames that it writes."""

    count: int = field("", "frames in use")
    frames: Array[Frame] = field("", "oldest first", shape=MAILBOX_FRAMES)
