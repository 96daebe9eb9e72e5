"""`yawline replay`"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    log: Annotated[Path, typer.Argument(help="CSV, MDF, MAT, VBO, a CAN log or the like.", show_default=False)],
    vehicle: Annotated[str, typer.Option(help="The car that was logged: a built-in's name or a file.")],
    estimator: Annotated[str | None, typer.Option(help="The sideslip estimator. Default: the vehicle's.")] = None,
    controller: Annotated[str | None, typer.Option(help="The control law. Default: the vehicle's.")] = None,
    dbc: Annotated[Path | None, typer.Option(help="The DBC of a CAN log. Default: the map's, or Yawline's.")] = None,
    signal_map: Annotated[Path | None, typer.Option("--map", help="Where the log keeps each signal.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a controller or vehicle key.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder. Default: a new one.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run in --out.")] = False,
) -> None:
    """Run the controller over a recorded log: its sideslip estimate, and what it would have asked for."""
    from yawline.hil.judging.criteria import outcome_text
    from yawline.hil.recording.run_folder import REPORT
    from yawline.numerics.settings import parse_assignments
    from yawline.tools.logs.replay import replay
    from yawline.tools.logs.replay_report import result_sentences
    from yawline.tools.terminal import printable, working

    flags = {"controller.estimator": estimator, "controller.law": controller}
    overrides = {key: value for key, value in flags.items() if value is not None} | parse_assignments(settings or [])
    with working(f"Replaying {log.name}"):
        done = replay(log, vehicle, overrides=overrides, dbc=dbc, signal_map=signal_map, out=out, overwrite=overwrite)
    summary = done.summary
    missed = [f"Missed: {outcome_text(entry)}" for entry in summary["criteria"] if not entry["passed"]]
    lines = [*result_sentences(summary), *summary["replay"]["notes"], *missed, *summary["replay"]["problems"]]
    print(*map(printable, lines), f"{summary['verdict'].upper()}. Report: {done.folder / REPORT}", sep="\n")
    raise typer.Exit(0 if summary["verdict"] == "pass" else 1)
