"""Running a scenario at its stage, into a folder."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from yawline.hil.nodes.interrupts import catching_interrupts
from yawline.hil.recording.columns import Signals
from yawline.hil.recording.run_folder import Finished
from yawline.hil.scenario import Run
from yawline.hil.session.recording import Recording, broken

Result = Finished  # its public name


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
    folder, watcher = None if out is None else Path(out), watcher or Watcher()
    with contextlib.ExitStack() as closing:
        recording = Recording(run, folder, closing, buses=buses, arm=arm, realtime=realtime, overwrite=overwrite)
        with catching_interrupts() as interrupted:
            recording.begin(recording.run)
            watcher.started(recording.folder, recording.stage.bus_names)
            stopped = recording.record(interrupted, watcher.advanced)
            # A drive lasts until its driver ends it.
            stopped = stopped or ("Interrupted." if interrupted() and run.stage != "vehicle" else None)
    result = recording.conclude(recording.run, stopped)
    if stopped:
        raise broken(result)
    return result
