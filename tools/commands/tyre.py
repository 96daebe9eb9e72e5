"""`yawline tyre`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from yawline.hil.recording.run_folder import Finished

command = typer.Typer(no_args_is_help=True, help="Plot a tyre file, or find a car's tyres from its logs.")

SIGNALS = "It needs steering, vx, ax, ay, yaw rate, and a measured vy or beta."
Log = Annotated[Path, typer.Argument(help=f"A log, as for replay. {SIGNALS}", show_default=False)]
Vehicle = Annotated[str, typer.Option(help="The car that was logged: a built-in's name or a file.")]
Dbc = Annotated[Path | None, typer.Option(help="The DBC of a CAN log. Default: the map's.")]
Map = Annotated[Path | None, typer.Option("--map", help="Where the log keeps each signal.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results. Default: a new one.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results in --out.")]


@command.command()
def plot(
    file: Annotated[Path, typer.Argument(help="A PAC2002 or MF-Tyre 5.2, 6.1 or 6.2 file.", show_default=False)],
    load: Annotated[list[float] | None, typer.Option(help="A load to draw, in N. Repeat it for more.")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    pressure: Annotated[float | None, typer.Option(help="Inflation pressure in Pa. Default: the file's.")] = None,
) -> None:
    """Draw a .tir file's curves, as the plant computes them."""
    from yawline.tools.tyre.plot_job import plot_tyre

    _finish(plot_tyre(file, loads=load or (), out=out, overwrite=overwrite, pressure=pressure))


@command.command()
def forces(
    log: Log, vehicle: Vehicle, dbc: Dbc = None, signal_map: Map = None, out: Out = None, overwrite: Overwrite = False
) -> None:
    """Reconstruct each wheel's forces and slips from a log, and flag lost grip."""
    from yawline.tools.terminal import working
    from yawline.tools.tyre.log_jobs import reconstruct_forces

    with working("Reconstructing the forces"):
        result = reconstruct_forces(log, vehicle, dbc=dbc, signal_map=signal_map, out=out, overwrite=overwrite)
    _finish(result)


@command.command()
def chirp(
    log: Log, vehicle: Vehicle, dbc: Dbc = None, signal_map: Map = None, out: Out = None, overwrite: Overwrite = False
) -> None:
    """Identify cornering stiffness and relaxation length from a log of a steering chirp."""
    from yawline.tools.terminal import working
    from yawline.tools.tyre.log_jobs import identify_chirp

    with working("Identifying the axles"):
        result = identify_chirp(log, vehicle, dbc=dbc, signal_map=signal_map, out=out, overwrite=overwrite)
    _finish(result)


@command.command()
def fit(
    logs: Annotated[list[Path], typer.Argument(help=f"Logs of hard cornering. {SIGNALS}", show_default=False)],
    vehicle: Vehicle,
    test: Annotated[Path | None, typer.Option(help="A further log, whose yaw rate the fit has to predict.")] = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit Magic Formula tyres to logs, and write front.tir, rear.tir and a vehicle that uses them."""
    from yawline.tools.terminal import working
    from yawline.tools.tyre.fit_job import fit_magic_formula

    with working("Fitting the tyres"):
        result = fit_magic_formula(
            logs, vehicle, test=test, dbc=dbc, signal_map=signal_map, out=out, overwrite=overwrite
        )
    _finish(result)


def _finish(result: "Finished") -> None:
    from yawline.hil.judging.criteria import outcome_text
    from yawline.hil.recording.run_folder import REPORT

    missed = [f"Missed: {outcome_text(entry)}" for entry in result.summary["criteria"] if not entry["passed"]]
    print(*result.summary["tyre"]["result"], *missed, f"Report: {result.folder / REPORT}", sep="\n")
    raise typer.Exit(1 if missed else 0)
