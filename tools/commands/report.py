from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(help="The folder of a run or a campaign.")]) -> None:
    """Draw a folder's report.html, or draw it again."""
    from yawline.hil.campaign.file import CAMPAIGN
    from yawline.hil.campaign.run import redraw
    from yawline.hil.recording.run_folder import RUN
    from yawline.hil.report.run import write_report
    from yawline.hil.results.twin import add_twin
    from yawline.numerics.errors import InputError
    from yawline.tools.terminal import working

    if (folder / CAMPAIGN).is_file():
        with working("Drawing the report"):
            report = redraw(folder)
    elif (folder / RUN).is_file():
        with working("Drawing the report"):
            add_twin(folder)
            report = write_report(folder)
    else:
        raise InputError(f"{folder}: holds no {RUN} and no {CAMPAIGN}. Name the folder of a run or a campaign.")
    print(f"Report: {report}")
