"""A campaign in the terminal: progress on standard error, then a short verdict."""

import contextlib
import sys
import time
from pathlib import Path

from yawline.hil.campaign.report import headline, overview
from yawline.hil.campaign.report_parts import figure_tables
from yawline.hil.campaign.run import rerun_command
from yawline.hil.recording.run_folder import Finished
from yawline.tools.terminal import framed, progress_bar, table_lines

_BAR_SECONDS, _LINE_SECONDS = 0.1, 5.0
_WORST_SHOWN = 5


class Display(contextlib.ExitStack):
    """A bar on a terminal. Elsewhere, a line now and then. It starts no thread, so that workers can be forked."""

    def __init__(self) -> None:
        super().__init__()
        self._bar = progress_bar()
        self._done_before: int | None = None
        self._began = self._shown = time.monotonic()

    def __call__(self, folder: Path, done: int, total: int, failed: int) -> None:
        now, on_terminal = time.monotonic(), self._bar.console.is_terminal
        if self._done_before is None:
            self._done_before, self._began = done, now
            verb = f"Resuming after {done} of" if done else "Running"
            print(f"{verb} {total} case{'s' * (total != 1)}, into {folder}", file=sys.stderr)
            if on_terminal:
                self.enter_context(self._bar)
        elif now - self._shown > (_BAR_SECONDS if on_terminal else _LINE_SECONDS):
            self._shown = now
            left = (total - done) * (now - self._began) / (done - self._done_before)
            status = f"{done} of {total} cases, {failed} failed, about {left:.0f} s left"
            if on_terminal:
                self._bar.update(self._bar.task_ids[0], total=total, completed=done, description=status, refresh=True)
            else:
                print(status, file=sys.stderr)


def campaign_lines(finished: Finished) -> list[str]:
    summary = finished.summary
    details = table_lines(table) if (table := overview(summary)).rows else []
    details += [line for figures in figure_tables(summary) for line in ("", *table_lines(figures))]
    worst = [case for case in summary["worst"] if not case["passed"]][:_WORST_SHOWN]
    details += [f"case {case['name']}: {case['why']}" for case in worst]
    details += [f"Run one again: {rerun_command(finished.folder, worst[0]['name'])}"] if worst else []
    return framed(f"{summary['name']}. {headline(summary)}", details, finished)
