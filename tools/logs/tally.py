"""A replay's metrics and plots, gathered block by block in bounded memory."""

import collections
import math

import numpy as np

from yawline.controller.supervisor.modes import Mode, Reason
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.recording.columns import Signals, columns_of
from yawline.tools.logs.log import Floats

MAX_BUCKETS = 4000


class Tally:
    def __init__(self, step: float) -> None:
        self._step = step
        self.ticks = 0
        self.reasons: collections.Counter[Reason] = collections.Counter()  # ticks with each
        self.learnt: dict[str, float] = {}  # the last row's
        self._sums: dict[str, float] = collections.defaultdict(float)
        self._peaks: dict[str, float] = collections.defaultdict(float)
        self._names: list[str] = []
        self._width = 1  # rows in a bucket of the plots
        self._first_rows = np.empty(0, np.int64)
        self._lows: list[Floats] = []
        self._highs: list[Floats] = []

    def add(self, rows: Signals) -> None:
        self._names = list(columns_of(rows))
        self.learnt = {name: float(rows[name][-1]) for name in self._names if name.startswith("learnt_")}
        brake, motor = (
            np.max([abs(rows[f"{kind}_request_{w}"]) for w in WHEEL_NAMES], 0) for kind in ("brake", "motor")
        )
        counted = {
            "ready": (rows["mode"] == Mode.ACTIVE) | (rows["mode"] == Mode.DEGRADED),
            "braking": brake > 0,
            "intervening": (brake > 0) | (motor > 0) | (rows["drive_cut"] > 0),
            "not_finite": ~np.isfinite(rows["beta_est"]),
        }
        sizes = {"brake": brake, "motor": motor}
        sizes |= {name: abs(rows[name]) for name in ("beta_est", "stability_weight", "mz_demand")}
        if "beta" in self._names:
            scored = np.isfinite(rows["beta"]) & np.isfinite(rows["beta_est"])
            sizes["error"] = error = abs(rows["beta_est"] - rows["beta"])[scored]
            counted |= {"scored": scored, "error_squared": error**2, "beta_squared": rows["beta"][scored] ** 2}
        for name, values in counted.items():
            self._sums[name] += float(np.sum(values))
        for name, values in sizes.items():
            self._peaks[name] = float(np.fmax.reduce(values, initial=self._peaks[name]))
        self.reasons += collections.Counter({r: int(np.count_nonzero(rows["reasons"] & r)) for r in Reason})
        self._add_to_plots(rows)

    def metrics(self) -> dict[str, float | None]:
        sums, peaks, scored = self._sums, self._peaks, self._sums["scored"]
        return {
            "duration": self.ticks * self._step,
            "ready_share": sums["ready"] / self.ticks,
            "peak_beta_est_deg": math.degrees(peaks["beta_est"]),
            "rms_beta_error_deg": math.degrees(math.sqrt(sums["error_squared"] / scored)) if scored else None,
            "peak_beta_error_deg": math.degrees(peaks["error"]) if scored else None,
            "rms_beta_deg": math.degrees(math.sqrt(sums["beta_squared"] / scored)) if scored else None,
            "estimates_not_finite": sums["not_finite"],
            "peak_weight": peaks["stability_weight"],
            "peak_mz": peaks["mz_demand"],
            "peak_brake_request": peaks["brake"],
            "peak_motor_request": peaks["motor"],
            "braking_time": sums["braking"] * self._step,
            "intervention_time": sums["intervening"] * self._step,
        }

    def envelope(self) -> dict[str, Floats]:
        """Each column for plotting: the least and the greatest of each bucket in turn, so that no peak is lost."""
        pairs = zip(self._names, self._lows, self._highs, strict=True)
        return {name: low if self._width == 1 else np.column_stack([low, high]).ravel() for name, low, high in pairs}

    def _add_to_plots(self, rows: Signals) -> None:
        first_rows = np.append(self._first_rows, self.ticks + np.arange(len(rows)))
        self.ticks += len(rows)
        while self.ticks > MAX_BUCKETS * self._width:
            self._width *= 2
        starts = np.flatnonzero(np.diff(first_rows // self._width, prepend=-1))
        self._first_rows = first_rows[starts]
        for kept, extreme in ((self._lows, np.fmin), (self._highs, np.fmax)):
            before = zip(kept or [np.empty(0)] * len(self._names), self._names, strict=True)
            kept[:] = [extreme.reduceat(np.append(old, rows[name]), starts) for old, name in before]
