from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from yawline.tools.run_options import Controller, Dbc, Estimator, Map, Set, Vehicle, Xcp, overrides_of

if TYPE_CHECKING:
    from yawline.hil.scenario import Run

command = typer.Typer(no_args_is_help=True, help="Export the controller as C, firmware or an FMU, or a run as MDF.")

DEFAULT_SCENARIO = "lane-change-challenging"

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier export's files.")]
Scenario = Annotated[
    str,
    typer.Option(metavar="NAME|FILE", help="Take vehicle, tuning and test frames from this scenario or run.toml."),
]


class Precision(StrEnum):
    FLOAT64 = "float64"
    FLOAT32 = "float32"


class Processor(StrEnum):
    M4F = "m4f"
    M7 = "m7"


@command.command("c")
def c_source(
    out: Out,
    precision: Annotated[Precision, typer.Option(help="float32 suits a single-precision FPU.")] = Precision.FLOAT64,
    scenario: Scenario = DEFAULT_SCENARIO,
    vehicle: Vehicle = None,
    controller: Controller = None,
    estimator: Estimator = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    xcp: Xcp = False,
) -> None:
    """C99 source, with replay vectors and a self-test."""
    from yawline.hil.export import describe, write_c
    from yawline.tools.terminal import working

    run = _resolve(scenario, vehicle, controller, estimator, dbc, signal_map, assignments, xcp)
    with working("Translating to C"):
        write_c(run, out, precision.value, overwrite)
    print(f"{describe(run)}.\nWrote {precision.value} C. Start at {out / 'yawline.h'}. To check a compiler, in {out}:")
    sources = "yawline.c yawline_calibration.c" + " yawline_xcp.c" * run.bus.xcp
    print(f"  cc -std=c99 -O2 -ffp-contract=off {sources} selftest.c -lm -o selftest && ./selftest")


@command.command("hex")
def firmware(
    out: Out,
    cpu: Annotated[Processor, typer.Option(help="Cortex-M4F (float32) or Cortex-M7 (float64).")] = Processor.M4F,
    board: Annotated[
        Path | None,
        typer.Option(metavar="NAME|DIR", help="nucleo-h743, or your port; else the emulated board. It may set --cpu."),
    ] = None,
    scenario: Scenario = DEFAULT_SCENARIO,
    vehicle: Vehicle = None,
    controller: Controller = None,
    estimator: Estimator = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    xcp: Xcp = False,
) -> None:
    """Firmware and a bootloader, with their size and instructions a tick."""
    from yawline.firmware_bridge.toolchain.target import Cpu
    from yawline.hil.export import describe, write_firmware
    from yawline.tools.terminal import working

    run = _resolve(scenario, vehicle, controller, estimator, dbc, signal_map, assignments, xcp)
    with working("Building and measuring the firmware"):
        report = write_firmware(run, out, Cpu(cpu.value), board, overwrite)
    print(f"{describe(run)}.\n{report}\nWrote {out / 'application.hex'}.")


@command.command("fmu")
def fmu(
    out: Out,
    scenario: Scenario = DEFAULT_SCENARIO,
    vehicle: Vehicle = None,
    controller: Controller = None,
    estimator: Estimator = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
) -> None:
    """An FMI 2.0 co-simulation FMU, with C sources, binaries and tunable parameters."""
    from yawline.firmware_bridge.export.fmu import TARGETS, fmu_platforms
    from yawline.hil.export import describe, write_fmu
    from yawline.tools.terminal import working

    run = _resolve(scenario, vehicle, controller, estimator, dbc, signal_map, assignments)
    with working("Building the FMU"):
        write_fmu(run, out, overwrite)
    print(f"{describe(run)}.\nWrote {out / 'yawline.fmu'}, with binaries for {' and '.join(fmu_platforms())}.")
    if lacking := sorted(TARGETS.keys() - fmu_platforms()):
        print(f"To add {' and '.join(lacking)}, install Yawline with its ecu extra.")


@command.command("mdf")
def mdf(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A run's folder.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="FILE|DIR", help="The .mf4 file, or the folder for it.")],
    overwrite: Overwrite = False,
) -> None:
    """A run's signals as an MDF 4 file, for measurement tools."""
    from yawline.tools.logs.mdf_export import export_mdf
    from yawline.tools.terminal import working

    with working("Writing MDF"):
        file = export_mdf(run, out, overwrite)
    print(f"Wrote {file}.")


def _resolve(
    scenario: str,
    vehicle: str | None,
    controller: str | None,
    estimator: str | None,
    dbc: object,
    signal_map: object,
    assignments: list[str] | None,
    xcp: bool = False,
) -> "Run":
    from yawline.hil.scenario import resolve

    # A scenario's own bus.xcp is overridden, since a live run has it without the user having asked.
    run = resolve(
        scenario,
        vehicle,
        overrides_of(assignments, law=controller, estimator=estimator, dbc=dbc, map=signal_map, xcp=xcp),
    )
    run.bus_load()
    return run
