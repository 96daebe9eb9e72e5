"""What a node records as it runs, in pages that it hands over without touching the disk."""

import functools
import itertools
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from yawline.dbc.layout import Port
from yawline.hil.timing.statistics import Samples

PAGE_SECONDS = 0.05
PROMPT_PAGE_SECONDS = 0.008  # for a handle that waits for them
PAGE_ROWS = 32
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

Traced = tuple[float, bool, bytes]  # time, received, the bytes of Frames


@dataclass
class Page:
    """Numbers are kept as flat arrays, which are quick to add to and to pickle. Times are on `now()`'s clock."""

    rows: bytes = b""  # log records
    status: bytes = b""  # the controller's signals as it sent them, each period
    # "rows" and "status": the time of each. "ticks": due, woke and done. "blocks": the times around each block.
    # "stalls": when each began and ended. "cued": the period in which each cue acted.
    # "batches": for each run of `frames`, its time, whether it was received, and its bytes.
    # A name that ends in _us: pairs of a time and a duration in seconds.
    numbers: dict[str, "array[float]"] = field(default_factory=dict)
    frames: bytes = b""  # the `Frame`s that passed
    facts: dict[str, Any] = field(default_factory=dict)

    @functools.cached_property
    def trace(self) -> list[Traced]:
        batches = self.numbers.get("batches", ())
        edges = itertools.pairwise(itertools.accumulate(map(int, batches[2::3]), initial=0))
        pieces = (self.frames[start:end] for start, end in edges)
        return list(zip(batches[::3], map(bool, batches[1::3]), pieces, strict=True))

    def samples(self, name: str) -> Samples:
        return np.array(self.numbers.get(name, ()), np.float64)

    def ticks(self, start: float) -> Samples:
        """When each tick was due, woke and was done, in seconds since `start`."""
        return self.samples("ticks").reshape(-1, 3).T - start


def frame_counts(port: Port) -> dict[str, int]:
    return {name: int(getattr(port, name)) for name in PORT_COUNTS}
