"""Scenario files, and their resolution with a vehicle and overrides into a `Run`, which is what run.toml holds."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from yawline.controller.design.calibrate import Tuning
from yawline.dbc.inverters.drive_frames import DriveFrames
from yawline.dbc.load import DEFAULT_BITRATE, BusLoad, bus_load
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.hil.bus.fault_settings import AnyFault, BusFault, check_bus_faults
from yawline.hil.fmu.settings import FmuPlant, plant_files, resolve_plant
from yawline.hil.judging.criteria import Criterion, check_criteria
from yawline.hil.judging.health import CheckName
from yawline.hil.recording.columns import ALL_COLUMNS
from yawline.hil.script.settings import MAX_CHANGES, Change
from yawline.numerics.errors import InputError
from yawline.numerics.setting_fields import anchor_files
from yawline.numerics.settings import Settings, Table, check, dump, flatten, locate, merge, override, read_table
from yawline.plant.hardware.triggers import MAX_FAULTS
from yawline.plant.setup.conditions import Outing
from yawline.plant.setup.random_car import RANDOM_CAR, random_car
from yawline.plant.tractive.builder import DriveFault, drive_frames
from yawline.plant.tractive.cockpit import MAX_PRESSES, PressInput
from yawline.plant.vehicle import read_vehicle

SCENARIOS = Path(__file__).with_name("scenarios")
DEFAULT_VEHICLE = "simrod"
MAX_PERIODS = 1_000_000
_BUS_FILES = ("dbc", "map", "background")
_remembered_load = functools.lru_cache(maxsize=16)(bus_load)


class BusSettings(Settings):
    bitrate: int = Field(default=DEFAULT_BITRATE, ge=10_000, le=1_000_000, strict=True, description="bit/s")
    data_bitrate: int | None = Field(
        default=None, ge=10_000, le=16_000_000, strict=True, description="of CAN FD data, bit/s"
    )
    dbc: str | None = Field(default=None, description="a DBC file in place of Yawline's own")
    map: str | None = Field(default=None, description="a signal map for that DBC")
    wire_time: bool = Field(default=False, strict=True, description="frames take their bit time, and arbitrate")
    background: str | None = Field(default=None, description="a DBC or a log of other traffic; it implies wire_time")
    xcp: bool = Field(default=False, strict=True, description="the controller serves XCP on the main bus")
    xcp_request_id: int = Field(default=0x6F1, ge=0, lt=2**29, strict=True, description="29 bits if over 0x7FF")
    xcp_response_id: int = Field(default=0x6F2, ge=0, lt=2**29, strict=True, description="of answers and DAQ")

    @property
    def is_timed(self) -> bool:
        return self.wire_time or self.background is not None


class Run(Outing):
    """A scenario with its vehicle and tuning filled in. A scenario file has the same keys."""

    name: str = Field(description="what reports call it; the file's name by default")
    description: str = ""
    duration: float = Field(gt=0, strict=True, description="simulated time, s")
    seed: int = Field(0, ge=0, lt=2**63, strict=True, description="of all noise and chance")
    stage: Literal["offline", "cosim", "hil", "vehicle"] = "offline"
    lockstep: bool = Field(False, strict=True, description="the two sides wait for each other, not for the clock")
    core: Literal["numba", "c", "arm"] | None = Field(None, description="what runs the controller")
    cpu: Cpu | None = Field(None, description="the processor of the arm core; m4f by default")
    controller: Tuning
    bus: BusSettings = Field(default_factory=BusSettings)
    criteria: list[Criterion] = Field([], max_length=1000)
    waive: list[CheckName] = Field([], max_length=20, description="health checks that do not count")
    faults: list[AnyFault] = Field([], max_length=MAX_FAULTS)
    cockpit: list[PressInput] = Field([], max_length=MAX_PRESSES, description="a script for a drive chain's start-up")
    script: list[Change] = Field([], max_length=MAX_CHANGES, description="changes while the run goes on")
    plant: FmuPlant | None = Field(None, description="an FMU in the place of our own chassis")
    versions: dict[str, str] = Field({}, description="of the software that made the run")

    @property
    def periods(self) -> int:
        """Controller periods, and so rows of signals."""
        return max(round(self.duration / self.controller.step), 1)

    @property
    def inverters(self) -> DriveFrames | None:
        return drive_frames(self.vehicle) if self.controller.drive.enabled else None

    @property
    def has_own_frames(self) -> bool:
        """They come from a user's files, which may change between runs."""
        inverters = self.vehicle.inverters
        return bool(self.bus.dbc or self.bus.map or (inverters and inverters.map and Path(inverters.map).is_absolute()))

    def untuned(self) -> "Run":
        """Without the gains that its script sets, and without XCP."""
        script = [change.model_copy(update={"tune": None}) for change in self.script if change.parts() != ["tune"]]
        return self.model_copy(update={"script": script, "bus": self.bus.model_copy(update={"xcp": False})})

    def bus_load(self) -> list[BusLoad]:
        """Refuses a bit rate that cannot carry the frames."""
        analyse = bus_load if self.has_own_frames else _remembered_load
        bus = self.bus
        return analyse(
            self.controller.step,
            bus.bitrate,
            bus.data_bitrate,
            bus.dbc,
            bus.map,
            self.inverters,
            self.vehicle.brakes.release,
        )


