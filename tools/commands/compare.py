from pathlib import Path
from typing import Annotated

import typer


def command(
    folders: Annotated[list[Path], typer.Argument(help="Two to eight run folders.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE|DIR", help="The report; a new one in runs/.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the report if it exists.")] = False,
) -> None:
    """Set runs side by side: their metrics, timing and curves, and the settings that differ."""
    from yawline.hil.report.compare import compare_runs
    from yawline.tools.terminal import table_lines, working

    with working("Comparing the runs"):
        metrics, report = compare_runs(folders, out, overwrite)
    print(*table_lines(metrics), f"Report: {report}", sep="\n")
