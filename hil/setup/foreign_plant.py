"""Holding a run to its FMU: what the scenario asks of a car that is not ours, and the first check of its signs."""

import math
from pathlib import Path

from yawline.hil.fmu.car import ForeignCar
from yawline.hil.fmu.description import ports_of
from yawline.hil.fmu.settings import at_wheels
from yawline.hil.fmu.signs import check_signs
from yawline.hil.scenario import Run
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Settings
from yawline.plant.properties import linear_properties
from yawline.plant.road.settings import Road
from yawline.plant.tick import TICK

_checked: set[tuple[str, int]] = set()


def foreign_car(run: Run) -> ForeignCar | None:
    if (plant := run.plant) is None:
        return None
    car = ForeignCar(plant, *ports_of(plant))
    ticks = round(plant.step / TICK)
    if not math.isclose(ticks * TICK, plant.step) or round(run.controller.step / TICK) % ticks:
        raise InputError(f"{run.name}: plant.step: choose whole milliseconds that divide {run.controller.step:g} s.")
    unheard = [f"start.{key}" for key in _changed(run.start) if key in ("beta_deg", "yaw_rate")]
    unheard += [f"{table}.{key}" for table in ("payload", "variation") for key in _changed(getattr(run, table))]
    for key in unheard + ["pulses"] * bool(run.pulses):
        raise InputError(f"{run.name}: {key}: it acts on our own car, and an FMU would not feel it. Remove it.")
    check_road(run, run.road, run.name)
    identity = run.model_dump_json(include={"plant", "vehicle"}), Path(plant.fmu).stat().st_mtime_ns
    if identity not in _checked:
        check_signs(car, linear_properties(run.vehicle))
        _checked.add(identity)
    return car


def check_road(run: Run, road: Road, source: str) -> None:
    """An FMU hears of the road only through its inputs for friction."""
    if run.plant is None:
        return
    inputs = run.plant.inputs.keys()
    for key in _changed(road):
        if key not in ("mu", "wheel_scale", "patches"):
            raise InputError(f"{source}: road.{key}: an FMU brings its own road, but for the friction. Remove it.")
        if not (inputs >= set(at_wheels("mu")) or (key == "mu" and "mu" in inputs)):
            wanted = "inputs.mu" if key == "mu" else "inputs.mu_fl and its three fellows"
            raise InputError(f"{source}: road.{key}: the FMU would not feel it. Map {wanted}, or remove it.")


def _changed(table: Settings) -> list[str]:
    usual = type(table)().model_dump()
    return [key for key, value in table.model_dump().items() if value != usual[key]]
