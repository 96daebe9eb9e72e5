"""Gathering a bus's timing block by block, in memory that does not grow with the number of frames."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from yawline.dbc.frames import Frame
from yawline.hil.timing.statistics import Samples
from yawline.hil.traffic.known import Catalogue, Known, crc_table
from yawline.hil.traffic.pairing import Pairing
from yawline.hil.traffic.tally import ANSWER, LOAD_WINDOW, SAMPLE, WINDOWS, BusTally, MessageTally, Records, tally
from yawline.numerics.record import dtype_of

Integers = npt.NDArray[np.int64]

MAX_MESSAGES = 4096
MAX_BUSES = 256
MAX_GAPS = 200_000  # different ones that are told apart
_GAP_BITS = 48
_LEAST_BATCH = 20_000


@dataclass(frozen=True)
class Heard:
    bus: int
    can_id: int
    extended: bool
    known: Known | None


class GapCounts:
    """How often each message had each gap, to the microsecond. Too many different ones lose their last bits."""

    def __init__(self) -> None:
        self.bits = 20  # that are kept of each gap
        self._keys = self._counts = np.zeros(0, np.int64)
        self._waiting: list[Integers] = []
        self._waiting_count = 0

    def add(self, places: Integers, gaps_us: Integers) -> None:
        self._waiting.append(places << _GAP_BITS | np.minimum(gaps_us, 2 ** (_GAP_BITS - 1)))
        self._waiting_count += len(places)
        if self._waiting_count > max(_LEAST_BATCH, len(self._keys)):  # a merge sorts all the keys again
            self._merge()

    def of(self, place: int) -> tuple[Integers, Integers]:
        """A message's gaps, shortest first, and their counts."""
        if self._waiting:
            self._merge()
        own = slice(*np.searchsorted(self._keys, [place << _GAP_BITS, (place + 1) << _GAP_BITS]))
        return self._keys[own] & (2**_GAP_BITS - 1), self._counts[own]

    def _merge(self) -> None:
        new, counts = np.unique(np.concatenate(self._waiting), return_counts=True)
        self._waiting, self._waiting_count = [], 0
        self._keys, self._counts = np.append(self._keys, new), np.append(self._counts, counts)
        while True:
            spare = np.maximum(np.frexp(self._keys & (2**_GAP_BITS - 1))[1] - self.bits, 0).astype(np.int64)
            self._keys, merged = np.unique((self._keys + (1 << spare >> 1)) >> spare << spare, return_inverse=True)
            self._counts = np.bincount(merged, self._counts).astype(np.int64)
            if len(self._keys) <= MAX_GAPS or self.bits == 4:
                return
            self.bits -= 1


class BusWatch:
    """Times count from `start`, or from the first frame."""

    def __init__(
        self, catalogue: Catalogue, bitrate: int, data_bitrate: int | None = None, start: float | None = None
    ) -> None:
        self.catalogue, self.start = catalogue, start
        self.heard: list[Heard] = []
        self.messages: Records = np.zeros(0, dtype_of(MessageTally))
        self.buses: Records = np.zeros(MAX_BUSES, dtype_of(BusTally))
        self.buses["bitrate"], self.buses["data_bitrate"] = bitrate, data_bitrate or bitrate
        self.gaps = GapCounts()
        self.width = LOAD_WINDOW  # of the courses' windows
        self.pairing: Pairing | None = None
        marked = {known.mark: known for known in catalogue.messages}
        if SAMPLE in marked and ANSWER in marked:
            cycle = marked[SAMPLE].cycle or 0.01
            self.pairing = Pairing(int(marked[SAMPLE].rules.counter_states), cycle, marked[ANSWER].cycle or cycle)
        self._table = crc_table()
        self._keys, self._places = np.array([2**62]), np.array([-1])  # sorted by key, with a last that none reaches
        self._marks_taken: set[int] = set()

    def compile(self) -> None:
        """Before any frame waits."""
        self._tally(np.zeros(0), np.zeros(0, dtype_of(Frame)), np.zeros(0, np.int64))

    def add(self, stamps: Samples, frames: Records) -> tuple[Integers, Integers]:
        """An array of `Frame`. Returns each one's place in `heard`, and its gap in microseconds; -1 for none."""
        if self.start is None and len(stamps):
            self.start = float(stamps[0])
        times, places = stamps - (self.start or 0.0), self._places_of(frames)
        gaps, marks = self._tally(times, frames, places)
        self.gaps.add(places[gaps >= 0], gaps[gaps >= 0])
        if self.pairing is not None:
            rows = np.flatnonzero(marks >= 0)
            steps = {SAMPLE: self.pairing.sample, ANSWER: self.pairing.answer}
            kinds = self.messages["mark"][places[rows]]
            for kind, time, value in zip(kinds.tolist(), times[rows].tolist(), marks[rows].tolist(), strict=True):
                steps[kind](time, value)
            self.pairing.settle()
        return places, gaps

    def _tally(self, times: Samples, frames: Records, places: Integers) -> Integers:
        found = np.empty((2, len(times)), np.int64)
        frames = np.require(frames, requirements=["C", "A", "W"])  # any other kind of array would be compiled for anew
        done = tally(self._table, self.messages, self.buses, self.width, times, frames, places, found)
        while done < len(times):
            self._widen_windows()
            rest = np.empty((2, len(times) - done), np.int64)
            parts = times[done:], frames[done:], places[done:]
            more = tally(self._table, self.messages, self.buses, self.width, *parts, rest)
            found[:, done:], done = rest, done + more
        return found

    def _widen_windows(self) -> None:
        self.width *= 2.0
        for course, join in ((self.messages["gaps"], np.maximum), (self.buses["course"], np.add)):
            course[:] = np.pad(join(course[:, ::2], course[:, 1::2]), ((0, 0), (0, WINDOWS // 2)))

    def _places_of(self, frames: Records) -> Integers:
        keys = frames["bus"].astype(np.int64) << 33 | frames["extended"].astype(np.int64) << 32 | frames["can_id"]
        at = np.searchsorted(self._keys, keys)
        listed = self._keys[at] == keys
        if not listed.all() and len(self.heard) < MAX_MESSAGES:
            self._list(np.unique(keys[~listed])[: MAX_MESSAGES - len(self.heard)])
            return self._places_of(frames)
        return np.where(listed, self._places[at], -1)

    def _list(self, keys: Integers) -> None:
        before = len(self.heard)
        self.messages.resize(before + len(keys), refcheck=False)
        for place, key in enumerate(keys.tolist(), before):
            identity = key >> 33, key & 0xFFFFFFFF, bool(key >> 32 & 1)
            known = self.catalogue.find(*identity)
            self.heard.append(Heard(*identity, known))
            if known is not None:
                self.messages["rules"][place] = known.rules
                if known.mark not in self._marks_taken:  # a gateway may repeat it on another bus
                    self._marks_taken.add(known.mark)
                    self.messages["mark"][place], self.messages["mark_bits"][place] = known.mark, known.mark_bits
        every = np.append(self._keys, keys)
        order = np.argsort(every)
        self._keys, self._places = every[order], np.append(self._places, np.arange(before, len(self.heard)))[order]
