"""`yawline flash`"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    image: Annotated[Path, typer.Argument(help="Intel HEX, S-record or .bin file.", show_default=False)],
    bus: Annotated[str, typer.Option(metavar="INTERFACE:CHANNEL", help="The bus that the ECU is on.")],
    profile: Annotated[
        Path | None, typer.Option(help="The ECU's identifiers, addresses, routines and key. Default: Yawline's own.")
    ] = None,
    bitrate: Annotated[int | None, typer.Option(min=1, help="bit/s, for an adapter that needs to be told.")] = None,
) -> None:
    """Write an application to an ECU over CAN by UDS, verify it and start it."""
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    from yawline.dbc.link import open_bus
    from yawline.firmware_bridge.flash_profile import load_profile
    from yawline.firmware_bridge.flashing import flash, prepare_flash

    job = prepare_flash(image, load_profile(profile) if profile else None)
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), DownloadColumn())
    with (
        open_bus(bus, bitrate=bitrate, accept=[(job.profile.response_id, job.profile.extended_ids)]) as link,
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress,
    ):
        task = progress.add_task("Flashing", total=job.size)
        flash(job, link, lambda written: progress.advance(task, written))
    print(job.outcome())
