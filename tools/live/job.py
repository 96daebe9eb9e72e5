"""A run with its page, from the command line's settings to the result."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from yawline.hil.nodes.interrupts import catching_interrupts
from yawline.hil.recording.columns import Signals
from yawline.hil.recording.run_folder import REPORT, check_free
from yawline.hil.rig import Rig
from yawline.hil.run import Result, Watcher
from yawline.hil.scenario import MAX_PERIODS, Run, resolve
from yawline.hil.stages.stage import check_stage
from yawline.numerics.errors import InputError, RunError
from yawline.tools.live.bench import Bench
from yawline.tools.live.board import Board
from yawline.tools.live.server import serving

OPEN_ROAD = {"name": "live", "duration": 1.0, "start": {"speed": 20.0}}
PAGE_WAIT = 30.0  # s for which a run with an end waits for its page
SPARE_PERIODS = 1000  # for a run on the wall clock, which is ahead of its script


def resolve_live(scenario: str | None, vehicle: str | None, overrides: Mapping[str, Any]) -> Run:
    """Without a scenario or a duration, it is as long as a run can be."""
    if overrides.get("stage") == "offline":
        raise InputError("--live: the offline stage does not keep to the clock. Use --stage cosim.")
    in_a_car = overrides.get("stage") == "vehicle"
    run = resolve(scenario or ({"name": "drive", "duration": 1.0} if in_a_car else OPEN_ROAD), vehicle, overrides)
    changes: dict[str, object] = {"stage": "cosim"} if run.stage == "offline" else {}
    if scenario is None and "duration" not in overrides:
        changes["duration"] = _longest(run)
    # A car's controller is tuned only if this command line says so, whatever a file says.
    if run.stage == "vehicle":
        changes["bus"] = run.bus.model_copy(update={"xcp": overrides.get("bus.xcp") is True})
    elif run.stage != "hil" or run.core is not None:
        changes["bus"] = run.bus.model_copy(update={"xcp": overrides.get("bus.xcp", True)})
    return run.model_copy(update=changes)


def run_live(
    run: Run,
    out: Path | None,
    *,
    buses: Sequence[str],
    arm: bool,
    realtime: bool,
    overwrite: bool,
    watcher: Watcher,
    port: int = 0,
) -> Result:
    check_stage(run, buses, arm)
    check_free(out, overwrite)
    board = Board(run.controller.step)
    with serving(board, port) as address:
        print(f"Live page: {address}", file=sys.stderr, flush=True)
        if run.stage != "vehicle" and run.duration < _longest(run):
            print(f"The run begins when it is opened, or in {PAGE_WAIT:g} s.", file=sys.stderr, flush=True)
            any(board.visited.wait(PAGE_WAIT / 100) for _ in range(100))  # in parts, for Ctrl-C on Windows
        both = _Both(board, watcher)
        try:
            with (
                Rig(run, out, buses=buses, arm=arm, realtime=realtime, overwrite=overwrite, watcher=both) as rig,
                catching_interrupts() as interrupted,
            ):
                Bench(rig, run, board).keep_going(interrupted)
                board.post(ended="Writing the report.")
                result = rig.stop()
        except (InputError, RunError) as error:
            board.post(ended=str(error))
            raise
        board.post(ended=f"{result.summary['verdict'].upper()}. The report is {result.folder / REPORT}")
    return result


def _longest(run: Run) -> float:
    return (MAX_PERIODS - SPARE_PERIODS) * run.controller.step


class _Both(Watcher):
    def __init__(self, board: Board, watcher: Watcher) -> None:
        self._board, self._watcher = board, watcher

    def started(self, folder: Path, buses: Sequence[str]) -> None:
        self._watcher.started(folder, buses)

    def advanced(self, rows: Signals) -> None:
        self._board.add(rows)
        self._watcher.advanced(rows)
