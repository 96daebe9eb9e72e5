"""A study's progress on standard error: bars on a terminal, and elsewhere a line at each quarter."""

import contextlib
import sys
from collections.abc import Iterator

import rich.console
import rich.progress

from yawline.tools.stability.region_map import Progress


@contextlib.contextmanager
def progress_display() -> Iterator[Progress]:
    console = rich.console.Console(stderr=True)
    tasks: dict[str, rich.progress.TaskID] = {}
    quarters: dict[str, int] = {}

    def show_bar(name: str, done: int, total: int) -> None:
        if name not in tasks:
            tasks[name] = bars.add_task(name, total=total)
        bars.update(tasks[name], completed=done)

    def show_line(name: str, done: int, total: int) -> None:
        if 4 * done // total > quarters.get(name, 0):
            quarters[name] = 4 * done // total
            print(f"{name}: {done:,} of {total:,} ({done / total:.0%})", file=sys.stderr)

    if not console.is_terminal:
        yield show_line
        return
    with rich.progress.Progress(console=console, transient=True) as bars:
        yield show_bar
