"""What a node's compiled loop records, and its handing over in pages."""

import math
from array import array
from collections.abc import Callable
from typing import Any

from yawline.dbc.layout import Port
from yawline.hil.bus.arrival import clock_of
from yawline.hil.native.tape import Reel
from yawline.hil.recording.book import Book
from yawline.hil.recording.node_pages import PAGE_ROWS, Page, frame_counts
from yawline.hil.timing.pacing import now
from yawline.hil.wiring.ports import Wiring
from yawline.numerics.addresses import WORD

_NUMBERS = {name: name for name in ("ticks", "blocks", "stalls", "response_us", "frame_age_us")}
_NUMBERS |= {"rows": "row_times", "status": "status_times"}


class Journal:
    """`facts` go with every page, and so does what `counts` gives at the time."""

    def __init__(self, hand_over: Callable[[Page], None], wiring: Wiring, period: float, page_seconds: float) -> None:
        self.book = book = Book(period=period, page_seconds=page_seconds, worked=math.inf, turned=now())
        book.turn = wiring.bridge.callback(self.turn)
        self.facts: dict[str, Any] = {"arrival_clock": clock_of(wiring.names[0])}
        self.counts: Callable[[], dict[str, Any]] = dict
        self.cued = array("d")
        self._hand_over, self._wiring, self._page_seconds = hand_over, wiring, page_seconds
        self._rows, self._status = Reel(wiring.bridge, book.rows), Reel(wiring.bridge, book.status)
        self._numbers = {name: Reel(wiring.bridge, getattr(book, tape)) for name, tape in _NUMBERS.items()}
        self._numbers["batches"] = wiring.batches

    def turn_in_lockstep(self, awaited: bool = False) -> None:
        is_full = len(self._numbers["rows"]) >= PAGE_ROWS * WORD or now() - self.book.turned > self._page_seconds
        if awaited or is_full:
            self.turn()

    def turn(self) -> None:
        wiring = self._wiring
        facts = {"own_overruns": int(self.book.own_overruns), **self.facts, **self.counts()}
        facts |= {"dropped": wiring.dropped, "backlog": wiring.backlog}
        numbers = {name: array("d", reel.take()) for name, reel in self._numbers.items() if reel}
        numbers["cued"], self.cued = self.cued, array("d")
        self._hand_over(Page(self._rows.take(), self._status.take(), numbers, wiring.frames.take(), facts))
        self.book.turned = now()

    def close(self, port: Port | None) -> None:
        if port is not None:
            self.facts["frames"] = frame_counts(port)
        self.turn()
