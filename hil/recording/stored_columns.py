"""A run's rows turned into columns, of which only those in use are in memory."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from yawline.hil.recording.columns import Samples, Signals, columns_of

IN_MEMORY = 32_000_000  # bytes; more go to a file


class StoredColumns:
    """Of chunks of floats. The file is in `folder`, since the system's temporary one may be in memory."""

    def __init__(self, chunks: Iterable[Signals], folder: Path) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY, dir=str(folder))  # noqa: SIM115
        self._lengths: list[int] = []
        self.dtype = np.dtype([("t", np.float64)])
        for rows in chunks:
            self.dtype = rows.dtype
            self._lengths.append(len(rows))
            for name in columns_of(rows):
                self._file.write(rows[name].tobytes())

    def __len__(self) -> int:
        return sum(self._lengths)

    def __getitem__(self, name: str) -> Samples:
        place, column, first = columns_of(self).index(name), np.empty(len(self)), 0
        for length in self._lengths:
            self._file.seek(first * self.dtype.itemsize + place * length * column.itemsize)
            self._file.readinto(column[first : first + length].data)
            first += length
        return column

    def close(self) -> None:
        self._file.close()
