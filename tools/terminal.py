"""Progress, verdicts, tables and users' text in a terminal."""

import contextlib
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from yawline.hil.judging.criteria import outcome_text
from yawline.hil.judging.health import SOUND, check_text
from yawline.hil.recording.run_folder import REPORT, Finished
from yawline.hil.report.page import Table, cell_text

if TYPE_CHECKING:
    from rich.progress import Progress


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def table_lines(table: Table) -> list[str]:
    """Plain columns, never wrapped or cut."""
    rows = [[printable(cell_text(cell)) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def progress_bar(total: float | None = None, *, text: str = "", ticking: bool = False) -> "Progress":
    """One bar on standard error, yet to be started. It runs no thread, unless `ticking` has one show the time."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(bar_width=20), TextColumn("{task.description}", markup=False)
    clock = [TimeElapsedColumn()] if ticking else []
    bar = Progress(
        *columns, *clock, console=Console(stderr=True), auto_refresh=ticking, refresh_per_second=4, transient=True
    )
    bar.add_task(printable(text), total=total)
    return bar


@contextlib.contextmanager
def working(text: str, total: float | None = None) -> Iterator["Progress | None"]:
    """On a terminal, a bar while the block runs; it pulses without a total. Its thread would disturb a timed loop."""
    with progress_bar(total, text=text, ticking=True) if sys.stderr.isatty() else contextlib.nullcontext() as bar:
        yield bar


def criteria_lines(finished: Finished) -> list[str]:
    """The criteria, and under them the health checks."""
    summary = finished.summary
    lines = [f"{'ok    ' if c['passed'] else 'MISSED'} {outcome_text(c)}" for c in summary["criteria"]]
    lines += [f"Not judged at this stage: {name}" for name in summary.get("not_judged", ())]
    if sound := [
        check["name"] for check in summary["health"] if check["passed"] and check["message"] == SOUND.get(check["name"])
    ]:
        lines.append(f"Health: ok for {', '.join(sound)}")
    for check in summary["health"]:
        if check["name"] not in sound:
            word = "ok for" if check["passed"] else "waived" if check["waived"] else "FAILED"
            lines.append(f"Health: {word} {check_text(check)}")
    return lines


def framed(title: str, details: list[str], finished: Finished) -> list[str]:
    verdict = f"{finished.summary['verdict'].upper()}: {title}"
    return [*map(printable, [verdict, *(f"  {line}" for line in details), f"Report: {finished.folder / REPORT}"])]
