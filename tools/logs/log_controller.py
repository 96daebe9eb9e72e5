"""The whole controller tick, fed from a log's rows instead of from frames."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from yawline.controller.car import CarModel
from yawline.controller.design.calibrate import Tuning, calibrate
from yawline.controller.design.laws import with_law
from yawline.controller.log import ControllerLog
from yawline.controller.tick import Calibration, ControllerState, controller_tick
from yawline.dbc.codec import BusTable, put
from yawline.dbc.frames import Mailbox
from yawline.dbc.units import SIGNAL_NAMES
from yawline.hil.metrics import Signals
from yawline.numerics.indirect import call_tick
from yawline.numerics.kernel import kernel
from yawline.numerics.record import bytes_of, dtype_of
from yawline.tools.logs.log import Floats, Log


class LogController:
    """It starts afresh after each gap, as if switched on."""

    def __init__(self, car: CarModel, tuning: Tuning, inputs: Iterable[str]) -> None:
        self._signals = np.array([SIGNAL_NAMES[name] for name in inputs], np.int64)
        bus = BusTable()  # without messages, so nothing is quantised; a row's NaN makes its signal stale at once
        for signal in self._signals:
            bus.receives[signal], bus.timeout[signal] = 1, 0.5 * tuning.step
        self._calibration, self._state, self._mailbox = calibrate(car, tuning, bus), ControllerState(), Mailbox()
        self._tick = with_law(controller_tick, tuning)

    def run(self, block: Log) -> Signals:
        """A `ControllerLog` for each row."""
        values = np.column_stack(list(block.inputs.values()))
        rows = np.zeros(len(values), dtype_of(ControllerLog))
        for start, end in itertools.pairwise(sorted({0, *np.flatnonzero(block.starts), len(rows)})):
            if block.starts[start]:
                bytes_of(self._state)[:] = 0
            address, part = self._tick.address, slice(start, end)
            _run_rows(address, self._calibration, self._state, self._mailbox, self._signals, values[part], rows[part])
        return rows


@kernel
def _run_rows(
    tick: int, calibration: Calibration, state: ControllerState, empty: Mailbox, signals: Any, values: Floats, rows: Any
) -> None:
    for row in range(len(rows)):
        for column in range(len(signals)):
            if math.isfinite(values[row, column]):
                put(state.port, signals[column], values[row, column])
                state.port.age[signals[column]] = -calibration.step  # the tick begins by ageing it
        call_tick(tick, calibration, state, empty, empty)
        rows[row] = state.log
