"""`yawline stability`"""

from pathlib import Path
from typing import Annotated

import typer

from yawline.tools.run_options import Controller, Set, Vehicle, overrides_of


def command(
    vehicle: Vehicle = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The study's folder; a new one in runs/.")] = None,
    speed: Annotated[float | None, typer.Option(help="Of the pictures, in m/s; one that suits the car.")] = None,
    steer_deg: Annotated[
        float | None, typer.Option(help="Steering-wheel angle of the turn. If given, pulses are tried there too.")
    ] = None,
    controller: Controller = None,
    closed_loop: Annotated[bool, typer.Option(help="Also simulate the whole car with its controller.")] = True,
    assignments: Set = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the study that --out holds.")] = False,
) -> None:
    """Show where a car is stable, and write its stability maps."""
    from yawline.hil.recording.run_folder import REPORT
    from yawline.tools.stability.display import progress_display
    from yawline.tools.stability.study import study_stability

    overrides = overrides_of(assignments, law=controller)
    with progress_display() as progress:
        study = study_stability(
            vehicle,
            out,
            speed=speed,
            steer_deg=steer_deg,
            overrides=overrides,
            closed_loop=closed_loop,
            overwrite=overwrite,
            progress=progress,
        )
    print(study.result, f"Report: {study.folder / REPORT}", sep="\n")
