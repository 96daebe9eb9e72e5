"""A run's twin: the same car on the same road, with the law off."""

import contextlib
from pathlib import Path

from yawline.controller.laws.select import Law
from yawline.hil.offline import Simulation
from yawline.hil.recording.run_folder import UNCONTROLLED, read_summary, writing_to
from yawline.hil.results.run_summary import read_run
from yawline.hil.scenario import Run
from yawline.hil.signals_file import write_signals
from yawline.numerics.errors import RunError


def has_twin(run: Run) -> bool:
    return run.stage != "vehicle" and run.controller.law != Law.OFF


def twin(run: Run) -> Run:
    tuning = run.controller.model_copy(update={"law": Law.OFF})
    return run.untuned().model_copy(update={"controller": tuning})


def add_twin(folder: Path) -> None:
    """Simulate the twin of a finished run whose folder lacks it, as those of a campaign do."""
    run, stopped = read_run(folder), read_summary(folder)["stopped"]
    if has_twin(run) and not stopped and not (folder / UNCONTROLLED).exists():
        with writing_to(folder):
            write_twin(folder, run)


def write_twin(folder: Path, run: Run) -> str | None:
    """An FMU may not survive a spin. Then its rows so far are kept, and this says what happened."""
    try:
        with contextlib.closing(Simulation(twin(run))) as simulation:
            write_signals(folder / UNCONTROLLED, simulation.chunks())
    except RunError as error:
        return f"The uncontrolled car's curves end early. {error}"
    return None
