"""`yawline fit`"""

import itertools
import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    logs: Annotated[list[Path], typer.Argument(help="Logs as for replay, with beta or vy.", show_default=False)],
    vehicle: Annotated[str, typer.Option(help="The car that was logged: a built-in's name or a file.")],
    out: Annotated[Path, typer.Option(metavar="FITTED.toml", help="The vehicle file to write.")],
    dbc: Annotated[Path | None, typer.Option(help="The DBC of a CAN log. Default: the map's.")] = None,
    signal_map: Annotated[Path | None, typer.Option("--map", help="Where the logs keep each signal.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file in --out.")] = False,
) -> None:
    """Identify a car's tyres and sensors from logs with a sideslip reference, and tune every estimator."""
    from yawline.tools.fit.job import STAGES, fit_vehicle
    from yawline.tools.terminal import working

    done = itertools.count()

    def progress(text: str) -> None:
        if bar is None:
            print(text, file=sys.stderr)
        else:
            bar.update(bar.task_ids[0], description=text, completed=next(done))

    with working("Reading the logs", STAGES) as bar:
        fit = fit_vehicle(logs, vehicle, out, dbc=dbc, signal_map=signal_map, overwrite=overwrite, progress=progress)
    print(*fit.lines(), f"Vehicle file: {fit.file}", sep="\n")
