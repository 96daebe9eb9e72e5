"""A signals file as curves to draw. It is thinned while it is read, so a run of any length takes little memory."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from yawline.hil.recording.columns import DECLARED, Samples, Signals, columns_of
from yawline.hil.report.plot import MAX_POINTS, Colour, Line, Style, decimate
from yawline.hil.signals_file import read_chunks

SPIN_SHOWN_DEG = 45.0  # the rest of a spin would dwarf every other curve
# Besides each column over time, these are kept against each other.
_PLANES = (("x", "y"), ("beta", "yaw_rate"), ("beta_est", "yaw_rate"))


class Traces:
    """Angles are in degrees. A file that is not there has no curves.

    The curves end early, at `cut_at` seconds, if the sideslip passes `until_deg`.
    """

    def __init__(self, path: Path, until_deg: float = math.inf) -> None:
        self.cut_at: float | None = None
        self.last: dict[str, float] = {}  # the last row, in SI
        self._pieces: dict[tuple[str, str], list[Samples]] = defaultdict(list)
        for rows in read_chunks(path) if path.exists() else ():
            beyond = np.flatnonzero(np.degrees(np.abs(rows["beta"])) > until_deg if "beta" in columns_of(rows) else [])
            self._add(rows[: beyond[0] + 1] if len(beyond) else rows)
            if len(beyond):
                self.cut_at = float(rows["t"][beyond[0]])
                break

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def curve(self, y: str, x: str = "t") -> Samples | None:
        """Two rows: x and y."""
        return np.hstack(self._pieces[x, y]) if (x, y) in self._pieces else None

    def lines(
        self, name: str, y: str, style: Style = "solid", colour: Colour | None = None, x: str = "t"
    ) -> list[Line]:
        """One line, or none if the file lacks the column."""
        curve = self.curve(y, x)
        return [] if curve is None else [Line(name, curve[0], curve[1], style, colour)]

    def is_used(self, column: str) -> bool:
        """Whether it is ever anything but zero."""
        curve = self.curve(column)
        return curve is not None and bool(np.any(np.abs(curve[1]) > 0.0))

    def _add(self, rows: Signals) -> None:
        columns = columns_of(rows)
        self.last = {column: float(rows[column][-1]) for column in columns} if len(rows) else self.last
        limit = MAX_POINTS // 4 if self else MAX_POINTS
        for pair in (*(("t", column) for column in columns), *_PLANES):
            if set(pair) <= set(columns):
                x, y = (rows[name] * (math.degrees(1.0) if _is_angle(name) else 1.0) for name in pair)
                kept = decimate(x, y, limit=limit)
                self._pieces[pair].append(np.array([x[kept], y[kept]]))


def _is_angle(column: str) -> bool:
    return column in DECLARED and DECLARED[column].unit.startswith("rad")
