"""The parent's half of a run on a bus: the nodes' pages become signals, timing and a bus log."""

import contextlib
import time
from pathlib import Path
from typing import Any

import can
import numpy as np

from yawline.controller.log import ControllerLog
from yawline.dbc.layout import BusTable
from yawline.dbc.link import unpack_frames
from yawline.dbc.signals import SIGNAL_COUNT
from yawline.hil.bus.ports import Traced
from yawline.hil.recording.columns import ON_THE_BUS, Signals, columns_of
from yawline.hil.recording.node_pages import Page
from yawline.hil.recording.outside_ecu import EcuWatch
from yawline.hil.timing.pacing import now
from yawline.hil.timing.statistics import Profile, Samples, Series
from yawline.numerics.record import dtype_of
from yawline.numerics.settings import Json
from yawline.plant.log import PlantLog

_BLF_CONTAINER_BYTES = 16384  # what a killed run can lose


class BusLog:
    """bus.blf: the frames as one node saw them. Its channel is the bus's number."""

    def __init__(self, path: Path) -> None:
        self._writer = can.BLFWriter(path, max_container_size=_BLF_CONTAINER_BYTES)
        self._epoch = time.time() - now()

    def write(self, trace: list[Traced]) -> None:
        for moment, received, frames in trace:
            for bus, message in unpack_frames(frames):
                message.timestamp, message.channel, message.is_rx = self._epoch + moment, bus, received
                self._writer.on_message_received(message)

    def close(self) -> None:
        try:
            self._writer.stop()
        finally:
            with contextlib.suppress(OSError):
                self._writer.file.close()


class Rows:
    """Joins each plant row to the first controller row that was made after it. Without a plant, the clock gives t."""

    def __init__(self, plant_table: BusTable | None, from_frames: bool, start: float) -> None:
        self._has_plant, self._from_frames, self._start = plant_table is not None, from_frames, start
        controller = dtype_of(ControllerLog)
        names = [name for name, s in ON_THE_BUS.items() if plant_table is not None and plant_table.receives[s]]
        self._plant = np.zeros(0, dtype_of(PlantLog) if self._has_plant else [("t", np.float64)])
        self._controller = np.zeros(0, [(name, controller[name]) for name in names] if from_frames else controller)
        self._plant_times = self._controller_times = np.zeros(0)

    def add(self, node: str, page: Page) -> None:
        times = page.samples("rows")
        if node == "plant":
            self._add_plant(times, np.frombuffer(page.rows, self._plant.dtype))
            if self._from_frames:
                values = np.frombuffer(page.status, np.float64).reshape(-1, SIGNAL_COUNT)
                rows = np.zeros(len(values), self._controller.dtype)
                for name in columns_of(rows):
                    rows[name] = values[:, ON_THE_BUS[name]]
                self._add_controller(page.samples("status"), rows)
        elif not self._from_frames:
            self._add_controller(times, np.frombuffer(page.rows, self._controller.dtype))
            if not self._has_plant:
                self._add_plant(times, np.round(times - self._start, 6).view(self._plant.dtype))

    def take(self, all_of_them: bool = False) -> Signals:
        """The rows that are complete. At the end, a controller that fell behind leaves its last row standing."""
        answers = np.searchsorted(self._controller_times, self._plant_times)
        known = len(self._controller)
        answers = np.minimum(answers, known - 1) if all_of_them and known else answers[answers < known]
        plant, controller = self._plant[: len(answers)], self._controller[answers]
        rows = np.zeros(len(answers), [(n, part.dtype[n]) for part in (plant, controller) for n in columns_of(part)])
        for part in (plant, controller):
            rows[list(columns_of(part))] = part
        used = int(answers[-1]) if len(answers) else 0
        self._plant, self._plant_times = self._plant[len(rows) :], self._plant_times[len(rows) :]
        self._controller, self._controller_times = self._controller[used:], self._controller_times[used:]
        return rows

    def _add_plant(self, times: Samples, rows: Signals) -> None:
        self._plant, self._plant_times = _appended(self._plant, rows), np.append(self._plant_times, times)

    def _add_controller(self, times: Samples, rows: Signals) -> None:
        self._controller = _appended(self._controller, rows)
        self._controller_times = np.append(self._controller_times, times)


class Profiler:
    """The timing and the frame counts of a run's nodes."""

    def __init__(self, profiles: dict[str, Profile], outside: EcuWatch | None, start: float) -> None:
        self._profiles = profiles | ({} if outside is None else {"controller": outside.profile})
        self._outside, self._start = outside, start
        self._blocks: dict[str, Series] = {}
        self.frames: dict[str, Json] = {}

    def add(self, node: str, page: Page) -> None:
        profile, facts = self._profiles[node], dict(page.facts)
        blocks = facts.pop("blocks", [])
        if "frames" in facts:
            self.frames[node] = facts.pop("frames")
        profile.facts |= facts
        profile.add_ticks(*page.ticks(self._start))
        if self._outside is not None:
            self._outside.add(page.trace)
        for name in page.numbers:
            if name.endswith("_us"):
                times, seconds = page.samples(name).reshape(-1, 2).T
                profile.series[name].add(times - self._start, seconds)
        marks = page.samples("blocks").reshape(-1, len(blocks) + 1)
        for name, begun, ended in zip(blocks, marks.T, marks.T[1:], strict=False):
            if name not in self._blocks:
                self._blocks[name] = Series()
            self._blocks[name].add(begun - self._start, ended - begun)

    def summary(self) -> Json:
        timing = {name: profile.summary() for name, profile in self._profiles.items()}
        plant, controller = timing.get("plant", {}), timing["controller"]
        late = plant.pop("late_answers", 0)
        if self._outside is None:
            # A request that misses the actuators' latch is the controller's missed deadline, whatever delayed it.
            controller["overruns"] = max(controller["overruns"], late)
        elif "latency_us" in plant:
            controller["response_us"] = plant["latency_us"]
        return {
            "timing": timing,
            "blocks_us": {name: cost.percentiles() for name, cost in self._blocks.items() if cost},
        }

    def curves(self) -> Json:
        return {name: profile.curves() for name, profile in self._profiles.items()}


def _appended(first: Signals, second: Signals) -> Any:
    # numpy compares wide records field by field, which takes far longer than the copy.
    return (
        np.frombuffer(first.tobytes() + second.tobytes(), first.dtype) if first.itemsize else np.append(first, second)
    )
