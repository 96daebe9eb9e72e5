"""A run's report, drawn from the files in its folder."""

import math
from collections.abc import Sequence
from pathlib import Path

from yawline.hil.judging.criteria import outcome_text
from yawline.hil.judging.fault_events import FaultEvent, delay_ms
from yawline.hil.judging.health import NO_CRITERIA, failures
from yawline.hil.judging.metrics import METRICS
from yawline.hil.recording.run_folder import REPORT, SIGNALS, UNCONTROLLED, read_summary, writing_to
from yawline.hil.report.learnt import learnt_sections
from yawline.hil.report.motion import Marks, motion_sections
from yawline.hil.report.page import Block, Cell, Code, Page, Section, Table, criteria_table, health_table, write_page
from yawline.hil.report.timing import deadline_sentence, timing_sections
from yawline.hil.report.traces import SPIN_SHOWN_DEG, Traces
from yawline.hil.report.traffic import wire_blocks
from yawline.hil.results.run_summary import read_run
from yawline.hil.scenario import Run
from yawline.hil.script.settings import Change
from yawline.numerics.record_fields import choice_name
from yawline.numerics.settings import Json

MOST_MARKS = 20
MOST_CHANGES_LISTED = 500


def write_report(folder: str | Path) -> Path:
    """Draw report.html for the run in `folder`, and return its path."""
    folder = Path(folder)
    summary, run = read_summary(folder), read_run(folder)
    held = (summary["metrics"].get("peak_beta_deg") or 0.0) < SPIN_SHOWN_DEG
    ours, free = Traces(folder / SIGNALS), Traces(folder / UNCONTROLLED, SPIN_SHOWN_DEG if held else math.inf)
    sections = [
        Section("Result", _result(summary)),
        *_faults(summary["faults"]),
        *_script(run.script),
        *motion_sections(run, ours, free, _marks(summary["faults"], run.script)),
        *learnt_sections(ours.last),
        *timing_sections(folder),
        *_bus(summary),
        Section("Repeat this run", ["In the folder of this report:", Code("yawline run run.toml")]),
    ]
    page = Page(run.name, _sentence(summary, free), sections, summary["verdict"], _facts(run, summary))
    with writing_to(folder):
        return write_page(folder / REPORT, page)


def _sentence(summary: Json, free: Traces) -> str:
    missed = [outcome_text(entry) for entry in summary["criteria"] if not entry["passed"]]
    if summary["stopped"]:
        parts = [f"The run broke after {summary['simulated_s']:g} s. {summary['stopped']}"]
    elif unhealthy := failures(summary.get("health", ())):
        parts = [f"Unhealthy: {'; '.join(check['message'] for check in unhealthy)}."]
        parts += [f"It also missed: {'; '.join(missed[:3])}."] if missed else []
    elif missed:
        parts = [f"Missed: {'; '.join(missed[:3])}{', and more' if missed[3:] else ''}."]
    else:
        parts = [
            "Every criterion was met."
            if summary["criteria"]
            else NO_CRITERIA
            if "health" in summary
            else "The run had no criteria to meet."
        ]
    peak, uncontrolled = summary["metrics"].get("peak_beta_deg"), free.curve("beta")
    if free.cut_at is not None:
        parts.append(
            f"Sideslip peaked at {peak or 0.0:.1f} deg. The uncontrolled car spins: "
            f"its curves end at {free.cut_at:g} s, where it passes {SPIN_SHOWN_DEG:g} deg."
        )
    elif peak is not None:
        against = "" if uncontrolled is None else f", against {abs(uncontrolled[1]).max():.1f} deg uncontrolled"
        parts.append(f"Sideslip peaked at {peak:.1f} deg{against}.")
    if summary.get("timing"):
        parts.append(deadline_sentence(summary["timing"]))
    return " ".join(parts)


