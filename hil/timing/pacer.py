"""Absolute deadlines, each met by a sleep and then a short spin."""

from yawline.hil.native.host import MONOTONIC, Bridge, Host, read_clock, set_time
from yawline.hil.timing.pacing import SPIN
from yawline.numerics.addresses import address, call
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


@record
class Pace:
    """A loop that falls behind by less than `catch_up` makes the time good.

    Further behind, the deadlines move instead, so a stall is never followed by a burst of frames.
    """

    deadline: float = field("s", "the next")
    period: float = field("s", "between two")
    catch_up: float = field("s", "see above")
    start: float = field("s", "the first deadline")
    waits: int = field("", "so far")
    slipped: float = field("s", "by which the deadlines have moved")
    due: float = field("s", "the last deadline")
    woke: float = field("s", "and when the wait for it ended")


def pace_from(start: float, period: float, catch_up: float) -> Pace:
    return Pace(deadline=start, start=start, period=period, catch_up=catch_up)


@kernel
def await_deadline(host: Host, pace: Pace) -> None:
    due, woke = pace.deadline, read_clock(host, MONOTONIC)
    while woke < due:
        if due - woke > SPIN:
            set_time(host, due - woke - SPIN)
            call(host.sleep, address(host.time), 0)
        woke = read_clock(host, MONOTONIC)
    if woke - due > pace.catch_up:
        pace.slipped += woke - due
    pace.waits += 1
    pace.due, pace.woke, pace.deadline = due, woke, pace.start + pace.waits * pace.period + pace.slipped


class Pacer:
    """The same for a loop in Python."""

    def __init__(self, start: float, period: float, catch_up: float) -> None:
        self.pace = pace_from(start, period, catch_up)
        self._wait = Bridge().bind(await_deadline, self.pace)

    def wait(self) -> tuple[float, float]:
        """Wait for the next deadline. Returns it, and the time of waking."""
        self._wait()
        return self.pace.due, self.pace.woke
