"""A run in the terminal: live progress on standard error, then a short verdict."""

import contextlib
import math
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from yawline.hil.judging.fault_events import FaultEvent, delay_ms
from yawline.hil.judging.health import NO_CRITERIA
from yawline.hil.recording.columns import Signals, columns_of
from yawline.hil.run import Result, Watcher
from yawline.hil.scenario import Run
from yawline.hil.setup.unit_slips import unit_warnings
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.tools.terminal import criteria_lines, framed, printable, progress_bar, table_lines, working

if TYPE_CHECKING:
    from rich.progress import Progress

_LINES_A_RUN = 10
_LONGEST_QUIET = 10.0  # s


class Display(Watcher, contextlib.ExitStack):
    """A bar on a terminal. Elsewhere, a line now and then."""

    def __init__(self, run: Run, arm: bool) -> None:
        super().__init__()
        self._run, self._arm = run, arm
        self._bar: Progress | None = None
        self._shown_at = time.monotonic()
        self._shown_t = -math.inf
        self._between_lines = min(run.duration / _LINES_A_RUN, _LONGEST_QUIET)
        # At once, since a slip may be why the run cannot start.
        for warning in unit_warnings(run):
            print(printable(f"Warning: {warning}"), file=sys.stderr)

    def started(self, folder: Path, buses: Sequence[str]) -> None:
        run = self._run
        law = "the ECU's controller" if run.stage == "hil" and run.core is None else choice_name(run.controller.law)
        where = f"{run.stage} in lockstep" if run.lockstep else run.stage
        where += f" on {', '.join(buses)}" if buses else ""
        print(printable(f"Running {run.name}: {run.vehicle_name}, {law}, {where}, into {folder}"), file=sys.stderr)
        if run.stage == "vehicle":
            mode = "ARMED: requests go to the car." if self._arm else "Shadow mode: nothing is transmitted."
            print(f"{mode} Ctrl-C ends the run.", file=sys.stderr)
        self._shown_at = time.monotonic()
        if sys.stderr.isatty():
            self._bar = self.enter_context(progress_bar(run.duration))

    def advanced(self, rows: Signals) -> None:
        t = float(rows["t"][-1])
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=t, description=self._status(rows), refresh=True)
        elif time.monotonic() - self._shown_at > 1.0 and t - self._shown_t > self._between_lines:
            self._shown_at, self._shown_t = time.monotonic(), t
            print(self._status(rows), file=sys.stderr)

    def _status(self, rows: Signals) -> str:
        last = dict(zip(columns_of(rows), rows[-1].tolist(), strict=True))
        speed, beta = (last[name if name in last else f"{name}_est"] for name in ("vx", "beta"))
        text = f"{last['t']:5.1f} of {self._run.duration:g} s  {3.6 * speed:4.0f} km/h"
        text += f"  sideslip {math.degrees(beta):+5.1f} deg"
        return text + (f"  moment {last['mz_demand']:+5.0f} N m" if "mz_demand" in last else "")


def verdict_lines(result: Result) -> list[str]:
    from yawline.hil.report.timing import timing_lines
    from yawline.hil.report.traffic import message_table, wire_sentence

    summary = result.summary
    details = [NO_CRITERIA] * any(check["name"] == "spin" for check in summary["health"]) + criteria_lines(result)
    details += map(_fault_line, summary["faults"])
    details += [wire_sentence(summary["wire"])] if "wire" in summary else []
    details += timing_lines(summary["timing"]) if "timing" in summary else []
    if summary["stage"] == "hil" and "traffic" in summary:
        table = message_table([m for m in summary["traffic"]["messages"] if m["sender"] == "controller"])
        details += [f"{table.title}:", *(f"  {line}" for line in table_lines(table))]
    return framed(summary["name"], details, result)


def _fault_line(event: FaultEvent) -> str:
    if event["start"] is None:
        return f"fault  {event['label']}: never began"
    delay = delay_ms(event, event["detected"])
    found = "not detected" if delay is None else f"detected after {delay:.0f} ms"
    mode = f", mode {event['mode']}" if event["mode"] else ""
    return f"fault  {event['label']} at {event['start']:g} s: {found}{mode}"


def at_highest_speed(run: Run) -> Run:
    """Search, say what was found, and give the run to show. If no speed will do, that is the scenario's own."""
    from yawline.hil.results.speed_search import search_speed

    if run.stage == "vehicle":
        raise InputError("--highest-speed: the search needs a simulated car. Choose another --stage.")
    with working("Searching for the highest speed"):
        limit = search_speed(run)
    if limit is None:
        print("No speed meets the criteria, down to a quarter of the scenario's.")
        return run
    ending = "The criteria still hold where the search ends, at" if limit.is_open else "The criteria hold up to"
    timed = "" if limit.time is None else f". The best time up to there is {limit.time:.2f} s"
    print(f"{ending} {limit.speed:.2f} m/s ({3.6 * limit.speed:.1f} km/h){timed}.")
    return limit.run
