"""When a frame came, from the best stamp that its bus gives."""

import math

from yawline.dbc.link import parse_bus
from yawline.hil.timing.pacing import now
from yawline.numerics.clock import wall_time

HOST = "the host's clock"
SENDER = "the host's clock, stamped by the sender"
KERNEL = "the host's clock, stamped by the kernel"
ADAPTER = "the adapter's clock"
READER = "the host's clock, when the frame was read"

_CLOCKS = {"yawline": SENDER, "virtual": SENDER, "socketcan": KERNEL}
# These back ends of python-can 4.6 have no stamp but their own reading of the host's clock, or the sender's word.
_CLOCKS |= dict.fromkeys(("slcan", "robotell", "iscan", "seeedstudio", "neousys", "serial"), READER)
MAX_DRIFT = 300e-6  # of an adapter's crystal against the host's


def clock_of(bus: str) -> str:
    return _CLOCKS.get(parse_bus(bus)[0], ADAPTER)


class ArrivalClock:
    """Puts a bus's stamps on `now()`'s clock.

    An adapter counts from a zero of its own. No frame is read before it came, so the least difference between reading
    and stamp is the best known offset. It may rise only as fast as a crystal drifts, so a backlog shows as age.
    """

    def __init__(self, bus: str) -> None:
        self.name = clock_of(bus)
        self._offset, self._stamp, self._read = math.inf, -math.inf, 0.0

    def came(self, stamp: float, read: float | None = None) -> float:
        """`read` is when the frame was read, if that was not just now."""
        if self.name in (SENDER, KERNEL):
            return now() - max(wall_time() - stamp, 0.0)
        read = now() if read is None else read
        if self.name == READER or not stamp:
            return read
        if stamp < self._stamp - 1.0:  # its counter has wrapped, or was reset
            self._offset = math.inf
        self._offset = min(self._offset + MAX_DRIFT * (read - self._read), read - stamp)
        self._stamp, self._read = stamp, read
        return stamp + self._offset
