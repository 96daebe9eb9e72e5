"""A campaign's folder. Each result is added to results.jsonl as it comes, so a campaign can always resume."""

import contextlib
import itertools
import json
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

from yawline.hil.campaign.file import CAMPAIGN, Campaign
from yawline.hil.campaign.perform import Result
from yawline.hil.recording.run_folder import FILES, REPORT, SUMMARY, new_folder, write_json
from yawline.numerics.errors import InputError
from yawline.numerics.settings import FORMAT, dump
from yawline.numerics.text import write_whole

LEDGER = "results.jsonl"
RUNS = "runs"
JUNIT = "junit.xml"
TABLE = "results.csv"
_ELSEWHERE = "Choose another --out, or add --overwrite."


def claim(campaign: Campaign, identity: str, out: Path | None, overwrite: bool) -> Path:
    """A folder for this campaign: a new one, or one that holds an unfinished start of the same `identity`."""
    try:
        folder = new_folder(campaign.name) if out is None else out
        if (folder / LEDGER).exists() and (folder / LEDGER).stat().st_size:
            if not overwrite:
                _check_resumable(folder, identity)
                return folder
            for name in read_results(folder):
                shutil.rmtree(folder / RUNS / Path(name).name, ignore_errors=True)
        elif not (folder / LEDGER).exists() and any(
            (folder / name).exists() for name in (*FILES, CAMPAIGN, JUNIT, TABLE)
        ):
            raise InputError(f"{folder}: holds files that a campaign would replace. Choose another --out.")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / LEDGER).write_bytes(b"")
    except OSError as error:
        raise InputError(f"{out or RUNS}: cannot be written ({error.strerror}). Choose another --out.") from error
    for name in (SUMMARY, REPORT, JUNIT, TABLE):
        (folder / name).unlink(missing_ok=True)
    write_json(folder / CAMPAIGN, dump(campaign))
    (folder / LEDGER).write_bytes(_line({"format": FORMAT, "campaign": identity}))
    return folder


def read_results(folder: Path) -> dict[str, Result]:
    """By name. A line that was cut short is not a result."""
    results: dict[str, Result] = {}
    with (folder / LEDGER).open("rb") as file:
        for line in file:
            with contextlib.suppress(ValueError):
                # Results from before the health checks have none.
                entry = (
                    entry | {"health": entry.get("health", [])} if isinstance(entry := json.loads(line), dict) else {}
                )
                if entry.keys() == Result.__annotations__.keys():
                    results[entry["name"]] = cast(Result, entry)
    return results


@contextlib.contextmanager
def appending(folder: Path) -> Iterator[Callable[[Result], None]]:
    with (folder / LEDGER).open("ab+") as file:
        file.seek(-1, 2)
        if file.read(1) != b"\n":
            file.write(b"\n")

        def append(result: Result) -> None:
            file.write(_line(result))
            file.flush()

        yield append


def put_in_order(folder: Path, results: list[Result]) -> None:
    """Make the file the same whichever worker finished first."""
    with (folder / LEDGER).open("rb") as old:
        heading = old.readline()
    write_whole(folder / LEDGER, itertools.chain([heading], map(_line, results)))


def _check_resumable(folder: Path, identity: str) -> None:
    if (folder / SUMMARY).exists():
        raise InputError(f"{folder}: already holds a finished campaign. {_ELSEWHERE}")
    with (folder / LEDGER).open("rb") as file:
        if file.readline() != _line({"format": FORMAT, "campaign": identity}):
            raise InputError(f"{folder}: was begun with other settings, files or another Yawline. {_ELSEWHERE}")


def _line(entry: object) -> bytes:
    return json.dumps(entry).encode() + b"\n"
