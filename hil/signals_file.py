"""signals.csv: a header row, then one row a controller period, with every number exact."""

from pathlib import Path

import numpy as np
from pydantic_core import to_json

from yawline.hil.metrics import Signals, columns_of
from yawline.numerics.errors import InputError


class SignalsWriter:
    """Appends whole rows, so the file can be read however the run ends."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self._length = 0

    def write(self, rows: Signals) -> None:
        if len(rows) == 0:
            return
        numbers = [(name, np.float64 if rows.dtype[name].kind == "f" else np.int64) for name in columns_of(rows)]
        # This gives each number's shortest exact form, ten times faster than repr().
        text = to_json(rows.astype(numbers).tolist())[2:-2].replace(b"],[", b"\n") + b"\n"
        if self._length == 0:
            text = ",".join(columns_of(rows)).encode() + b"\n" + text
        try:
            written = 0
            while written < len(text):
                written += self._file.write(text[written:])
        except OSError:
            self._file.truncate(self._length)
            raise
        self._length += written

    def close(self) -> None:
        self._file.close()


def read_signals(path: Path) -> Signals:
    """A signals file as a structured array of floats. A run that broke before its first tick has no rows."""
    try:
        with path.open(encoding="utf-8-sig") as file:
            names = file.readline().strip()
            if not names:
                return np.zeros(0, [("t", np.float64)])
            return np.loadtxt(file, [(name, np.float64) for name in names.split(",")], delimiter=",", ndmin=1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a run's folder.") from error
    except ValueError as error:
        raise InputError(f"{path}: not as Yawline wrote it ({error}). Repeat the run.") from error
