from pathlib import Path
from typing import Annotated

import typer

from yawline.tools import run_options as options


def command(
    bus: options.Bus = None,
    vehicle: options.Vehicle = None,
    controller: options.Controller = None,
    estimator: options.Estimator = None,
    core: options.Core = None,
    cpu: options.Cpu = None,
    flash: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The flash memory of --core arm; made if it is missing.")
    ] = None,
    dbc: options.Dbc = None,
    signal_map: options.Map = None,
    assignments: options.Set = None,
    duration: Annotated[
        float | None, typer.Option(min=0.001, max=1e9, help="Seconds; until Ctrl-C by default.")
    ] = None,
    xcp: options.Xcp = False,
    realtime: options.Realtime = True,
) -> None:
    """Run the controller as a node on a bus. It transmits there."""
    from yawline.hil.free_node import serve_controller
    from yawline.hil.report.timing import timing_lines
    from yawline.hil.scenario import resolve_drive

    overrides = options.overrides_of(
        assignments, law=controller, estimator=estimator, dbc=dbc, map=signal_map, core=core, cpu=cpu, xcp=xcp or None
    )
    timing = serve_controller(
        resolve_drive(vehicle, overrides),
        bus or (),
        duration=duration,
        flash_file=flash,
        realtime=realtime,
        on_listening=lambda names: print(f"Listening on {', '.join(names)}. Ctrl-C ends it.", flush=True),
    )
    if timing is not None:
        print("\n".join(timing_lines({"controller": timing})))
