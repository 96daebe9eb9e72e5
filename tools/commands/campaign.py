from pathlib import Path
from typing import Annotated

import typer

from yawline.tools.run_options import Controller, Estimator, Map, Plant, Set, Vehicle, overrides_of


def command(
    campaign: Annotated[str, typer.Argument(help="A name from `yawline list`, a file, or a campaign's folder.")],
    vehicle: Vehicle = None,
    controller: Controller = None,
    estimator: Estimator = None,
    plant: Plant = None,
    signal_map: Map = None,
    assignments: Set = None,
    samples: Annotated[int | None, typer.Option(help="Random draws, in place of the campaign's number.")] = None,
    seed: Annotated[int | None, typer.Option(help="Of all draws and noise.")] = None,
    case: Annotated[str | None, typer.Option(metavar="NAME", help="Run only this case, with its own report.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, max=1024, help="Worker processes; one a core by default.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder; a new one in runs/.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the campaign that --out holds.")] = False,
) -> None:
    """Run many cases and judge them. The same command with the same --out resumes an unfinished campaign."""
    from yawline.numerics.errors import RunError

    try:
        from yawline.hil.campaign.file import load_campaign
        from yawline.hil.campaign.run import rerun_case, run_campaign
        from yawline.tools.campaign_display import Display, campaign_lines
        from yawline.tools.terminal import criteria_lines, framed

        flags = {"vehicle": vehicle, "law": controller, "estimator": estimator, "plant": plant, "map": signal_map}
        overrides = overrides_of(assignments, **flags)
        plan = load_campaign(campaign, overrides, samples=samples, seed=seed)
        if case is not None:
            result = rerun_case(plan, case, out, overwrite=overwrite)
            print(*framed(f"case {case}", criteria_lines(result), result), sep="\n")
        else:
            with Display() as display:
                result = run_campaign(plan, out, jobs=jobs, scheduler=scheduler, overwrite=overwrite, progress=display)
            print(*campaign_lines(result), sep="\n")
    except KeyboardInterrupt:
        raise RunError("Interrupted.") from None
    raise typer.Exit(0 if result.passed else 1)
