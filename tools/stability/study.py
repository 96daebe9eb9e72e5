"""A stability study, from a vehicle to a folder with its report, figures and maps."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from yawline.controller.laws.select import Law
from yawline.hil.judging.metrics import SPIN_DEG, Metrics
from yawline.hil.recording.run_folder import REPORT, SUMMARY, Finished, check_free, claim_folder, write_json, writing_to
from yawline.hil.report.page import Block, Cell, Code, Page, Section, Table, write_page
from yawline.hil.setup.assembly import calibration_of, plant_side_of
from yawline.numerics.record_fields import choice_name
from yawline.numerics.settings import dump, write_table
from yawline.plant.driver.controls import SteeringKind
from yawline.tools.stability.calibration import map_diamonds
from yawline.tools.stability.closed_loop import PATIENCE, PULSE, pulse_region
from yawline.tools.stability.figures import FIGURES, open_loop_figures, sentence, toe_note
from yawline.tools.stability.phase_plots import (
    SQUARE_DEG,
    bifurcation_section,
    closed_loop_plot,
    map_section,
    phase_section,
)
from yawline.tools.stability.region_map import Progress, map_regions, write_map
from yawline.tools.stability.steady_plots import axle_section, moment_section, steady_section
from yawline.tools.stability.subject import Subject, choose_subject

MAP = "map.csv"
DIAMONDS = "diamonds.toml"
_USE = "To take the controller's stability index from these diamonds, add this to run, replay or export in this folder:"


@dataclass(frozen=True)
class Study(Finished):
    """`result` says the summary in words."""

    result: str


def study_stability(
    vehicle: str | Path | None = None,
    out: str | Path | None = None,
    *,
    speed: float | None = None,
    steer_deg: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    closed_loop: bool = True,
    overwrite: bool = False,
    progress: Progress = lambda *_: None,
) -> Study:
    """Map where a vehicle is stable. `overrides` take a scenario's dotted keys, and those of the grid under `map.`."""
    subject = choose_subject(vehicle, speed, steer_deg, overrides)
    out = None if out is None else Path(out)
    check_free(out, overwrite, (MAP, DIAMONDS))
    if closed_loop:  # bad input is refused before the long part
        calibration_of(subject.run)
        plant_side_of(subject.run)
    metrics = open_loop_figures(subject)
    began = time.perf_counter()
    regions = map_regions(subject, progress)
    metrics |= {"map_nodes": regions.size, "map_seconds": time.perf_counter() - began}
    metrics["map_share_with_region"] = float(regions["exists"].mean())
    diamonds = map_diamonds(subject)
    sections = [
        axle_section(subject),
        steady_section(subject, metrics["critical_speed"]),
        moment_section(subject),
        phase_section(subject),
        *([_closed_loop(subject, bool(steer_deg), metrics, progress)] if closed_loop else []),
        bifurcation_section(subject),
        map_section(subject, regions),
        Section("Use the map", [_USE, Code(f"--set controller.diamonds.file={DIAMONDS}")]),
    ]
    run, result = subject.run, sentence(subject, metrics)
    rows: list[list[Cell]] = [[FIGURES[key][1], value, FIGURES[key][0], Code(key)] for key, value in metrics.items()]
    figures = Section("Figures", [Table(["Figure", "Value", "Unit", "Name"], rows), *toe_note(subject)])
    facts: list[tuple[str, Cell]] = [
        ("Vehicle", run.vehicle_name),
        ("Speed", f"{subject.speed:.1f} m/s ({3.6 * subject.speed:.0f} km/h)"),
        ("Road friction", run.road.mu),
        ("Grade", f"{100 * run.road.grade:g} %"),
        *((key, Code(f"{value!s:.80}")) for key, value in (overrides or {}).items()),
    ]
    summary = {"verdict": "pass", "criteria": [], "name": run.name, "vehicle": run.vehicle_name, "metrics": metrics}
    folder = claim_folder(out, f"stability-{run.vehicle_name}", overwrite)
    with writing_to(folder):
        write_map(folder / MAP, subject, regions)
        write_table(folder / DIAMONDS, dump(diamonds))
        page = Page(f"Stability of {run.vehicle_name}", result, [figures, *sections], facts=facts)
        write_page(folder / REPORT, page)
        write_json(folder / SUMMARY, summary)
    return Study(folder, summary, result)


def _closed_loop(subject: Subject, also_turning: bool, metrics: Metrics, progress: Progress) -> Section:
    """The section. Its figures for straight driving go into `metrics`."""
    law, held = subject.run.controller.law, subject.run.driver.steering.kind == SteeringKind.NONE
    laws = {"no controller": "off"} | ({} if law == Law.OFF else {f"law {choice_name(law)}": None})
    blocks: list[Block] = [
        f"The full car, with {'the steering wheel held' if held else 'its driver steering'}, is pushed and turned for "
        f"{PULSE:g} s. Each outline joins the states left by the largest pulses from which it is back within "
        f"{PATIENCE:g} s, without passing {SPIN_DEG:g}° of sideslip. The diamond and the separatrix belong to the "
        "single-track model with the steering wheel held. A dash means that the car is unsteady even without a pulse. "
        "A mark shows where the supervisor, not the law, sets the limit: it takes a harder push for a broken sensor."
    ]
    rows: list[list[Cell]] = []
    for steer in (0.0, subject.steer) if also_turning and held else (0.0,):
        found = {name: pulse_region(subject, steer, chosen, progress) for name, chosen in laws.items()}
        blocks.append(closed_loop_plot(subject, steer, found))
        for name, region in found.items():
            sizes = [None] * 3 if region is None else [region.area, region.side_force.max(), region.yaw_moment.max()]
            shown = [size and size * scale for size, scale in zip(sizes, (SQUARE_DEG, 1e-3, 1e-3), strict=True)]
            rows.append([name, float(np.round(subject.wheel_deg(steer), 2)), *shown])
            if not steer:
                metrics["closed_loop_area"] = sizes[0]
                metrics.setdefault("uncontrolled_area", sizes[0])
    columns = ["Car", "Steering wheel (deg)", "Area (deg²/s)", "Most side force (kN)", "Most yaw moment (kN m)"]
    return Section("Closed-loop region", [*blocks, Table(columns, rows)])
