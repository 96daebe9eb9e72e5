"""`yawline tyre forces` and `yawline tyre chirp`."""

from pathlib import Path
from typing import Any

import numpy as np

from yawline.dbc.routes import Dbc, Map
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.recording import run_folder as files
from yawline.hil.recording.columns import Signals
from yawline.hil.report.page import Code, Section, Table
from yawline.hil.signals_file import write_signals
from yawline.plant.vehicle import load_vehicle
from yawline.tools.tyre.chirp import identify
from yawline.tools.tyre.contact import AXLES
from yawline.tools.tyre.grip import Grip, judge_grip
from yawline.tools.tyre.output import by_name, destination, publish
from yawline.tools.tyre.plots import chirp_section, force_sections
from yawline.tools.tyre.recording import read_recording
from yawline.tools.tyre.series import STEP, spans
from yawline.tools.tyre.trick import Reconstruction, by_axle, reconstruct

MARKED_LOSSES, LISTED_LOSSES = 6, 50
TRUSTED_ERROR = 0.05


def reconstruct_forces(
    log: str | Path,
    vehicle: str | Path,
    *,
    dbc: Dbc = None,
    signal_map: Map = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> files.Finished:
    """Each wheel's forces and slips through a log, and where grip was lost."""
    path, wanted, car = Path(log), destination(out, overwrite, [log, vehicle]), load_vehicle(vehicle)
    drive = reconstruct(read_recording(path, car, signal_map, dbc), car)
    grip = judge_grip(drive.contacts, car)
    losses, judged = _losses(drive, grip), STEP * float(np.isfinite(grip.index).any(axis=1).sum())
    metrics: dict[str, float | None] = {
        "grip_judged_time": judged,
        "grip_lost_time": STEP * float(grip.lost.any(axis=1).sum()),
        "grip_lost_at": losses[0]["start"] if losses else None,
        **by_name(peak_side_force=abs(by_axle(drive.contacts.fy)).max(axis=0)),
    }
    sentence = f"No grip was lost in the {judged:.1f} s in which the tyres worked hard enough to tell."
    if not judged:
        sentence = "The tyres never worked hard enough to tell whether grip was lost."
    elif losses:
        sentence = (
            f"Grip was lost for {metrics['grip_lost_time']:.1f} s in all, first at {losses[0]['start']:.2f} s on the "
            f"{losses[0]['axle']} axle. The yardstick is the vehicle file's tyres on a dry road."
        )
    marks = [(loss["start"], loss["axle"]) for loss in losses[:MARKED_LOSSES]]
    sections = force_sections(drive, grip, marks)
    if losses:
        rows = [[loss["axle"], f"{loss['start']:.2f}", f"{loss['end']:.2f}", loss["index"]] for loss in losses]
        title = f"The first {min(len(rows), LISTED_LOSSES)} of {len(rows)}"
        table = Table(["Axle", "From (s)", "To (s)", "Lowest index"], rows[:LISTED_LOSSES], title, len(rows) > 6)
        sections.insert(0, Section("Lost grip", [table]))
    folder = files.claim_folder(wanted, f"tyre-forces-{path.stem}", overwrite)
    with files.writing_to(folder):
        write_signals(folder / files.SIGNALS, [_signals(drive, grip)])
    facts = [("log", path.name), ("vehicle", Path(vehicle).stem)]
    return publish(folder, "Tyre forces", facts, [sentence], metrics, sections, [drive], lost_grip=losses)


def identify_chirp(
    log: str | Path,
    vehicle: str | Path,
    *,
    dbc: Dbc = None,
    signal_map: Map = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> files.Finished:
    """Each axle's cornering stiffness and relaxation length, from a log of a steering chirp."""
    path, wanted, car = Path(log), destination(out, overwrite, [log, vehicle]), load_vehicle(vehicle)
    drive = reconstruct(read_recording(path, car, signal_map, dbc), car)
    front, rear = axles = identify(drive, car)
    names = ("stiffness", "stiffness_error", "relaxation_length", "relaxation_error", "misfit")
    metrics = by_name(**{name: [getattr(axle, name) for axle in axles] for name in names})
    sentences = [
        f"The {name} axle has a cornering stiffness of {axle.stiffness:.0f} +/- {axle.stiffness_error:.0f} N/rad and a "
        f"relaxation length of {axle.relaxation_length:.3f} +/- {axle.relaxation_error:.3f} m."
        for name, axle in zip(AXLES, axles, strict=True)
    ]
    if any(axle.relaxation_error > TRUSTED_ERROR * axle.relaxation_length for axle in axles):
        sentences.append("A longer or repeated chirp would make the relaxation length more certain.")
    keys = (
        f"[tyres]\nstiffness_front = {front.stiffness:.0f}\nstiffness_rear = {rear.stiffness:.0f}\n"
        f"relaxation_length = {(front.relaxation_length + rear.relaxation_length) / 2:.3f}"
    )
    sections = [chirp_section(drive.log, axles), Section("For the vehicle file", [Code(keys)])]
    folder = files.claim_folder(wanted, f"tyre-chirp-{path.stem}", overwrite)
    facts = [("log", path.name), ("vehicle", Path(vehicle).stem), ("speed", f"{drive.log.vx.mean():.1f} m/s")]
    return publish(folder, "Stiffness and relaxation length", facts, sentences, metrics, sections, [drive])


def _losses(drive: Reconstruction, grip: Grip) -> list[dict[str, Any]]:
    t = drive.log.t
    losses = [
        {"axle": name, "start": t[rows][0], "end": t[rows][-1], "index": grip.index[rows, axle].min()}
        for axle, name in enumerate(AXLES)
        for rows in spans(grip.lost[:, axle], drive.log.starts)
    ]
    return sorted(losses, key=lambda loss: loss["start"])


def _signals(drive: Reconstruction, grip: Grip) -> Signals:
    contacts = drive.contacts
    columns: dict[str, Signals] = {"t": drive.log.t}
    for name in ("fx", "fy", "load", "slip_angle", *(() if drive.log.wheel_speed is None else ("slip_ratio",))):
        columns |= {f"{name}_{wheel}": getattr(contacts, name)[:, i] for i, wheel in enumerate(WHEEL_NAMES)}
    for name, values in (
        ("fx", by_axle(contacts.fx)),
        ("fy", by_axle(contacts.fy)),
        ("fy_expected", grip.expected),
        ("grip_index", grip.index),
        ("grip_lost", grip.lost.astype(np.int64)),
    ):
        columns |= {f"{name}_{axle}": values[:, i] for i, axle in enumerate(AXLES)}
    layout = [(name, values.dtype) for name, values in columns.items()]
    return np.rec.fromarrays(list(columns.values()), layout).view(np.ndarray)
