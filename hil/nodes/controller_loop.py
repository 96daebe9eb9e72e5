"""The controller node's compiled loop: wait, receive, tick, send and time-stamp. It knows the tick only by address."""

from yawline.dbc.link import FRAME_BYTES
from yawline.hil.native.host import CALL_BYTES, MONOTONIC, Calls, Host, read_clock, run_calls
from yawline.hil.native.tape import append, write
from yawline.hil.nodes.side_channel import NOTE_AT, NOTE_BYTES, Note
from yawline.hil.recording.book import Book, note_tick, turn_if_full
from yawline.hil.timing.pacer import Pace
from yawline.hil.wiring.line import line_at
from yawline.hil.wiring.wires import Wires
from yawline.numerics.addresses import WORD, address, call, move
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

GRACE = 0.5  # periods that a tick waits for frames that are late


@record
class ControllerLoop:
    tick: int = field("", "address of `tick_once`")
    wait: int = field("", "address of `await_frames` or `await_own_time`")
    await_deadline: int = field("", "address of that kernel")
    attend: int = field("", "address of what answers `host.called`")
    restart: int = field("", "address of what wipes the controller's state")
    blocks: Calls = field("", "the tick")
    take_command: Calls = field("", "before it, if the inbox has an XCP request")
    warm_up: Calls = field("", "the last tick once more, on records of its own")
    last_inbox: int = field("", "address of the mailbox that this reads")
    inbox: int = field("", "address")
    outbox: int = field("", "address")
    row: int = field("", "address of the controller's log")
    row_bytes: int = field("bytes", "its size")
    side_channel: int = field("", "address of its `Line`, or 0 without a plant")
    note: Note = field("", "the plant's latest")
    in_reset: bool = field("", "in the last tick")
    periods: int = field("", "after which it ends; -1 for never")
    ticks: int = field("", "so far")
    pace: Pace = field("", "when following frames, `deadline` is when it stops waiting for them")
    expected: float = field("s", "when the next frames should come")
    alert: float = field("s", "either side of that, it polls")
    timeouts: int = field("", "ticks without frames")
    skipped: int = field("", "periods without a tick")


@kernel
def tick_once(host: Host, wires: Wires, book: Book, loop: ControllerLoop) -> None:
    due, woke = loop.pace.due, loop.pace.woke
    if loop.note.in_reset and not loop.in_reset:
        call(loop.restart)
    loop.in_reset = loop.note.in_reset
    if loop.note.halted:
        wires.pending.count, wires.commanded = 0, False
    else:
        commanded, frames, block = wires.commanded, wires.pending.count, loop.blocks.first
        move(loop.last_inbox, address(wires.pending), WORD + frames * FRAME_BYTES)
        call(wires.deliver, host, wires, loop.inbox)
        if commanded:
            run_calls(loop.take_command.first, loop.take_command.end)
        began = read_clock(host, MONOTONIC)
        write(book.blocks, began)
        while block < loop.blocks.end:
            run_calls(block, block + CALL_BYTES)
            write(book.blocks, read_clock(host, MONOTONIC))
            block += CALL_BYTES
        call(wires.send, host, wires, loop.outbox)
        note_tick(host, book, due, woke)
        if frames:
            write(book.frame_age_us, woke)
            write(book.frame_age_us, began - wires.oldest)
    append(book.rows, loop.row, loop.row_bytes)
    write(book.row_times, woke if loop.side_channel else due)


@kernel
def hear_notes(host: Host, loop: ControllerLoop) -> None:
    while loop.side_channel and not host.broken:
        line = line_at(loop.side_channel)
        line.got, line.batch.count = False, 0
        call(line.receive, host, line, line.own)
        if line.batch.count == 0:
            break
        move(address(loop.note), address(line.batch) + WORD + NOTE_AT, NOTE_BYTES)


@kernel
def await_frames(host: Host, wires: Wires, loop: ControllerLoop) -> None:
    """Until a period's frames are in. Without them, until a little later than they were due."""
    pace, step, is_warm = loop.pace, loop.pace.period, False
    if loop.ticks:
        pace.deadline = max(pace.deadline, read_clock(host, MONOTONIC) + GRACE * step)
    while True:
        moment = read_clock(host, MONOTONIC)
        early, left = loop.expected - moment, pace.deadline - moment
        wires.timeout = 0.0 if wires.closings else min(early - loop.alert, left) if early > -loop.alert else left
        call(wires.listen, host, wires)
        if wires.closings or left <= 0.0 or host.broken:
            break
        if not is_warm and 0.0 < early < loop.alert:
            run_calls(loop.warm_up.first, loop.warm_up.end)
            is_warm = True
    hear_notes(host, loop)
    pace.due, pace.woke = pace.deadline, read_clock(host, MONOTONIC)
    if wires.closings:
        # After a stall the newest frames are fresh, but the tick has been due since the oldest.
        pace.due = min(max(wires.first_closing, min(pace.start, pace.woke)), pace.deadline)
        loop.expected, wires.closings = wires.last_closing + step, 0
        pace.deadline = loop.expected + GRACE * step
    else:
        loop.timeouts += not loop.note.ended
        pace.deadline += step
    loop.skipped += 0 if loop.note.ended else int((pace.woke - pace.due) / step)


@kernel
def await_own_time(host: Host, wires: Wires, loop: ControllerLoop) -> None:
    call(loop.await_deadline, host, loop.pace)
    hear_notes(host, loop)
    call(wires.listen, host, wires)
    loop.skipped = int(loop.pace.slipped / loop.pace.period)


@kernel
def run_controller(host: Host, wires: Wires, book: Book, loop: ControllerLoop) -> None:
    while loop.ticks != loop.periods and not host.broken:
        call(loop.wait, host, wires, loop)
        if host.called:
            call(loop.attend)
        if loop.note.ended | host.stopping | host.broken:
            return
        call(loop.tick, host, wires, book, loop)
        loop.ticks += 1
        turn_if_full(host, book)
