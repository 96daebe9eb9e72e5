"""The parts of a campaign's report on injected faults, on sine-with-dwell series, and on a comparison."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from yawline.hil.campaign.folder import RUNS
from yawline.hil.campaign.measures import describe
from yawline.hil.campaign.perform import Result
from yawline.hil.campaign.series import SIDES
from yawline.hil.campaign.summary import FIGURES, change, series_in, side_by_side, title_of
from yawline.hil.report.compare import overlays
from yawline.hil.report.page import Block, Cell, Code, Judged, Section, Table
from yawline.hil.report.plot import Line, Plot
from yawline.numerics.settings import Json

_MOST_DRAWN = 24
_SERIES = {
    "yaw_ratio_early": "Yaw rate at 1 s (%)",
    "yaw_ratio_late": "At 1.75 s (%)",
    "lateral_displacement": "Displacement (m)",
    "peak_beta_deg": "Peak sideslip (deg)",
}
_FIGURES = {"highest_speed": "Highest speed (m/s)", "best_time": "Best time (s)"}
_COMPARED = ("rms_yaw_rate_error", "peak_yaw_rate_error", "peak_beta_deg", "steering_effort_deg", "speed_lost")


def heading(metric: str) -> str:
    meaning, unit = describe(metric)
    return meaning[0].upper() + meaning[1:].partition(":")[0] + (f" ({unit})" if unit else "")


def fault_sections(faults: Sequence[Json]) -> list[Section]:
    if not faults:
        return []
    missed: list[list[Cell]] = [
        [fault["fault"], "; ".join(fault["undetected_in"]) if fault["detected"] else "all", fault["path_deviation"]]
        for fault in sorted(faults, key=lambda fault: -(fault["path_deviation"] or 0.0))
        if fault["detected"] < fault["cases"]
    ]
    rows: list[list[Cell]] = [
        [
            fault["fault"],
            Judged(f"{fault['detected']} of {fault['cases']}", fault["detected"] == fault["cases"]),
            fault["detection_ms"],
            ", ".join(fault["reasons"]),
            ", ".join(fault["modes"]),
            fault["shutdown_ms"],
            fault["path_deviation"],
            fault["passed"],
        ]
        for fault in faults
    ]
    deviation = "Off the fault-free path within 1 s (m)"
    columns = ["Fault", "Detected", "After (ms)", "Reasons given", "Mode", "No intervention after (ms)", deviation]
    undetected: Block = Table(["Fault", "Not detected in these cases", deviation], missed) if missed else "None."
    every: list[Block] = [
        "Each figure is the worst of the cases in which it happened.",
        Table([*columns, "Result"], rows),
    ]
    return [Section("Faults not detected", [undetected]), Section("Every fault", every)]


def series_table(series: Sequence[Json]) -> Table:
    rows: list[list[Cell]] = [
        [
            s["title"],
            s["reference_deg"],
            s["runs"],
            s["fails_from_deg"],
            *(s[name] for name in _SERIES),
            not s["failed"],
        ]
        for s in series
    ]
    return Table(["Series", "A (deg)", "Runs", "Fails from (deg)", *_SERIES.values(), "Result"], rows)


def series_sections(results: Sequence[Result], series: Sequence[Json]) -> list[Section]:
    if not series:
        return []
    blocks: list[Block] = [
        "A is the steering-wheel angle that gives 0.3 g in slowly increasing steer at 80 km/h. "
        "Displacement is judged from 5 A up. This is a simulation, and shows no compliance with any rule.",
        series_table(series),
    ]
    if any(entry["reference_on_dry_road"] for entry in series):
        blocks.append("Where the road cannot give 0.375 g, A was found on a dry one.")
    every = series_in(results)[:_MOST_DRAWN]
    blocks += [_series_plot(every, name) for name in _SERIES]
    for runs in every:
        rows: list[list[Cell]] = [[Code(r["name"]), *map(r["metrics"].get, _SERIES), r["passed"]] for r in runs]
        title = f"Every run: {title_of(runs[0])}".removesuffix(": ")
        blocks.append(Table(["Case", *_SERIES.values(), "Result"], rows, title, folded=len(every) > 1))
    return [Section("Sine with dwell", blocks)]


def comparison_table(comparison: Sequence[Json]) -> Table:
    rows: list[list[Cell]] = [
        [
            str(row["value"]),
            row["meets_esc_criteria"],
            Judged(f"{row['passed']} of {row['cases']}", row["passed"] == row["cases"]),
            row["spins"],
            None if row["yaw_rate_error_change"] is None else round(row["yaw_rate_error_change"], 1),
            row["peak_beta_deg"],
            row["brake_effort"],
        ]
        for row in comparison
    ]
    figures = ["RMS yaw-rate error (mean change, %)", "Peak sideslip (deg)", "Mean braking (N m s)"]
    return Table(["", "ESC criteria", "Scenarios passed", "Spins", *figures], rows)


def figure_tables(summary: Json) -> list[Table]:
    """Each value with its change from the baseline's. Folders of earlier releases have no figures."""
    rows: list[list[Cell]] = []
    for entry in summary.get("figures", []):
        base, *others = entry["values"]
        cells = [f"{v:.2f} ({v / base - 1:+.1%})" if v and base else v and f"{v:.2f}" for v in others]
        rows.append(
            [entry["title"], _FIGURES.get(entry["metric"]) or heading(entry["metric"]), base and f"{base:.2f}", *cells]
        )
    return [Table(["", "Figure", *(str(row["value"]) for row in summary["comparison"])], rows)] if rows else []


def comparison_sections(folder: Path, results: Sequence[Result], key: str | None) -> list[Section]:
    if key is None:
        return []
    sections = []
    for cases in side_by_side(results, key)[:_MOST_DRAWN]:
        shown = [*_COMPARED, *(name for name in ("cones_hit", *FIGURES) if any(name in c["metrics"] for c in cases))]
        rows: list[list[Cell]] = [
            [
                str(case["labels"][key]),
                case["passed"],
                change(case, cases[0], shown[0]),
                *map(case["metrics"].get, shown),
            ]
            for case in cases
        ]
        table = Table(["", "Result", "RMS yaw-rate error (change, %)", *map(heading, shown)], rows)
        folders = {str(case["labels"][key]): folder / RUNS / case["name"] for case in cases}
        plots = overlays(folders, ("y", "beta", "yaw_rate", "mz_demand"))
        sections.append(Section(title_of(cases[0], key) or "Curves", [table, *plots]))
    return sections


def _series_plot(every: Sequence[Sequence[Result]], metric: str) -> Plot:
    meaning, unit = describe(metric)
    lines = [
        _over_amplitude(title_of(runs[0]) or "measured", runs, lambda run: run["metrics"].get(metric)) for runs in every
    ]

    def limit(run: Result) -> float | None:
        return next((entry["max"] or entry["min"] for entry in run["criteria"] if entry["name"] == meaning), None)

    if any(map(limit, every[0])):
        lines.append(dataclasses.replace(_over_amplitude("limit", every[0], limit), style="dashed", colour="black"))
    return Plot(heading(metric), "amplitude, left first positive (deg)", unit, lines)


def _over_amplitude(name: str, runs: Sequence[Result], value: Callable[[Result], float | None]) -> Line:
    """With a gap between the two directions."""
    points = {SIDES[place["side"]] * place["amplitude_deg"]: value(run) for run in runs if (place := run["series"])}
    amplitudes = sorted([0.0, *points])
    return Line(name, amplitudes, np.array([points.get(amplitude) for amplitude in amplitudes], float))
