"""An ECU's own account of its ticks: the message of dbc/ecu_timing.dbc."""

import numpy as np

from yawline.dbc.database import ECU_TIMING_ID
from yawline.hil.timing.statistics import Samples, Series
from yawline.hil.traffic.known import Catalogue
from yawline.hil.traffic.tally import Records
from yawline.numerics.settings import Json

CYCLE_COUNTER = "the ECU's cycle counter"


class EcuAccount:
    def __init__(self, catalogue: Catalogue) -> None:
        self._is_ours = catalogue.find(0, ECU_TIMING_ID, False) is None
        self._tick_times = Series()
        self._first = self._last = np.zeros(4, int)

    def add(self, times: Samples, frames: Records) -> None:
        own = (frames["can_id"] == ECU_TIMING_ID) & (frames["bus"] == 0) & ~frames["extended"] & (frames["length"] == 8)
        if self._is_ours and own.any():
            values = np.ascontiguousarray(frames["payload"][own, :8]).view("<u2").astype(int)
            self._first, self._last = self._first if self._tick_times else values[0], values[-1]
            self._tick_times.add(times[own], values[:, 0] * 1e-6)

    def figures(self) -> Json:
        if not self._tick_times:
            return {}
        skipped, lost = np.maximum(self._last - self._first, 0)[2:].tolist()
        times = {"exec_us": self._tick_times.percentiles(), "worst_tick_us": int(self._last[1])}
        return times | {"skipped": skipped, "dropped": lost}

    def curves(self) -> Json:
        return {"exec_us": self._tick_times.curves()} if self._tick_times else {}
