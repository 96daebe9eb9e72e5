"""Running a scenario at its stage, into a folder."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from yawline.hil.nodes.interrupts import catching_interrupts
from yawline.hil.offline import OfflineStage, Simulation, compile_loop
from yawline.hil.recording import run_folder as files
from yawline.hil.recording.columns import Signals
from yawline.hil.results.run_summary import bus_loads, summarise, write_run
from yawline.hil.results.twin import has_twin, twin
from yawline.hil.scenario import Run
from yawline.hil.setup.adapters import fit_to_adapters
from yawline.hil.setup.controller_core import compile_core
from yawline.hil.signals_file import NO_SIGNALS, read_signals, write_signals
from yawline.hil.stages.live import LiveStage
from yawline.hil.stages.stage import Stage, check_stage
from yawline.numerics.errors import RunError
from yawline.numerics.settings import Json

Result = files.Finished  # its public name
_UNFINISHED = "The run is still going, its main process was killed, or the disk is full."


class Watcher:
    """Hears how a run goes. Override what you want to show."""

    def started(self, folder: Path, buses: Sequence[str]) -> None:
        """The first tick is about to run."""

    def advanced(self, rows: Signals) -> None:
        """These rows, one at least, have been recorded."""


def run_scenario(
    run: Run,
    out: str | Path | None = None,
    *,
    buses: Sequence[str] = (),
    arm: bool = False,
    realtime: bool = True,
    overwrite: bool = False,
    watcher: Watcher | None = None,
) -> Result:
    """Run into `out`, or into a new folder under runs/. A run that breaks keeps its data, and raises RunError.

    `buses` are INTERFACE:CHANNEL names, the main bus first. The vehicle stage transmits only with `arm`.
    """
    out = None if out is None else Path(out)
    watcher = watcher or Watcher()
    check_stage(run, buses, arm)
    run = fit_to_adapters(run, buses, "plant" if run.stage != "vehicle" else "controller" if arm else None)
    files.check_free(out, overwrite)
    with contextlib.ExitStack() as closing:
        stage: Stage
        if run.stage == "offline":
            loads = bus_loads(run)
            stage = OfflineStage(run)
        else:
            stage = live = LiveStage(run, buses, arm, realtime, closing)
            loads = bus_loads(run, transmits=run.stage != "vehicle" or arm)
            _compile_twin(run, live)
            live.join_buses()
        folder = files.claim_folder(out, run.name, overwrite)
        with files.writing_to(folder), catching_interrupts() as interrupted:
            write_run(folder, run)
            files.write_json(folder / files.SUMMARY, summarise(run, NO_SIGNALS, loads, _UNFINISHED))
            watcher.started(folder, stage.bus_names)
            stopped = _record(run, stage, folder, interrupted, watcher)
    with files.writing_to(folder):
        summary = _conclude(run, stage, folder, loads, stopped)
    if stopped:
        raise RunError(f"{stopped} The {summary['simulated_s']:g} s so far are in {folder}.")
    return Result(folder, summary)


def _compile_twin(run: Run, stage: LiveStage) -> None:
    """Nothing may compile once a node is on the bus. The nodes' own kernels come from the cache when they are done."""
    if has_twin(run):
        compile_loop()
    stage.await_compiled()
    if has_twin(run):
        compile_core(run.core, twin(run).controller)


def _record(run: Run, stage: Stage, folder: Path, interrupted: Callable[[], bool], watcher: Watcher) -> str | None:
    """Returns why the run broke, if it did."""

    def watched(chunks: Iterator[Signals]) -> Iterator[Signals]:
        for rows in chunks:
            yield rows
            if len(rows):
                watcher.advanced(rows)

    try:
        with files.writing_to(folder), contextlib.closing(stage.signals(folder, interrupted)) as chunks:
            write_signals(folder / files.SIGNALS, watched(chunks))
    except RunError as error:
        return str(error)
    # A drive lasts until its driver ends it.
    return "Interrupted." if interrupted() and run.stage != "vehicle" else None


def _conclude(run: Run, stage: Stage, folder: Path, loads: list[Json], stopped: str | None) -> Json:
    from yawline.hil.report.run import write_report

    findings = stage.findings()
    summary = summarise(run, read_signals(folder / files.SIGNALS), loads, stopped, findings)
    files.write_json(folder / files.SUMMARY, summary)
    if findings.curves is not None:
        files.write_json(folder / files.TIMING, findings.curves, indent=None)
    if has_twin(run) and not stopped:
        write_signals(folder / files.UNCONTROLLED, Simulation(twin(run)).chunks())
    if summary["simulated_s"]:
        write_report(folder)
    return summary
