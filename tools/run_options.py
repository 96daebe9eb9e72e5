"""The options that choose a controller and its bus, which several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

Vehicle = Annotated[str | None, typer.Option(metavar="NAME|FILE", help="The car; simrod by default.")]
Controller = Annotated[
    str | None, typer.Option(metavar="LAW|FILE", help="off, pi (default), lqr, mpc, smc, curvature, or your own .py.")
]
Estimator = Annotated[str | None, typer.Option(metavar="NAME", help="The sideslip estimator; ekf by default.")]
Core = Annotated[str | None, typer.Option(metavar="numba|c|arm", help="What runs the controller; numba by default.")]
Cpu = Annotated[str | None, typer.Option(metavar="m4f|m7", help="The processor of --core arm; m4f by default.")]
Bus = Annotated[
    list[str] | None, typer.Option(metavar="INTERFACE:CHANNEL", help="A python-can bus. Repeat it for further buses.")
]
Dbc = Annotated[Path | None, typer.Option(metavar="FILE", help="A DBC in place of Yawline's own.")]
Map = Annotated[Path | None, typer.Option("--map", metavar="FILE", help="A signal map for that DBC, or for an FMU.")]
Plant = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own car: an FMU, with --map; or a map that names one. It is a program."),
]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any key, as in road.mu=0.3.")]
Xcp = Annotated[bool, typer.Option("--xcp", help="Serve XCP on CAN, for measuring and calibrating.")]
Realtime = Annotated[bool, typer.Option(help="Ask for real-time priority, a core and locked memory.")]

_KEYS = {
    "law": "controller.law",
    "estimator": "controller.estimator",
    "dbc": "bus.dbc",
    "map": "bus.map",
    "xcp": "bus.xcp",
}


def overrides_of(assignments: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The flags that were given, by their dotted keys, and then --set."""
    from yawline.numerics.settings import parse_assignments, read_table

    plant, signal_map = flags.pop("plant", None), flags.get("map")
    if plant is not None:
        flags["plant.map" if plant.suffix.lower() == ".toml" else "plant.fmu"] = plant
    if signal_map is not None and Path(signal_map).is_file() and "outputs" in read_table(Path(signal_map)):
        flags["plant.map"] = flags.pop("map")
    given = {_KEYS.get(k, k): str(v) if isinstance(v, Path) else v for k, v in flags.items() if v is not None}
    return given | parse_assignments(assignments or ())
