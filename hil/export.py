"""Exporting a run's controller as C, firmware or an FMU. The run also supplies the frames that check the export."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import get_args

import numpy as np

from yawline.controller.design.laws import with_law
from yawline.controller.tick import controller_tick
from yawline.dbc.database import ECU_TIMING_ID
from yawline.dbc.frames import Mailbox
from yawline.firmware_bridge.export.c_files import export_c
from yawline.firmware_bridge.export.c_sources import Tick, translated
from yawline.firmware_bridge.export.firmware_report import FirmwareReport
from yawline.firmware_bridge.export.fmu import export_fmu
from yawline.firmware_bridge.export.xcp_files import IN_RAM
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.firmware_bridge.translator.spelling import Precision
from yawline.hil.offline import Simulation
from yawline.hil.recording.run_folder import writing_to
from yawline.hil.scenario import Run
from yawline.hil.setup.assembly import bus_table, calibration_of, routes_of, xcp_of
from yawline.numerics.errors import InputError, require_extra
from yawline.numerics.record import copy_of
from yawline.numerics.record_fields import choice_name
from yawline.numerics.settings import dump, suggest, write_table

RECORDED_TIME = 10.0  # s at most


def write_c(run: Run, out: str | Path, precision: Precision = "float64", overwrite: bool = False) -> None:
    """The controller as C99, with a self-test."""
    _check_choice("precision", precision, get_args(Precision))
    with _staging(run, Path(out), "yawline.c", overwrite) as folder:
        tick = _exportable_tick(run, precision)
        export_c(calibration_of(run), folder, precision, tick, record_inboxes(run), xcp_of(run))


def write_firmware(
    run: Run, out: str | Path, cpu: str = Cpu.M4F, board: str | Path | None = None, overwrite: bool = False
) -> FirmwareReport:
    """The controller and a bootloader as images. `board` is a board port's folder, or a built-in's name."""
    from yawline.firmware_bridge.export.firmware import build_firmware
    from yawline.firmware_bridge.export.firmware_wiring import Wiring

    _check_choice("cpu", cpu, list(Cpu))
    require_extra("ziglang", "ecu")  # before the wait for the recording
    cpu, board = Cpu(cpu), None if board is None else Path(board)
    with _staging(run, Path(out), "application.hex", overwrite) as folder:
        tick = _exportable_tick(run, "float32" if cpu is Cpu.M4F else "float64")
        taken = any(route.can_id == ECU_TIMING_ID for route in routes_of(run))
        wiring = Wiring(run.bus.bitrate, run.bus.data_bitrate, None if taken else (ECU_TIMING_ID, False), xcp_of(run))
        return build_firmware(calibration_of(run), cpu, folder, record_inboxes(run), board, tick, wiring)


def write_fmu(run: Run, out: str | Path, overwrite: bool = False) -> None:
    """The controller as yawline.fmu."""
    with _staging(run, Path(out), "yawline.fmu", overwrite) as folder:
        tuning = run.controller
        car_bus = bus_table(run, "plant", tuning.step)
        export_fmu(calibration_of(run), car_bus, folder, with_law(controller_tick, tuning), describe(run))


def describe(run: Run) -> str:
    tuning = run.controller
    return (
        f"Stability controller for {run.vehicle_name}: law {choice_name(tuning.law)}, "
        f"estimator {choice_name(tuning.estimator)}, a tick every {tuning.step * 1e3:g} ms"
    )


def record_inboxes(run: Run, seconds: float = RECORDED_TIME) -> list[Mailbox]:
    """The frames that the controller gets in each tick at the start of this run, offline and without its faults."""
    simulation = Simulation(run.untuned().model_copy(update={"faults": [], "core": None}))
    inbox, inboxes = simulation.controller_inbox, []
    lengths = np.asarray(inbox.frames)["length"]
    for _ in range(min(run.periods, round(seconds / run.controller.step))):
        lengths[:] = -1  # the tick zeroes the count, so the slots that were filled tell it
        simulation.advance(1)
        inboxes.append(copy_of(inbox))
        inboxes[-1].count = int((lengths >= 0).sum())
    return inboxes


def _check_choice(argument: str, given: str, known: Sequence[str]) -> None:
    if given not in known:
        raise InputError(f"{argument}: there is no '{given}'. {suggest(given, known)}")


def _exportable_tick(run: Run, precision: Precision) -> Tick:
    """Refuses a law outside the subset before the wait for the recording."""
    tick = with_law(controller_tick, run.controller)
    translated(tick, precision, IN_RAM if xcp_of(run) else ())
    return tick


@contextlib.contextmanager
def _staging(run: Run, out: Path, main_file: str, overwrite: bool) -> Iterator[Path]:
    """A folder to write in. Its files move to `out` only when all are made, and none of them is in the way."""
    _check_free([out / main_file], overwrite)
    made = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        out.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(prefix=".export-", dir=out)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from error
    try:
        with staging as name, writing_to(out):
            yield Path(name)
            write_table(Path(name) / f"{main_file}.toml", dump(run))
            moves = {path: out / path.relative_to(name) for path in sorted(Path(name).rglob("*")) if path.is_file()}
            _check_free(list(moves.values()), overwrite)
            for source, target in moves.items():
                target.parent.mkdir(exist_ok=True)
                source.replace(target)
    finally:
        with contextlib.suppress(OSError):  # those that hold the export stay
            for folder in made:
                folder.rmdir()


def _check_free(paths: list[Path], overwrite: bool) -> None:
    for path in paths:
        if path.is_dir() or (path.exists() and not overwrite):
            remedy = "" if path.is_dir() else ", or add --overwrite"
            raise InputError(f"{path}: it exists already. Choose another --out{remedy}.")
