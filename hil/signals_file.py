"""signals.csv: a header row, then one row a controller period, with every number exact."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from pydantic_core import to_json

from yawline.hil.recording.columns import Signals, columns_of
from yawline.numerics.errors import InputError

NO_SIGNALS: Signals = np.zeros(0, [("t", np.float64)])


class SignalsFile:
    """It holds whole rows only, so it can be read however the run ends."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)

    def write(self, rows: Signals) -> None:
        length = self._file.tell()
        text = (b"" if length else ",".join(columns_of(rows)).encode() + b"\n") + _lines(rows)
        try:
            while text:
                text = text[self._file.write(text) :]
        except OSError:
            self._file.truncate(length)
            raise

    def close(self) -> None:
        self._file.close()


def write_signals(path: Path, chunks: Iterable[Signals]) -> None:
    """Write rows as they come."""
    with contextlib.closing(SignalsFile(path)) as file:
        for rows in filter(len, chunks):
            file.write(rows)


def read_rows(path: Path, first: int, end: int) -> Signals:
    """Some rows of a file that is still being written."""
    if end <= 0:
        return NO_SIGNALS
    with path.open(encoding="utf-8") as file:
        row = [(name, np.float64) for name in file.readline().strip().split(",")]
        lines = itertools.islice(file, first, end)
        return np.loadtxt(lines, row, delimiter=",", ndmin=1) if first < end else np.zeros(0, row)


def read_signals(path: str | Path) -> Signals:
    """A signals file as a structured array of floats. A run that broke before its first tick has no rows."""
    return next(read_chunks(Path(path), None), NO_SIGNALS)


def read_chunks(path: Path, rows: int | None = 20_000) -> Iterator[Signals]:
    """A signals file, so many rows at a time."""
    try:
        with path.open(encoding="utf-8-sig") as file:
            row = [(name, np.float64) for name in file.readline().strip().split(",")]
            while first := file.readline():
                lines = itertools.islice(itertools.chain([first], file), rows)
                yield np.loadtxt(lines, row, delimiter=",", ndmin=1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a run's folder.") from error
    except ValueError as error:
        raise InputError(f"{path}: not as Yawline wrote it ({error}). Repeat the run.") from error


def _lines(rows: Signals) -> bytes:
    # This gives each number's shortest exact form, ten times faster than repr().
    return to_json(rows.tolist())[2:-2].replace(b"],[", b"\n") + b"\n"
