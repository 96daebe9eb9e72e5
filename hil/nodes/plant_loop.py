"""The plant node's compiled loop. It knows the ticks only by address."""

from yawline.hil.native.host import MONOTONIC, Calls, Host, read_clock, run_calls
from yawline.hil.native.tape import append, write
from yawline.hil.recording.book import Book, note_tick, turn_if_full
from yawline.hil.timing.pacer import Pace
from yawline.hil.timing.pacing import SPIN
from yawline.hil.wiring.wires import Wires
from yawline.numerics.addresses import call, viewer
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


@record
class Span:
    start: int = field("", "address")
    length: int = field("bytes", "from there")


@record
class Mask:
    bits: int = field("", "one for each active fault")


@record
class PlantLoop:
    begin_period: int = field("", "address of that kernel")
    take_answer: int = field("", "address of that kernel")
    await_deadline: int = field("", "address of that kernel")
    attend: int = field("", "address of what carries out cues")
    follow_faults: int = field("", "address of what acts on a change of `faults`")
    check_answers: int = field("", "address of what ends a run in which nobody answers")
    tick: Calls = field("", "the plant's")
    check: Calls = field("", "after a period's first tick")
    outward: Calls = field("", "from there to the bus")
    inward: Calls = field("", "and back")
    to_controller: int = field("", "address of a mailbox")
    from_controller: int = field("", "address of a mailbox")
    row: Span = field("", "the plant's log")
    link_row: Span = field("", "and the link's")
    status: Span = field("", "the controller's signals; empty if they are not logged")
    active_faults: int = field("", "address of the plant's `Mask`")
    faults: int = field("", "as last seen there")
    ticks_a_period: int = field("", "of the controller")
    periods: int = field("", "of the run")
    period: int = field("", "those that have begun")
    place: int = field("", "the present tick's in its period")
    next_cue: float = field("", "the period of the scenario's next")
    pace: Pace = field("", "of the ticks")
    sampled_at: float = field("s", "when this period's frames were sent")
    alert: float = field("s", "after that, it polls for the answer")
    heard: int = field("", "frames before then")
    answered: bool = field("", "since then")
    answers: int = field("", "periods that have had one")
    patience: int = field("", "periods without, after which one is late")
    late: int = field("", "so far")


mask_at = viewer(Mask)


@kernel
def begin_period(host: Host, wires: Wires, book: Book, loop: PlantLoop) -> None:
    run_calls(loop.tick.first, loop.tick.end)
    run_calls(loop.check.first, loop.check.end)
    if host.broken:
        return
    loop.period += 1
    if mask_at(loop.active_faults).bits != loop.faults:
        loop.faults = mask_at(loop.active_faults).bits
        call(loop.follow_faults)
    run_calls(loop.outward.first, loop.outward.end)
    loop.sampled_at, loop.heard, loop.answered = read_clock(host, MONOTONIC), wires.heard, False
    call(wires.send, host, wires, loop.to_controller)
    append(book.rows, loop.row.start, loop.row.length)
    append(book.rows, loop.link_row.start, loop.link_row.length)
    write(book.row_times, loop.sampled_at)


@kernel
def take_answer(host: Host, wires: Wires, book: Book, loop: PlantLoop) -> None:
    """The next tick latches it."""
    call(wires.deliver, host, wires, loop.from_controller)
    run_calls(loop.inward.first, loop.inward.end)
    if loop.status.length:
        append(book.status, loop.status.start, loop.status.length)
        write(book.status_times, loop.sampled_at)


@kernel
def listen_for_answer(host: Host, wires: Wires, book: Book, loop: PlantLoop) -> None:
    call(wires.listen, host, wires)
    if wires.heard != loop.heard and not loop.answered:
        loop.answered = True
        write(book.response_us, loop.sampled_at)
        write(book.response_us, read_clock(host, MONOTONIC) - loop.sampled_at)


@kernel
def run_plant(host: Host, wires: Wires, book: Book, loop: PlantLoop) -> None:
    pace, silent_for = loop.pace, 0
    call(loop.await_deadline, host, pace)
    while loop.period < loop.periods:
        call(loop.begin_period, host, wires, book, loop)
        for place in range(loop.ticks_a_period):
            if host.broken:
                return
            if place:
                run_calls(loop.tick.first, loop.tick.end)
            if host.called | ((place == loop.ticks_a_period - 1) & (loop.next_cue <= loop.period)):
                loop.place = place
                call(loop.attend)
            note_tick(host, book, pace.due, pace.woke)
            # Waiting on the bus, and not on the timer, gives the answer's time on the host's clock.
            while not (loop.answered | host.broken):
                moment = read_clock(host, MONOTONIC)
                pause = pace.deadline - 2 * SPIN - moment
                if pause <= 0.0:
                    break
                wires.timeout = pause if moment - loop.sampled_at > loop.alert else 0.0
                listen_for_answer(host, wires, book, loop)
            if place == loop.ticks_a_period // 2:
                turn_if_full(host, book)
            call(loop.await_deadline, host, pace)
            listen_for_answer(host, wires, book, loop)
        loop.answers += loop.answered
        silent_for = 0 if loop.answered else silent_for + 1
        loop.late += silent_for >= loop.patience
        if loop.answers == 0:
            call(loop.check_answers)
        if host.stopping | host.broken:
            return
        call(loop.take_answer, host, wires, book, loop)
