from pathlib import Path
from typing import Annotated

import typer

from yawline.tools.run_options import (
    Bus,
    Controller,
    Core,
    Cpu,
    Dbc,
    Estimator,
    Map,
    Realtime,
    Set,
    Vehicle,
    overrides_of,
)


def command(
    bus: Bus = None,
    vehicle: Vehicle = None,
    controller: Controller = None,
    estimator: Estimator = None,
    core: Core = None,
    cpu: Cpu = None,
    flash: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The flash memory of --core arm; made if it is missing.")
    ] = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    assignments: Set = None,
    duration: Annotated[
        float | None, typer.Option(min=0.001, max=1e9, help="Seconds; until Ctrl-C by default.")
    ] = None,
    realtime: Realtime = True,
) -> None:
    """Run the controller as a node on a bus. It transmits there."""
    from yawline.hil.free_node import serve_controller
    from yawline.hil.report.timing import timing_lines
    from yawline.hil.scenario import resolve_drive

    flags = {"controller.law": controller, "controller.estimator": estimator, "bus.dbc": dbc, "bus.map": signal_map}
    overrides = overrides_of(assignments, flags | {"core": core, "cpu": cpu})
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
