"""What a reader is asked for, and the limit on a log's length."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from yawline.dbc.routes import Dbc
from yawline.dbc.signal_map import SignalMap
from yawline.numerics.errors import InputError
from yawline.tools.logs.log import Findings, Floats


@dataclasses.dataclass(frozen=True)
class Request:
    path: Path
    step: float = 0.01
    signal_map: SignalMap | None = None
    dbc: Dbc = None
    wheel_radius: float | None = None
    findings: Findings = dataclasses.field(default_factory=Findings)
    max_ticks: float = math.inf

    def too_long(self) -> InputError:
        return InputError(
            f"{self.path}: longer than the limit of {self.max_ticks:,} ticks "
            f"({self.max_ticks * self.step / 3600:.3g} h). Cut it into shorter logs."
        )


class Length:
    """Refuses a log that is too long by its first rows, before the work on them.

    Gaps have no ticks, so its last time alone does not tell. The ticks in the share read so far have to agree with it.
    """

    def __init__(self, request: Request, max_gap: float, last_time: float) -> None:
        self._request, self._max_gap, self._last_time = request, 1.001 * max_gap, last_time
        self._seconds, self._previous = 0.0, math.nan

    def add(self, t: Floats, share: float) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.diff(t, prepend=self._previous)
        self._seconds += float(steps[(steps > 0) & (steps <= self._max_gap)].sum())
        self._previous = float(t[-1])
        projected, to_come = self._seconds / share, self._last_time - self._previous
        likely = min(projected, self._seconds + to_come) if to_come >= 0 else max(projected / 2, self._seconds)
        if likely > self._request.max_ticks * self._request.step:
            raise self._request.too_long()
