import functools
from pathlib import Path
from typing import Annotated

import typer

from yawline.tools import run_options as options


def command(
    scenario: Annotated[
        str | None, typer.Argument(help="A name from `yawline list`, a scenario file, or a run's run.toml.")
    ] = None,
    vehicle: options.Vehicle = None,
    controller: options.Controller = None,
    estimator: options.Estimator = None,
    stage: Annotated[
        str | None, typer.Option(metavar="offline|cosim|hil|vehicle", help="Where it runs; offline by default.")
    ] = None,
    lockstep: Annotated[bool, typer.Option("--lockstep", help="Wait for each other, not for the clock.")] = False,
    core: options.Core = None,
    cpu: options.Cpu = None,
    bus: options.Bus = None,
    dbc: options.Dbc = None,
    signal_map: options.Map = None,
    plant: options.Plant = None,
    wire_time: Annotated[bool, typer.Option("--wire-time", help="Frames take their bit time, and arbitrate.")] = False,
    background: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A DBC or a log of other traffic, with wire time.")
    ] = None,
    arm: Annotated[bool, typer.Option("--arm", help="Let the vehicle stage transmit to the car.")] = False,
    highest_speed: Annotated[
        bool,
        typer.Option("--highest-speed", help="Search for the highest speed that meets the criteria, and run at it."),
    ] = False,
    assignments: options.Set = None,
    seed: Annotated[int | None, typer.Option(help="Of all noise and chance.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The run's folder; a new one in runs/.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run that --out holds.")] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the verdict as JUnit XML.")] = None,
    realtime: options.Realtime = True,
    xcp: options.Xcp = False,
    live: Annotated[bool, typer.Option("--live", help="Watch, drive and tune it in a browser.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Of the live page; any free one by default.")] = 0,
) -> None:
    """Run a scenario, judge it and write a report."""
    from yawline.hil.nodes.child_process import start_early
    from yawline.numerics.errors import InputError, RunError

    if scenario is None and stage != "vehicle" and not live:
        raise InputError("Name a scenario, as in `yawline run lane-change-challenging`. `yawline list` shows them.")
    if port and not live:
        raise InputError("--port: it is the live page's. Add --live.")
    flags = {"stage": stage, "lockstep": lockstep or None, "core": core, "cpu": cpu, "seed": seed, "xcp": xcp or None}
    wire = {"bus.wire_time": wire_time or None, "bus.background": background}
    if junit is not None and (junit.is_dir() or not junit.parent.is_dir()):
        raise InputError(f"--junit {junit}: it is a folder, or its folder does not exist. Name a file.")
    try:
        apart = not any(name.strip().lower().startswith("virtual") for name in bus or ())
        if apart and stage in ("cosim", "hil"):
            start_early("plant")
        if apart and (stage in ("cosim", "vehicle") or (stage == "hil" and core)):
            start_early("controller")
        from yawline.hil.report.exports import TestCase, cases_of, write_tests
        from yawline.hil.run import run_scenario
        from yawline.hil.scenario import resolve, resolve_drive
        from yawline.tools.run_display import Display, verdict_lines

        # A new stage does not inherit how an earlier run's was set up.
        fresh = {"lockstep": False, "core": None, "cpu": None} if stage else {}
        overrides = fresh | options.overrides_of(
            assignments, law=controller, estimator=estimator, dbc=dbc, map=signal_map, plant=plant, **flags, **wire
        )
        if live:
            from yawline.tools.live.job import resolve_live, run_live

            run = resolve_live(scenario, vehicle, overrides)
        else:
            run = resolve_drive(vehicle, overrides) if scenario is None else resolve(scenario, vehicle, overrides)
        if highest_speed:
            from yawline.tools.run_display import at_highest_speed

            run = at_highest_speed(run)
        if junit is not None:  # so that a run that breaks leaves no earlier run's verdict
            write_tests(junit, run.name, [TestCase("the run", "error", "it did not finish")])
        with Display(run, arm) as display:
            perform = functools.partial(run_live, port=port) if live else run_scenario
            result = perform(
                run, out, buses=bus or (), arm=arm, realtime=realtime, overwrite=overwrite, watcher=display
            )
        if junit is not None:
            write_tests(junit, run.name, cases_of(result.summary))
    except KeyboardInterrupt:
        raise RunError("Interrupted.") from None
    print("\n".join(verdict_lines(result)))
    raise typer.Exit(0 if result.passed else 3 if result.summary["rig_failed"] else 1)
