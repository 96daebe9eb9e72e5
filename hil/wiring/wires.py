"""What a node takes from its buses and gives to them, and a trace of what passed. It is the same on every bus."""

from yawline.dbc.frames import MAILBOX_FRAMES, Frame, Mailbox
from yawline.dbc.layout import MAX_MESSAGES
from yawline.dbc.link import FRAME_BYTES, MAX_READS
from yawline.hil.native.host import MONOTONIC, Host, read_clock
from yawline.hil.native.tape import Tape, append, write
from yawline.hil.wiring.line import line_at
from yawline.numerics.addresses import WORD, address, call, move, viewer
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

NONE = -1
MAX_BUSES = 256  # a frame names its own in a byte


@record
class Key:
    can_id: int = field("", "identifier")
    wildcard: int = field("", "its bits that may be anything")
    bus: int = field("", "number")
    extended: bool = field("", "29 bits")


@record
class Wires:
    listen: int = field("", "address of that kernel")
    deliver: int = field("", "address of that kernel")
    send: int = field("", "address of that kernel")
    timeout: float = field("s", "for `listen`")
    line_count: int = field("", "in use")
    incoming: int = field("", "the first of `keys` are listened for")
    listed: int = field("", "the rest, up to here, are sent; then comes that of commands")
    closing: int = field("", "the key that tells that a period's frames are in, or NONE")
    listen_only: bool = field("", "nothing is sent")
    traced: bool = field("", "the tapes are written")
    takes_commands: bool = field("", "they have a key")
    commanded: bool = field("", "`command` waits")
    heard: int = field("", "frames that this node listens for")
    backlog: int = field("", "and those that had waited too long to be used")
    overflowed: int = field("", "and those that newer ones pushed out")
    sent: int = field("", "frames that the other node listens for")
    oldest: float = field("s", "when the first of `pending` came")
    closings: int = field("", "closing frames; the loop clears it")
    first_closing: float = field("s", "when the first came")
    last_closing: float = field("s", "and the last")
    batches: Tape = field("", "each one's time, whether it was received, and its bytes in `frames`")
    frames: Tape = field("", "the bytes of `Frame`s")
    command: Frame = field("", "the latest")
    pending: Mailbox = field("", "taken from the buses, and not yet delivered")
    keys: Array[Key] = field("", "see `incoming`", shape=MAX_MESSAGES + 1)
    lines: Array[int] = field("", "address of each bus's `Line`", shape=MAX_BUSES)


frame_at = viewer(Frame)


@kernel
def frame_address(mailbox: Mailbox, index: int) -> int:
    return address(mailbox) + WORD + index * FRAME_BYTES


@kernel
def add_frame(mailbox: Mailbox, frame: Frame) -> None:
    move(frame_address(mailbox, mailbox.count), address(frame), FRAME_BYTES)
    mailbox.count += 1


@kernel
def find_key(wires: Wires, frame: Frame, index: int, end: int) -> int:
    while index < end:
        key = wires.keys[index]
        same = key.can_id | key.wildcard == frame.can_id | key.wildcard
        if same & (key.bus == frame.bus) & (key.extended == frame.extended):
            return index
        index += 1
    return NONE


@kernel
def trace(wires: Wires, moment: float, received: float, batch: Mailbox) -> None:
    if wires.traced:
        write(wires.batches, moment)
        write(wires.batches, received)
        write(wires.batches, float(batch.count * FRAME_BYTES))
        append(wires.frames, address(batch) + WORD, batch.count * FRAME_BYTES)


@kernel
def take_frame(wires: Wires, frame: Frame, came: float, too_old: bool) -> None:
    key, pending = find_key(wires, frame, 0, wires.incoming), wires.pending
    if too_old:
        wires.backlog += key != NONE
    elif key != NONE:
        if pending.count == 0:
            wires.oldest = came
        if pending.count == MAILBOX_FRAMES:
            pending.count -= 1
            wires.overflowed += 1
            move(address(pending) + WORD, address(pending) + WORD + FRAME_BYTES, pending.count * FRAME_BYTES)
        add_frame(pending, frame)
        wires.heard += 1
        if key == wires.closing:
            wires.first_closing = wires.first_closing if wires.closings else came
            wires.last_closing, wires.closings = came, wires.closings + 1
    elif find_key(wires, frame, wires.listed, wires.listed + wires.takes_commands) != NONE:
        move(address(wires.command), address(frame), FRAME_BYTES)
        wires.commanded = True


@kernel
def listen(host: Host, wires: Wires) -> None:
    """Take what waits on the buses, after waiting up to `wires.timeout` for a first frame on the main one."""
    for number in range(wires.line_count):
        line = line_at(wires.lines[number])
        for _ in range(MAX_READS):
            line.timeout, wires.timeout, line.got, line.batch.count = wires.timeout, 0.0, False, 0
            call(line.receive, host, line, line.own)
            if host.broken or not line.got:
                break
            for index in range(line.batch.count):
                frame = frame_at(frame_address(line.batch, index))
                frame.bus = number
                take_frame(wires, frame, line.came, line.too_old)
            if line.batch.count:
                trace(wires, line.came, 1.0, line.batch)


@kernel
def deliver(host: Host, wires: Wires, mailbox: Mailbox) -> None:
    """Fill it with the frames that were taken."""
    move(address(mailbox), address(wires.pending), WORD + wires.pending.count * FRAME_BYTES)
    if wires.commanded and mailbox.count < MAILBOX_FRAMES:
        add_frame(mailbox, wires.command)
    wires.pending.count, wires.commanded = 0, False


@kernel
def send(host: Host, wires: Wires, mailbox: Mailbox) -> None:
    """Empty it on to the buses. The main one goes last, because its closing frame starts the other node's tick."""
    moment, number = read_clock(host, MONOTONIC), wires.line_count
    while number > 0 and not wires.listen_only and not host.broken:
        number -= 1
        line = line_at(wires.lines[number])
        line.batch.count = 0
        for index in range(mailbox.count):
            frame = frame_at(frame_address(mailbox, index))
            if frame.bus == number or wires.line_count == 1:
                add_frame(line.batch, frame)
        if line.batch.count:
            call(line.send, host, line, line.own)
            trace(wires, moment, 0.0, line.batch)
        for index in range(line.batch.count):
            frame = frame_at(frame_address(line.batch, index))
            wires.sent += find_key(wires, frame, wires.incoming, wires.listed) != NONE
    mailbox.count = 0
