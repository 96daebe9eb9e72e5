"""What every tyre job leaves behind: a folder with summary.json and report.html."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from yawline.hil.judging.criteria import Outcome, verdict
from yawline.hil.recording import run_folder as files
from yawline.hil.report.page import Cell, Page, Section, criteria_table, write_page
from yawline.numerics.errors import InputError
from yawline.tools.tyre.contact import AXLES
from yawline.tools.tyre.trick import Reconstruction


def destination(
    out: str | Path | None, overwrite: bool, inputs: Sequence[str | Path], writes: Sequence[str] = ()
) -> Path | None:
    """Refuse, before any work, a folder in which something would be lost. `writes` are the job's further files."""
    if out is None:
        return None
    folder = Path(out)
    replaced = {(folder / name).resolve() for name in (*files.FILES, *writes)}
    for source in inputs:
        if Path(source).resolve() in replaced:
            raise InputError(f"{folder}: the results would replace their own input, {source}. Choose another --out.")
    files.check_free(folder, overwrite, writes)
    return folder


def by_name(**figures: Sequence[float]) -> dict[str, float]:
    """Pairs of figures as metrics: stiffness_front, stiffness_rear."""
    return {f"{name}_{axle}": float(pair[i]) for name, pair in figures.items() for i, axle in enumerate(AXLES)}


def warnings_of(drives: Sequence[Reconstruction]) -> list[str]:
    """The other signals have been held against each other by now, but nothing proves the steering's scale."""
    logs = [drive.log for drive in drives]
    return [f"{log.source.name}: {text}" for log in logs for text in log.suspicions if text.startswith("steer")]


def notes_of(drive: Reconstruction) -> list[str]:
    body, (front, rear) = drive.body, drive.slip_offsets
    found = [
        *drive.log.notes,
        f"The accelerometer showed {body.tilt:.2f} times the body's modelled roll. "
        f"Sideslip was {abs(1e3 * body.skew):.1f} ms {'ahead of' if body.skew >= 0 else 'behind'} the other signals. "
        f"The slip angles had offsets of {front:.4f} rad at the front and {rear:.4f} rad at the rear.",
    ]
    return [f"{drive.log.source.name}: {' '.join(found)}"]


def publish(
    folder: Path,
    title: str,
    facts: Sequence[tuple[str, Cell]],
    sentences: Sequence[str],
    metrics: Mapping[str, float | None],
    sections: Sequence[Section],
    drives: Sequence[Reconstruction] = (),
    criteria: Sequence[Outcome] = (),
    **details: Any,
) -> files.Finished:
    result, notes = [*sentences, *warnings_of(drives)], [note for drive in drives for note in notes_of(drive)]
    summary: dict[str, Any] = {"verdict": verdict(criteria), "criteria": list(criteria), "metrics": dict(metrics)}
    summary["tyre"] = {"result": result, "notes": notes, **details}
    before = [Section("Criteria", [criteria_table(criteria)])] if criteria else []
    after = [Section("What was corrected in the log", notes)] if notes else []
    page = Page(title, " ".join(result), [*before, *sections, *after], verdict(criteria) if criteria else None, facts)
    with files.writing_to(folder):
        files.write_json(folder / files.SUMMARY, summary)
        write_page(folder / files.REPORT, page)
    return files.Finished(folder, summary)
