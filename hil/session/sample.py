"""One period's signals, as a condition sees them."""

from typing import Any

from yawline.hil.recording.columns import ALL_COLUMNS
from yawline.numerics.errors import InputError
from yawline.numerics.settings import suggest


class Sample:
    """The columns of signals.csv, as `sample.vx` or `sample["vx"]`."""

    __slots__ = ("_row",)
    mode: int
    reasons: int
    faults: int

    def __init__(self, row: Any) -> None:
        self._row = row

    def __getitem__(self, name: str) -> float:
        try:
            value: float = self._row[name].item()
        except (ValueError, IndexError):
            if name in ALL_COLUMNS:
                raise InputError(f"{name}: this stage does not show it. An ECU shows only what it sends.") from None
            raise InputError(f"{name}: no such signal. {suggest(str(name), self._row.dtype.names)}") from None
        return value

    def __getattr__(self, name: str) -> float:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __repr__(self) -> str:
        shown = [name for name in ("t", "vx", "beta", "mode", "reasons") if name in self._row.dtype.names]
        return f"Sample({', '.join(f'{name}={self[name]:g}' for name in shown)}, ...)"
