"""What a node records as it runs, in pages that it hands over without touching the disk."""

import collections
import math
import time
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from yawline.dbc.layout import Port
from yawline.hil.bus.ports import Traced, Wiring
from yawline.hil.timing.pacing import now
from yawline.hil.timing.statistics import Samples

PAGE_SECONDS = 0.05
PROMPT_PAGE_SECONDS = 0.008  # for a handle that waits for them
PAGE_ROWS = 32
STALL = 0.015  # s; a shorter one makes no signal stale
PORT_COUNTS = (
    "received",
    "sent",
    "ignored",
    "length_errors",
    "crc_errors",
    "counter_errors",
    "lost",
    "saturated",
    "invalid",
    "other_senders",
)


@dataclass
class Page:
    """Numbers are kept as flat arrays, which are quick to add to and to pickle. Times are on `now()`'s clock."""

    rows: bytearray = field(default_factory=bytearray)  # log records
    status: bytearray = field(default_factory=bytearray)  # the controller's signals as it sent them, each period
    # "rows" and "status": the time of each. "ticks": due, woke and done. "blocks": the times around each block.
    # "stalls": when each began and ended. "cued": the period in which each cue acted.
    # A name that ends in _us: pairs of a time and a duration in seconds.
    numbers: dict[str, "array[float]"] = field(default_factory=dict)
    trace: list[Traced] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def samples(self, name: str) -> Samples:
        return np.array(self.numbers.get(name, ()), np.float64)

    def ticks(self, start: float) -> Samples:
        """When each tick was due, woke and was done, in seconds since `start`."""
        return self.samples("ticks").reshape(-1, 3).T - start


class Journal:
    def __init__(
        self, hand_over: Callable[[Page], None], wiring: Wiring, period: float, traced: bool, page_seconds: float
    ) -> None:
        self.rows, self.status = bytearray(), bytearray()
        self.numbers: dict[str, array[float]] = collections.defaultdict(lambda: array("d"))
        self.facts: dict[str, Any] = {"own_overruns": 0, "arrival_clock": wiring.clocks[0].name}
        self._period, self._page_seconds = period, page_seconds
        self._worked = math.inf  # processor time, when the last tick ended
        self._last_work = 0.0  # and how much of it that tick took
        self._turning = 0.0  # time spent since then on handing over a page
        self._hand_over = hand_over
        self._wiring = wiring
        self._traced = traced
        self._turned = now()

    def note_tick(self, due: float, woke: float) -> None:
        """A tick has ended. An overrun is our own if our work took a period, by the clock and on the processor."""
        done, worked = now(), time.thread_time()
        self.numbers["ticks"].extend((due, woke, done))
        if done - due > self._period and min(done - woke + self._turning, worked - self._worked) > self._period:
            self.facts["own_overruns"] += 1
        work = max(worked - self._worked, 0.0)
        if done - due - work - self._last_work > STALL:
            self.numbers["stalls"].extend((due, done))
        self._worked, self._last_work, self._turning = worked, work, 0.0

    def turn_if_full(self, awaited: bool = False) -> None:
        if awaited or len(self.numbers["rows"]) >= PAGE_ROWS or now() - self._turned > self._page_seconds:
            self.turn()

    def turn(self) -> None:
        began, facts = now(), self.facts | {"dropped": self._wiring.dropped, "backlog": self._wiring.backlog}
        trace, self._wiring.trace = self._wiring.trace, []
        self._hand_over(Page(self.rows, self.status, dict(self.numbers), trace if self._traced else [], facts))
        self.rows, self.status, self._turned = bytearray(), bytearray(), now()
        self.numbers.clear()
        self._turning = self._turned - began

    def close(self, port: Port | None) -> None:
        if port is not None:
            self.facts["frames"] = frame_counts(port)
        self.turn()


def frame_counts(port: Port) -> dict[str, int]:
    return {name: int(getattr(port, name)) for name in PORT_COUNTS}
