"""A run's settings and results as files: run.toml and summary.json."""

import dataclasses
import functools
import importlib.metadata
import platform
from pathlib import Path

from yawline.hil.judging.fault_events import fault_events
from yawline.hil.judging.metrics import measure
from yawline.hil.recording.columns import Columns
from yawline.hil.recording.run_folder import RUN
from yawline.hil.results.verdict import judge_run
from yawline.hil.scenario import Run
from yawline.hil.setup.unit_slips import unit_warnings
from yawline.hil.stages.stage import Findings
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json, Table, check, dump, read_table, write_table

_PACKAGES = ("yawline", "numba", "numpy", "python-can")


def read_run(folder: Path) -> Run:
    table = read_table(folder / RUN)
    if "replay" in table:
        raise InputError(f"{folder}: holds a replay, whose report is drawn from its log. Repeat `yawline replay`.")
    return check(Run, table, folder / RUN)


def read_settings(folder: Path) -> Table:
    """Of a run, with the defaults that an earlier release did not write; or of a replay."""
    table = read_table(folder / RUN)
    return table if "replay" in table else dump(check(Run, table, folder / RUN))


def write_run(folder: Path, run: Run) -> None:
    write_table(folder / RUN, dump(run) | {"versions": _versions()})


def bus_loads(run: Run, transmits: bool = True) -> list[Json]:
    """A bus that is only listened to is not ours to refuse."""
    try:
        return [dataclasses.asdict(load) for load in run.bus_load()]
    except InputError:
        if transmits:
            raise
        return []


def summarise(
    run: Run, signals: Columns, loads: list[Json], stopped: str | None = None, findings: Findings | None = None
) -> Json:
    """`stopped` says why the run broke, which fails it."""
    findings = findings or Findings()
    judged = judge_run(run, signals, measure(signals, run), findings)
    return {
        "verdict": "fail" if stopped else judged["verdict"],
        "stopped": stopped,
        "name": run.name,
        "stage": run.stage,
        "lockstep": run.lockstep,
        "core": run.core or (None if run.stage == "hil" else "numba"),
        "simulated_s": round(len(signals) * run.controller.step, 9),
        **{key: entry for key, entry in judged.items() if key != "verdict"},
        "faults": fault_events(signals, run.faults),
        "bus_load": loads,
        "warnings": unit_warnings(run),
        **findings.entries,
    }


@functools.cache
def _versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in _PACKAGES} | {"python": platform.python_version()}
