"""The timing and the frame counts of a run's nodes, from their pages."""

import bisect
import itertools
from array import array
from collections.abc import Sequence

import numpy as np

from yawline.dbc.frames import Frame
from yawline.dbc.link import FRAME_BYTES
from yawline.hil.bus.arrival import HOST
from yawline.hil.recording.node_pages import Page, Traced
from yawline.hil.timing.statistics import Profile, Series
from yawline.hil.traffic.ecu_account import EcuAccount
from yawline.hil.traffic.figures import traffic_curves, traffic_figures
from yawline.hil.traffic.watch import BusWatch
from yawline.numerics.record import dtype_of
from yawline.numerics.settings import Json

KEPT_ROWS = 30_000


class Profiler:
    """The first of `profiles` is the node that makes the rows. Without a "controller", that is an outside ECU."""

    def __init__(self, profiles: dict[str, Profile], watch: BusWatch, start: float) -> None:
        self._profiles, self._leader = profiles, next(iter(profiles))
        self._watch, self._start = watch, start
        watch.start = start
        self._blocks: dict[str, Series] = {}
        self.rows = 0
        self._row_times, self._stalls = array("d"), array("d")  # of the latest rows only
        self._stall_rows: list[int] = []  # for as many of `_stalls` as the rows have gone past
        self._jitter: dict[int, Series] = {}  # of an outside ECU's messages, by their place in the watch
        self._account = EcuAccount(watch.catalogue)
        self.frames: dict[str, Json] = {}
        self.facts: Json = {}  # of the whole run

    def add(self, node: str, page: Page) -> None:
        profile, facts = self._profiles[node], dict(page.facts)
        blocks = facts.pop("blocks", [])
        if "frames" in facts:
            self.frames[node] = facts.pop("frames")
        self.facts |= {name: facts.pop(name) for name in ("shows_mode", "wire") if name in facts}
        profile.facts |= facts
        profile.add_ticks(*page.ticks(self._start))
        self._stalls.extend(page.numbers.get("stalls", ()))
        if node == self._leader:
            self._add_rows(page.numbers.get("rows", array("d")))
        for name in page.numbers:
            if name.endswith("_us"):
                times, seconds = page.samples(name).reshape(-1, 2).T
                profile.series[name].add(times - self._start, seconds)
        marks = page.samples("blocks").reshape(-1, len(blocks) + 1)
        for name, begun, ended in zip(blocks, marks.T, marks.T[1:], strict=False):
            if name not in self._blocks:
                self._blocks[name] = Series()
            self._blocks[name].add(begun - self._start, ended - begun)

    def add_traffic(self, trace: list[Traced]) -> None:
        trace = [entry for entry in trace if entry[0] >= self._start]
        stamps = np.repeat([entry[0] for entry in trace], [len(entry[2]) // FRAME_BYTES for entry in trace] or 0)
        frames = np.frombuffer(bytearray().join(entry[2] for entry in trace), dtype_of(Frame))
        places, gaps = self._watch.add(stamps, frames)
        self._account.add(stamps - self._start, frames)
        for place in () if "controller" in self._profiles else np.unique(places[gaps >= 0]).tolist():
            known, own = self._watch.heard[place].known, (places == place) & (gaps >= 0)
            if known is not None and known.sender == "controller" and known.cycle:
                jitter = np.abs(gaps[own] / 1e6 - known.cycle)
                self._jitter.setdefault(place, Series()).add(stamps[own] - self._start, jitter)

    def glance(self) -> Json:
        """A few figures of the run so far. It changes nothing, so another thread may ask."""
        own, pairing = self._profiles.get("controller"), self._watch.pairing
        series = {
            "latency_us": pairing.latency if pairing is not None and self._leader == "plant" else None,
            "jitter_us": own.series.get("jitter_us") if own else next(iter(list(self._jitter.values())), None),
            "exec_us": own.series.get("exec_us") if own else None,
        }
        figures: Json = {name: found.percentiles() for name, found in series.items() if found}
        overruns = {name: profile.overruns for name, profile in self._profiles.items()}
        return figures | {"overruns": overruns, "busy_s": float(self._watch.buses["busy"][0])}

    def stalls(self) -> list[tuple[int, int]]:
        """Each as its first and last row."""
        rows = self._stall_rows + self._rows_at(self._stalls[len(self._stall_rows) :])
        return list(zip(rows[::2], rows[1::2], strict=True))

    def _add_rows(self, times: "array[float]") -> None:
        self._row_times.extend(times)
        self.rows += len(times)
        if len(self._row_times) > 2 * KEPT_ROWS:
            unplaced, kept_from = self._stalls[len(self._stall_rows) :], self._row_times[-KEPT_ROWS]
            self._stall_rows += self._rows_at(list(itertools.takewhile(lambda time: time < kept_from, unplaced)))
            del self._row_times[:-KEPT_ROWS]

    def _rows_at(self, times: Sequence[float]) -> list[int]:
        return [self.rows - len(self._row_times) + bisect.bisect_left(self._row_times, time) for time in times]

    def stall_seconds(self) -> list[float]:
        return [end - start for start, end in zip(self._stalls[::2], self._stalls[1::2], strict=True)]

    def results(self, bus_names: tuple[str, ...]) -> tuple[Json, Json]:
        """The entries for summary.json, and the content of timing.json."""
        leader = self._profiles[self._leader]
        end = self._row_times[-1] if self._row_times else None
        traffic = traffic_figures(self._watch, leader.facts.get("arrival_clock", HOST), bus_names, end)
        if self._leader == "plant" and self._watch.pairing is not None:
            leader.series["latency_us"] = self._watch.pairing.latency
        timing = {name: profile.summary() for name, profile in self._profiles.items()}
        curves = {name: profile.curves() for name, profile in self._profiles.items()}
        late = timing[self._leader].pop("late_answers", 0)
        if "controller" in timing:
            # A request that misses the actuators' latch is the controller's missed deadline, whatever delayed it.
            timing["controller"]["overruns"] = max(timing["controller"]["overruns"], late)
        else:
            timing["controller"], curves["controller"] = self._outside_ecu(traffic, timing["plant"])
        blocks = {name: cost.percentiles() for name, cost in self._blocks.items() if cost}
        curves["traffic"] = traffic_curves(self._watch, traffic)
        return {"timing": timing, "blocks_us": blocks, "traffic": traffic}, curves

    def _outside_ecu(self, traffic: Json, plant: Json) -> tuple[Json, Json]:
        """A tick for each frame of its most frequent message, and an overrun for each cycle that it missed."""
        sent = [message for message in traffic["messages"] if message["sender"] == "controller" and message["cycle_ms"]]
        unheard: Json = {"cycle_ms": 0.0, "count": 0, "missed": 0, "jitter_us": None, "name": None}
        beat = min(sent, key=lambda message: message["cycle_ms"], default=unheard)
        figures = {"pid": None, "period": beat["cycle_ms"] / 1e3, "ticks": beat["count"], "overruns": beat["missed"]}
        figures |= {"arrival_clock": traffic["clock"]}
        figures |= {
            key: source[key] for key, source in (("jitter_us", beat), ("response_us", plant)) if source.get(key)
        }
        named = {known.name: s for at, s in self._jitter.items() if (known := self._watch.heard[at].known)}
        curves = {"jitter_us": named[beat["name"]].curves()} if beat["name"] in named else {}
        return figures | self._account.figures(), curves | self._account.curves()
