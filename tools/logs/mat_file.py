"""MATLAB files: vectors of one length, in structures or not, or a structure of time and value for each channel."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from yawline.numerics.errors import InputError
from yawline.tools.logs.columns import Column, Rows, check_order, interleave
from yawline.tools.logs.log import BLOCK_ROWS, Floats

MAX_BYTES = 500_000_000  # a MAT file is read whole


class MatFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._channels: list[tuple[Column, Floats | None, Any]] = []
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: a MAT file may have {MAX_BYTES // 10**6} MB. Split it, or save it as CSV.")
        try:
            content = scipy.io.loadmat(path, simplify_cells=True)
        except Exception as error:  # scipy has no one exception for a damaged file
            raise InputError(f"{path}: not a readable MAT file ({error}). In MATLAB, save it with -v7.") from error
        variables = {name: value for name, value in content.items() if not name.startswith("__")}
        # The name of a structure that holds everything says nothing.
        only = next(iter(variables.values())) if len(variables) == 1 else None
        self._collect(only if isinstance(only, dict) else variables, "")
        self.timed = any(t is not None for _, t, _ in self._channels)
        self._channels = [channel for channel in self._channels if (channel[1] is not None) == self.timed]
        self.columns = [column for column, _, _ in self._channels]
        if not self.columns:
            raise InputError(f"{path}: it holds no vectors. Save each channel as one; tables cannot be read.")

    def _collect(self, variables: dict[str, Any], prefix: str) -> None:
        for name, value in variables.items():
            if _is_vector(value):
                self._channels.append((Column(prefix + name), None, value))
            elif isinstance(value, dict):
                fields = {key.lower(): inner for key, inner in value.items()}
                samples = next((fields[key] for key in ("value", "values", "data") if key in fields), None)
                unit = fields.get("units", fields.get("unit"))
                if _is_vector(fields.get("time")) and _is_vector(samples):
                    column = Column(prefix + name, unit if isinstance(unit, str) else "")
                    self._channels.append((column, fields["time"].astype(float), samples))
                else:
                    self._collect(value, f"{prefix}{name}.")

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        channels = []
        for column, own_time, samples in (self._channels[index] for index in wanted):
            t = self._channels[time or 0][2] if own_time is None else own_time
            if len(t) != len(samples):
                raise InputError(
                    f"{self._path}: {column.name} has {len(samples)} samples for {len(t)} times. "
                    "Save every channel as a structure with its own Time and Value."
                )
            if self.timed:
                check_order(t, -np.inf, f"{self._path}: {column.name}")
            channels.append((t, samples))
        if self.timed:
            yield from interleave([iter([channel]) for channel in channels])
            return
        for start in range(0, len(t), BLOCK_ROWS):
            block = slice(start, start + BLOCK_ROWS)
            values = np.column_stack([samples[block] for _, samples in channels]).astype(float)
            yield Rows(t[block].astype(float), values, np.arange(len(values)) + start + 1)


def _is_vector(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and value.size > 1 and value.dtype.kind in "fiub"
