"""A run at its stage, on its way into a folder."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from yawline.hil.offline import OfflineStage, compile_loop
from yawline.hil.recording import run_folder as files
from yawline.hil.recording.columns import Signals, until_tipped
from yawline.hil.recording.stored_columns import StoredColumns
from yawline.hil.results.run_summary import bus_loads, summarise, write_run
from yawline.hil.results.twin import has_twin, twin, write_twin
from yawline.hil.scenario import Run
from yawline.hil.setup.adapters import fit_to_adapters
from yawline.hil.setup.controller_core import compile_core
from yawline.hil.signals_file import NO_SIGNALS, read_chunks, write_signals
from yawline.hil.stages.live import LiveStage
from yawline.hil.stages.stage import check_stage
from yawline.numerics.errors import RunError

_UNFINISHED = "The run is still going, its main process was killed, or the disk is full."


class Recording:
    """Ready for the first tick, with its folder claimed. `closing` ends the stage. A `handled` one takes cues."""

    def __init__(
        self,
        run: Run,
        out: Path | None,
        closing: contextlib.ExitStack,
        *,
        buses: Sequence[str],
        arm: bool,
        realtime: bool,
        overwrite: bool,
        handled: bool = False,
    ) -> None:
        check_stage(run, buses, arm)
        sender = "plant" if run.stage != "vehicle" else "controller" if arm else None
        self.run = run = fit_to_adapters(run, buses, sender)
        files.check_free(out, overwrite)
        self.stage: OfflineStage | LiveStage
        if run.stage == "offline":
            self._loads = bus_loads(run)
            self.stage = OfflineStage(run, closing, handled)
        else:
            self.stage = live = LiveStage(run, buses, arm, realtime, closing, handled)
            self._loads = bus_loads(run, transmits=run.stage != "vehicle" or arm)
            _compile_twin(run, live)
            live.join_buses()
        self.folder = files.claim_folder(out, run.name, overwrite)

    def begin(self, run: Run) -> None:
        with files.writing_to(self.folder):
            write_run(self.folder, run)
            files.write_json(self.folder / files.SUMMARY, summarise(run, NO_SIGNALS, self._loads, _UNFINISHED))

    def record(self, ending: Callable[[], bool], advanced: Callable[[Signals], None]) -> str | None:
        """Run until the end, or until `ending`. Returns why the run broke, if it did."""

        def watched(chunks: Iterator[Signals]) -> Iterator[Signals]:
            for rows in chunks:
                yield rows
                if len(rows):
                    advanced(rows)

        try:
            with files.writing_to(self.folder), contextlib.closing(self.stage.signals(self.folder, ending)) as chunks:
                write_signals(self.folder / files.SIGNALS, watched(until_tipped(chunks)))
        except RunError as error:
            return str(error)
        return None

    def conclude(self, run: Run, stopped: str | None) -> files.Finished:
        """Judge the rows and write the rest of the folder, once the stage has ended."""
        from yawline.hil.report.run import write_report

        folder, findings = self.folder, self.stage.findings()
        with files.writing_to(folder):
            with contextlib.closing(StoredColumns(read_chunks(folder / files.SIGNALS), folder)) as columns:
                summary = summarise(run, columns, self._loads, stopped, findings)
            files.write_json(folder / files.SUMMARY, summary)
            if findings.curves is not None:
                files.write_json(folder / files.TIMING, findings.curves, indent=None)
            if has_twin(run) and not stopped and (warning := write_twin(folder, run)):
                summary["warnings"].append(warning)
                files.write_json(folder / files.SUMMARY, summary)
            if summary["simulated_s"]:
                write_report(folder)
        return files.Finished(folder, summary)


def broken(result: files.Finished) -> RunError:
    summary = result.summary
    return RunError(f"{summary['stopped']} The {summary['simulated_s']:g} s so far are in {result.folder}.")


def _compile_twin(run: Run, stage: LiveStage) -> None:
    """Nothing may compile once a node is on the bus. The nodes' own kernels come from the cache when they are done."""
    if has_twin(run):
        compile_loop()
    stage.await_compiled()
    if has_twin(run):
        compile_core(run.core, twin(run).controller)
