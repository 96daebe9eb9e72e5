"""A campaign's report: the verdict, then the worst cases, then what its kind of campaign has to show."""

import math
from collections.abc import Sequence
from pathlib import Path

from yawline.hil.campaign.file import Campaign
from yawline.hil.campaign.perform import Result
from yawline.hil.campaign.report_parts import (
    comparison_sections,
    comparison_table,
    fault_sections,
    figure_tables,
    heading,
    series_sections,
    series_table,
)
from yawline.hil.campaign.summary import extreme, grouped, margin, title_of
from yawline.hil.judging.criteria import limits_text, value_text
from yawline.hil.recording.run_folder import REPORT
from yawline.hil.report.page import Block, Cell, Code, Judged, Link, Page, Section, Table, write_page
from yawline.hil.report.plot import MAX_POINTS, Line, Plot
from yawline.numerics.settings import Json

_WORST_OPEN = 10
_MOST_VALUES = 30


def write_campaign_report(folder: Path, campaign: Campaign, results: Sequence[Result], summary: Json) -> Path:
    criteria = [_criteria_table(summary)] if summary["criteria"] and summary["comparison"] else []
    sections = [
        Section("Result", [overview(summary), *figure_tables(summary), *criteria]),
        Section("Worst cases", _worst(campaign, results, summary)),
        *fault_sections(summary["faults"]),
        *series_sections(results, summary["series"]),
        *comparison_sections(folder, results, campaign.compare),
        *_influences(campaign, results),
    ]
    fixed = [(key, value) for key, value in campaign.set.items() if isinstance(value, str | float | int)]
    facts: list[tuple[str, Cell]] = [(key, str(value)) for key, value in fixed]
    facts += [("Every case", Link("results.csv", "results.csv"))]
    facts += [("Campaign", campaign.description)] if campaign.description else []
    return write_page(folder / REPORT, Page(campaign.name, headline(summary), sections, summary["verdict"], facts))


def headline(summary: Json) -> str:
    failed, judged, faults = summary["failed"], summary["judged"], summary["faults"]
    parts = [f"{failed} of {judged} cases failed." if failed else f"All {judged} cases met their criteria."]
    if judged == 1:
        parts = ["Its one case failed." if failed else "Its one case met the criteria."]
    if not failed and any(entry["failed"] for entry in summary["criteria"]):
        parts = [f"Of {judged} cases, no more missed a criterion than may."]
    if not summary["criteria"] and not failed:
        parts = [f"{judged} cases had no criteria to meet. All were healthy, and none spun."]
    if faults:
        never = sum(fault["detected"] == 0 for fault in faults)
        always = sum(fault["detected"] == fault["cases"] for fault in faults)
        sometimes = len(faults) - always - never
        parts.append(f"Of {len(faults)} faults, {always} were always detected, {sometimes} sometimes, {never} never.")
    if sound := [row for row in summary["comparison"][1:] if _is_sound(row)]:
        best = min(sound, key=lambda row: row["yaw_rate_error_change"])
        parts.append(f"Of those that met every criterion, {best['value']} has the least yaw-rate error.")
    if summary["series"] and not summary["comparison"]:
        verb = "misses" if any(series["failed"] for series in summary["series"]) else "meets"
        parts.append(f"The car {verb} the sine-with-dwell criteria in simulation.")
    return " ".join(parts)


def overview(summary: Json) -> Table:
    """The one table that says most."""
    if summary["comparison"]:
        return comparison_table(summary["comparison"])
    return series_table(summary["series"]) if len(summary["series"]) > 1 else _criteria_table(summary)


def _is_sound(row: Json) -> bool:
    passed = row["passed"] == row["cases"] and row["meets_esc_criteria"] is not False
    return passed and row["yaw_rate_error_change"] is not None


def _criteria_table(summary: Json) -> Table:
    rows: list[list[Cell]] = [
        [entry["name"], value_text(entry), limits_text(entry), entry["cases"], entry["failed"], entry["passed"]]
        for entry in summary["criteria"]
    ]
    return Table(["Criterion", "Worst", "Limit", "Cases", "Failed", "Result"], rows)


def _worst(campaign: Campaign, results: Sequence[Result], summary: Json) -> list[Block]:
    named = {result["name"]: result for result in results}
    rows: list[list[Cell]] = [
        [
            Code(case["name"]),
            case["passed"],
            "" if (cleared := margin(case)) is None else cleared if math.isfinite(cleared) else None,
            case["metrics"].get(campaign.rank),
            listed["why"],
            ", ".join(case["reasons"]),
            title_of(case),
        ]
        for listed in summary["worst"]
        if (case := named.get(listed["name"]))
    ]
    columns = [
        "Case",
        "Result",
        "Margin (% of the nearest limit)",
        heading(campaign.rank),
        "Missed",
        "Supervisor's reasons",
        "Settings",
    ]
    filled = [place for place in range(len(columns)) if any(row[place] != "" for row in rows)]
    columns, rows = [columns[place] for place in filled], [[row[place] for place in filled] for row in rows]
    more = [Table(columns, rows[_WORST_OPEN:], "The next worst", folded=True)] if rows[_WORST_OPEN:] else []
    return [
        Table(columns, rows[:_WORST_OPEN]),
        *more,
        "To run a case again and get its own report, in the folder of this report:",
        Code(f"yawline campaign . --case {summary['worst'][0]['name']}"),
    ]


def _influences(campaign: Campaign, results: Sequence[Result]) -> list[Section]:
    """How the outcome goes with each key that was varied."""
    spreads, rank = campaign.spreads(), campaign.rank
    rows: list[list[Cell]] = []
    for key in (*campaign.matrix, *campaign.random):
        groups = {} if key in spreads else grouped(results, lambda result: result["labels"][key])  # noqa: B023
        for label, cases in groups.items() if len(groups) <= _MOST_VALUES else ():
            failed = sum(not case["passed"] for case in cases)
            rows.append([key, str(label), len(cases), Judged(failed, not failed), extreme(max, cases, rank)])
    blocks: list[Block] = [Table(["Key", "Value", "Cases", "Failed", f"{heading(rank)}, highest"], rows)]
    blocks = (blocks if rows and not campaign.compare else []) + [_scatter(results, key, rank) for key in spreads]
    if spreads and len(results) > MAX_POINTS:
        blocks.append(f"Each plot shows the first {MAX_POINTS} cases that passed, and the first that failed.")
    return [Section("What was varied", blocks)] if blocks else []


def _scatter(results: Sequence[Result], key: str, rank: str) -> Plot:
    measured = [result for result in results if result["metrics"].get(rank) is not None]
    lines = []
    for passed in (True, False):
        cases = [result for result in measured if result["passed"] == passed][:MAX_POINTS]
        x, y = [float(case["labels"][key]) for case in cases], [case["metrics"][rank] or 0.0 for case in cases]
        lines.append(Line("passed" if passed else "failed", x, y, "points", "sky" if passed else "red"))
    return Plot(key, key, heading(rank), lines)
