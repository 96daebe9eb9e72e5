"""A run's folder: claiming one, and reading its files."""

import contextlib
import dataclasses
import itertools
import json
import re
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from yawline.numerics.errors import InputError, RunError
from yawline.numerics.settings import FORMAT, MAX_BYTES, Json
from yawline.numerics.text import read_text, write_whole

RUN = "run.toml"
SUMMARY = "summary.json"
SIGNALS = "signals.csv"
UNCONTROLLED = "uncontrolled.csv"
TIMING = "timing.json"
BUS_LOG = "bus.blf"
REPORT = "report.html"
TUNED = "tuned.toml"
FILES = (RUN, SUMMARY, SIGNALS, UNCONTROLLED, TIMING, BUS_LOG, REPORT, TUNED)


@dataclasses.dataclass(frozen=True)
class Finished:
    folder: Path
    summary: Json  # as in summary.json

    @property
    def passed(self) -> bool:
        return bool(self.summary["verdict"] == "pass")


def check_free(out: Path | None, overwrite: bool = False, further: Iterable[str] = ()) -> None:
    """Refuse a folder that holds a run, or one of a job's `further` files."""
    for name in () if overwrite else (*FILES, *further):
        if out is not None and (out / name).exists():
            raise _taken(out, "a run" if name in FILES else name)


def claim_folder(out: Path | None, name: str, overwrite: bool = False) -> Path:
    """Make `out`, or a new folder under runs/, this run's own. Overwriting removes the old run's files only."""
    check_free(out, overwrite)
    try:
        folder = new_folder(name) if out is None else out
        folder.mkdir(parents=True, exist_ok=True)
        for old in FILES if overwrite else ():
            (folder / old).unlink(missing_ok=True)
        (folder / SUMMARY).touch(exist_ok=False)
    except OSError as error:
        if out is not None and (out / SUMMARY).exists() and not overwrite:
            raise _taken(out) from error
        raise InputError(f"{out or 'runs'}: cannot be written ({error.strerror}). Choose another --out.") from error
    return folder


@contextlib.contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn a failed write into a message."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{folder}: cannot be written ({error.strerror}). Free some disk space, or choose another --out."
        ) from error


def write_json(path: Path, content: dict[str, Any], indent: int | None = 2) -> None:
    write_whole(path, [json.dumps({"format": FORMAT, **content}, indent=indent).encode(), b"\n"])


def read_summary(folder: Path) -> dict[str, Any]:
    return read_json(folder / SUMMARY)


def read_timing(folder: Path) -> dict[str, Any] | None:
    """The histograms and courses over time of a run on the wall clock."""
    return read_json(folder / TIMING) if (folder / TIMING).exists() else None


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, MAX_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON at line {error.lineno}. Repeat the run.") from error
    if not isinstance(content, dict) or content.get("format") not in range(1, FORMAT + 1):
        raise InputError(f"{path}: not of format {FORMAT}. Check the folder, or upgrade Yawline.")
    return content


def _taken(out: Path, by: str = "a run") -> InputError:
    return InputError(f"{out}: already holds {by}. Choose another --out, or add --overwrite.")


def new_folder(name: str) -> Path:
    stem = re.sub(r"[^\w-]+", "-", name)[:80] + time.strftime("-%Y%m%d-%H%M%S")
    Path("runs").mkdir(exist_ok=True)
    for attempt in itertools.count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