def _facts(run: Run, summary: Json) -> list[tuple[str, Cell]]:
    facts: list[tuple[str, Cell]] = [
        ("Vehicle", run.vehicle_name),
        *([("Plant", Path(run.plant.fmu).name)] if run.plant else []),
        ("Law", choice_name(run.controller.law)),
        ("Estimator", choice_name(run.controller.estimator)),
        ("Stage", run.stage + (", lockstep" if run.lockstep else "")),
        ("Core", summary["core"] or "external ECU"),
        ("Period", f"{run.controller.step * 1e3:g} ms"),
        ("Duration", f"{summary['simulated_s']:g} s"),
    ]
    if run.stage != "vehicle":
        facts += [("Road friction", run.road.mu), ("Seed", run.seed)]
    return facts + ([("Scenario", run.description)] if run.description else [])


def _result(summary: Json) -> list[Block]:
    known = {name: METRICS[name] for name in summary["metrics"] if name in METRICS}
    rows: list[list[Cell]] = [[m.meaning, summary["metrics"][name], m.unit, Code(name)] for name, m in known.items()]
    metrics = Table(["Metric", "Value", "Unit", "Name"], rows, "All metrics", folded=bool(summary["criteria"]))
    blocks: list[Block] = [f"Warning: {warning}" for warning in summary.get("warnings", ())]
    blocks += [criteria_table(summary["criteria"])] if summary["criteria"] else []
    blocks += [f"Not judged at this stage: {name}." for name in summary.get("not_judged", ())]
    return [*blocks, *([health_table(summary["health"])] if summary.get("health") else []), metrics]


def _faults(events: Sequence[FaultEvent]) -> list[Section]:
    rows: list[list[Cell]] = [
        [
            event["label"],
            "never" if event["start"] is None else event["start"],
            event["end"],
            "not detected" if event["detected"] is None else delay_ms(event, event["detected"]),
            ", ".join(event["reasons"]),
            event["mode"],
            delay_ms(event, event["zero_intervention"]),
        ]
        for event in events
    ]
    columns = ["Fault", "Began (s)", "Ended (s)", "Detected after (ms)", "Reasons given", "Mode"]
    return [Section("Faults", [Table([*columns, "No intervention after (ms)"], rows)])] if rows else []


def _script(script: Sequence[Change]) -> list[Section]:
    rows: list[list[Cell]] = [[f"{change.at:g}", change.text()] for change in script[:MOST_CHANGES_LISTED]]
    title = f"The first {len(rows)} of {len(script)}; run.toml has all" if script[len(rows) :] else "Changes"
    return [Section("Script", [Table(["Time (s)", "Change"], rows, title, folded=len(rows) > 12)])] if rows else []


def _marks(events: Sequence[FaultEvent], script: Sequence[Change]) -> Marks:
    """Driving by hand makes too many changes to mark, and they show in the curves."""
    times = [(event["start"], event["label"]) for event in events] + [(e["detected"], "detected") for e in events]
    if len(script) > MOST_MARKS:
        script = [change for change in script if not {"steer_deg", "speed", "release"}.issuperset(change.parts())]
    times += [(change.at, ", ".join(change.tune or change.parts())) for change in script[:MOST_MARKS]]
    return sorted({(time, text) for time, text in times if time is not None})


def _bus(summary: Json) -> list[Section]:
    blocks: list[Block] = []
    for load in summary["bus_load"]:
        rows: list[list[Cell]] = [
            [
                message["name"],
                f"0x{message['can_id']:X}",
                message["sender"],
                message["length"],
                message["cycle"] * 1e3,
                message["response_time"] * 1e3 if message["response_time"] else "unbounded",
            ]
            for message in load["messages"]
        ]
        blocks += [
            f"Bus {load['bus']} is {load['load']:.0%} loaded at {load['bitrate'] / 1e3:g} kbit/s, "
            "computed with worst-case bit stuffing.",
            Table(["Message", "Identifier", "Sender", "Bytes", "Cycle (ms)", "Worst response time (ms)"], rows),
        ]
    blocks += wire_blocks(summary["wire"]) if "wire" in summary else []
    if frames := summary.get("frames"):
        counts = list(dict.fromkeys(count for node in frames.values() for count in node))
        totals: list[list[Cell]] = [[name, *map(node.get, counts)] for name, node in frames.items()]
        blocks.append(Table(["Node", *(count.replace("_", " ").capitalize() for count in counts)], totals, "Frames"))
    return [Section("Bus", blocks)] if blocks else []
