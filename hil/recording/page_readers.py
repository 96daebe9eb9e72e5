"""The parent's half of a run on a bus: the nodes' pages become signals and a bus log."""

import contextlib
from pathlib import Path
from typing import Any

import can
import numpy as np

from yawline.controller.log import ControllerLog
from yawline.dbc.layout import BusTable
from yawline.dbc.link import unpack_frames
from yawline.dbc.signals import SIGNAL_COUNT
from yawline.hil.recording.columns import ALL_COLUMNS, ON_THE_BUS, PLANT_ROW, Signals, columns_of, joined
from yawline.hil.recording.node_pages import Page, Traced
from yawline.hil.timing.pacing import now
from yawline.hil.timing.statistics import Samples
from yawline.numerics.clock import wall_time
from yawline.numerics.record import dtype_of

_BLF_CONTAINER_BYTES = 16384  # what a killed run can lose


class BusLog:
    """bus.blf: the frames as one node saw them. Its channel is the bus's number."""

    def __init__(self, path: Path) -> None:
        self._writer = can.BLFWriter(path, max_container_size=_BLF_CONTAINER_BYTES)
        self._epoch = wall_time() - now()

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
        self._plant = np.zeros(0, PLANT_ROW if self._has_plant else [("t", np.float64)])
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
        kinds = {name: part.dtype[name] for part in (plant, controller) for name in columns_of(part)}
        rows = np.zeros(len(answers), [(name, kinds[name]) for name in ALL_COLUMNS if name in kinds])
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


def _appended(first: Signals, second: Signals) -> Any:
    return joined([first, second]) if first.itemsize else np.append(first, second)
