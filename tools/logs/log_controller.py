"""The controller's tick, fed from a log's rows instead of from frames."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from yawline.controller.car import CarModel
from yawline.controller.design.calibrate import Tuning, calibrate
from yawline.controller.log import ControllerLog
from yawline.controller.tick import Calibration, ControllerState
from yawline.dbc.codec import BusTable, put
from yawline.dbc.frames import Mailbox
from yawline.dbc.units import SIGNAL_NAMES
from yawline.hil.recording.columns import Signals
from yawline.hil.setup.controller_core import block_addresses
from yawline.numerics.addresses import call
from yawline.numerics.kernel import kernel
from yawline.numerics.record import bytes_of, dtype_of
from yawline.tools.logs.log import Floats, Log


class LogController:
    """It starts afresh after each gap, as if switched on. Fitting runs only the `blocks` that it needs."""

    def __init__(self, car: CarModel, tuning: Tuning, inputs: Iterable[str], blocks: Iterable[str] = ()) -> None:
        self._signals = np.array([SIGNAL_NAMES[name] for name in inputs], np.int64)
        bus = BusTable()  # without messages, so nothing is quantised; a row's NaN makes its signal stale at once
        for signal in self._signals:
            bus.receives[signal], bus.timeout[signal] = 1, 0.5 * tuning.step
        self._calibration, self.state = calibrate(car, tuning, bus), ControllerState()
        self._calibration.shadow = True
        addresses = block_addresses(None, tuning)
        self._blocks = np.array([addresses[name] for name in blocks or addresses], np.int64)

    def run(self, block: Log) -> Signals:
        """A `ControllerLog` for each row."""
        return self.record(block, self.state.log).view(dtype_of(ControllerLog))[:, 0]

    def record(self, block: Log, part: object) -> Floats:
        """The words of `part`, a record within `state`, after each row."""
        values, words = np.column_stack(list(block.inputs.values())), bytes_of(part).view(np.float64)
        rows = np.empty((len(values), len(words)))
        records = self._calibration, self.state, Mailbox()
        for start, end in itertools.pairwise(sorted({0, *np.flatnonzero(block.starts), len(rows)})):
            if block.starts[start]:
                bytes_of(self.state)[:] = 0
            _run_rows(self._blocks, *records, self._signals, values[start:end], words, rows[start:end])
        return rows


@kernel
def _run_rows(
    blocks: Any,
    calibration: Calibration,
    state: ControllerState,
    empty: Mailbox,
    signals: Any,
    values: Floats,
    words: Floats,
    rows: Floats,
) -> None:
    for row in range(len(rows)):
        for column in range(len(signals)):
            if math.isfinite(values[row, column]):
                put(state.port, signals[column], values[row, column])
                state.port.age[signals[column]] = -calibration.step  # the tick begins by ageing it
        for block in blocks:
            call(block, calibration, state, empty, empty)
        for word in range(len(words)):
            rows[row, word] = words[word]
