"""The compiled half of journal.py. `Page` says what the tapes hold."""

from yawline.hil.native.host import MONOTONIC, WORKED, Host, read_clock
from yawline.hil.native.tape import Tape, write
from yawline.hil.recording.node_pages import PAGE_ROWS
from yawline.numerics.addresses import WORD, call
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

STALL = 0.015  # s; a shorter one makes no signal stale


@record
class Book:
    period: float = field("s", "of the ticks")
    page_seconds: float = field("s", "the longest that a page is kept")
    turn: int = field("", "address of what hands a page over")
    turned: float = field("s", "when that was last done")
    turning: float = field("s", "spent on it since the last tick")
    worked: float = field("s", "processor time, when the last tick ended")
    last_work: float = field("s", "and how much of it that tick took")
    own_overruns: int = field("", "so far")
    rows: Tape = field("", "log records")
    row_times: Tape = field("", "numbers")
    status: Tape = field("", "the controller's signals")
    status_times: Tape = field("", "numbers")
    ticks: Tape = field("", "numbers")
    blocks: Tape = field("", "numbers")
    stalls: Tape = field("", "numbers")
    response_us: Tape = field("", "numbers")
    frame_age_us: Tape = field("", "numbers")


@kernel
def note_tick(host: Host, book: Book, due: float, woke: float) -> None:
    """A tick has ended. An overrun is our own if our work took a period, by the clock and on the processor."""
    done, worked = read_clock(host, MONOTONIC), read_clock(host, WORKED)
    write(book.ticks, due)
    write(book.ticks, woke)
    write(book.ticks, done)
    work = max(worked - book.worked, 0.0)
    book.own_overruns += min(min(done - due, done - woke + book.turning), work) > book.period
    if done - due - work - book.last_work > STALL:
        write(book.stalls, due)
        write(book.stalls, done)
    book.worked, book.last_work, book.turning = worked, work, 0.0


@kernel
def turn_if_full(host: Host, book: Book) -> None:
    began = read_clock(host, MONOTONIC)
    if book.row_times.used >= PAGE_ROWS * WORD or began - book.turned > book.page_seconds:
        call(book.turn)
        book.turning = book.turned - began