def resolve(
    scenario: str | Path | Mapping[str, Any] | Run,
    vehicle: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Run:
    """Check a scenario (a built-in's name, a file, a table or a run), with values overridden by dotted key.

    The tuning's layers are the defaults, the vehicle's `[controller]`, the scenario's, and the overrides.
    """
    table, source = _read_scenario(scenario)
    changes = dict(overrides or {})
    origins: dict[str, object] = {}
    if isinstance(changes.get("vehicle"), str | Path):
        vehicle = changes.pop("vehicle")
    named = table.get("vehicle", DEFAULT_VEHICLE) if vehicle is None else vehicle
    if named == RANDOM_CAR:
        seed = changes.get("seed", table.get("seed"))
        table["vehicle"], table["vehicle_name"] = random_car(abs(seed) if isinstance(seed, int) else 0), RANDOM_CAR
    elif isinstance(named, str | Path):
        table["vehicle"], path = read_vehicle(named)
        table["vehicle_name"], origins["vehicle"] = path.stem, path
        _anchor_law(table["vehicle"], path.parent)
    table["plant"], origins["plant"] = resolve_plant(table.get("plant"), changes, source)
    of_vehicle = {key: value for key, value in changes.items() if key.split(".")[0] == "vehicle"}
    table = override(table, of_vehicle)
    tuned = table["vehicle"].get("controller") if isinstance(table["vehicle"], dict) else None
    if isinstance(tuned, dict) and isinstance(table.setdefault("controller", {}), dict):
        own = flatten(table["controller"], "controller.")
        origins |= {key: origins.get("vehicle", source) for key in flatten(tuned, "controller.") if key not in own}
        table["controller"] = merge(tuned, table["controller"])
    table = override({"controller": {}} | table, {key: changes[key] for key in changes if key not in of_vehicle})
    if isinstance(table.get("bus"), dict):
        _anchor(table["bus"], _BUS_FILES, Path.cwd())
    run = check(Run, table, source, origins | dict.fromkeys(changes, f"{source}, as overridden"))
    _check_together(run, source)
    return run


def resolve_drive(vehicle: str | Path | None = None, overrides: Mapping[str, Any] | None = None) -> Run:
    """A run without a scenario, for a controller on a live bus. By default it is as long as a run can be."""
    run = resolve({"name": "drive", "duration": 1.0}, vehicle, overrides)
    longest = {} if "duration" in (overrides or {}) else {"duration": MAX_PERIODS * run.controller.step}
    return run.model_copy(update=longest)


def _read_scenario(scenario: str | Path | Mapping[str, Any] | Run) -> tuple[Table, object]:
    if isinstance(scenario, Run):
        return dump(scenario), scenario.name
    if isinstance(scenario, Mapping):
        return {"name": "scenario", **scenario}, scenario.get("name", "scenario")
    path = locate(scenario, SCENARIOS, "scenario")
    table = {"name": path.stem} | read_table(path)
    # The tuning's `file` only says where a law's text came from.
    table |= anchor_files({key: table[key] for key in table if key != "controller"}, path.parent)
    table["plant"] = plant_files(table.get("plant"), path.parent.absolute())
    _anchor_law(table, path.parent)
    _anchor(table.get("bus"), _BUS_FILES, path.parent.absolute())
    if isinstance(table.get("vehicle"), str) and (path.parent / table["vehicle"]).is_file():
        table["vehicle"] = path.parent / table["vehicle"]
    return table, path


def _anchor(table: object, keys: tuple[str, ...], folder: Path) -> None:
    """Paths in a file are relative to that file."""
    if isinstance(table, dict):
        table |= {key: str(folder / table[key]) for key in keys if isinstance(table.get(key), str | Path)}


def _anchor_law(table: Table, folder: Path) -> None:
    tuning = table.get("controller")
    if isinstance(tuning, dict) and str(tuning.get("law")).lower().endswith(".py"):
        _anchor(tuning, ("law",), folder)


def _check_together(run: Run, source: object) -> None:
    longest = MAX_PERIODS * run.controller.step
    if run.duration > longest:
        raise InputError(f"{source}: duration: a run has at most {MAX_PERIODS:,} periods. Keep to {longest:g} s.")
    if not run.inverters and (run.cockpit or any(isinstance(fault, DriveFault) for fault in run.faults)):
        raise InputError(
            f"{source}: cockpit presses and drive faults need the drive chain. Set controller.drive.enabled = true."
        )
    check_criteria(run.criteria, ALL_COLUMNS, run.duration, source)
    if any(isinstance(fault, BusFault) for fault in run.faults):
        check_bus_faults(run.faults, run.bus_load(), source)
