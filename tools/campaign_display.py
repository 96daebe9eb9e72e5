"""A campaign in the terminal: progress on standard error, then a short verdict."""

import sys
import time
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from yawline.hil.campaign.report import headline, overview
from yawline.hil.campaign.run import Finished, rerun_command
from yawline.hil.judging.criteria import outcome_text
from yawline.hil.recording.run_folder import REPORT
from yawline.tools.terminal import printable, table_lines

_BAR_SECONDS, _LINE_SECONDS = 0.1, 5.0
_WORST_SHOWN = 5


class Display:
    """A bar on a terminal. Elsewhere, a line now and then. It starts no thread, so that workers can be forked."""

    def __init__(self) -> None:
        columns = BarColumn(bar_width=20), TextColumn("{task.description}", markup=False)
        self._bar = Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True)
        self._task = self._bar.add_task("")
        self._done_before: int | None = None
        self._began = self._shown = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def __call__(self, folder: Path, done: int, total: int, failed: int) -> None:
        now, on_terminal = time.monotonic(), self._bar.console.is_terminal
        if self._done_before is None:
            self._done_before, self._began = done, now
            verb = f"Resuming after {done} of" if done else "Running"
            print(f"{verb} {total} cases, into {folder}", file=sys.stderr)
            if on_terminal:
                self._bar.start()
        elif now - self._shown > (_BAR_SECONDS if on_terminal else _LINE_SECONDS):
            self._shown = now
            left = (total - done) * (now - self._began) / (done - self._done_before)
            status = f"{done} of {total} cases, {failed} failed, about {left:.0f} s left"
            if on_terminal:
                self._bar.update(self._task, total=total, completed=done, description=status, refresh=True)
            else:
                print(status, file=sys.stderr)


def campaign_lines(finished: Finished) -> list[str]:
    summary = finished.summary
    details = table_lines(table) if (table := overview(summary)).rows else []
    worst = [case for case in summary["worst"] if not case["passed"]][:_WORST_SHOWN]
    details += [f"case {case['name']}: {case['why']}" for case in worst]
    details += [f"Run one again: {rerun_command(finished.folder, worst[0]['name'])}"] if worst else []
    return _framed(f"{summary['name']}. {headline(summary)}", details, finished)


def case_lines(name: str, finished: Finished) -> list[str]:
    details = [f"{'ok    ' if c['passed'] else 'MISSED'} {outcome_text(c)}" for c in finished.summary["criteria"]]
    return _framed(f"case {name}", details, finished)


def _framed(title: str, details: list[str], finished: Finished) -> list[str]:
    verdict = f"{finished.summary['verdict'].upper()}: {title}"
    return [*map(printable, [verdict, *(f"  {line}" for line in details)]), f"Report: {finished.folder / REPORT}"]
