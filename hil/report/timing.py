"""Timing as people read it: a report's section, and lines for a terminal."""

from collections.abc import Mapping
from pathlib import Path

from yawline.hil.bus.arrival import HOST, READER
from yawline.hil.recording.run_folder import read_summary, read_timing
from yawline.hil.report.page import Block, Cell, Judged, Page, Section, Table, write_page
from yawline.hil.report.plot import Line, Plot
from yawline.hil.report.traffic import TIME, bus_sentences, message_table, sender_table, traffic_plots
from yawline.hil.timing.statistics import Profile
from yawline.hil.traffic.ecu_account import CYCLE_COUNTER
from yawline.numerics.settings import Json

MEASURES = {
    "wakeup_us": "wake-up lateness",
    "exec_us": "execution time",
    "jitter_us": "period jitter",
    "latency_us": "sensor-to-actuator latency",
    "response_us": "time to the controller's next frame",
    "frame_age_us": "frame age",
}
COUNTS = {
    "ticks": "Ticks",
    "overruns": "Overruns",
    "own_overruns": "Of its own making",
    "skipped": "Ticks skipped",
    "timeouts": "Ticks without fresh frames",
    "dropped": "Frames dropped",
    "backlog": "Frames too old to use",
}
NO_ECHO = "No answer named its sample, so the latency is unknown. It is at least the time to the next frame."
_STATISTICS = ("p50", "p99", "p999", "max")
_HEADINGS = ("Median (us)", "99 % (us)", "99.9 % (us)", "Maximum (us)")


def timing_sections(folder: Path) -> list[Section]:
    """The timing part of a run's report; none for a run that was not on the wall clock."""
    summary, curves = read_summary(folder), read_timing(folder)
    if not summary.get("timing") or curves is None:
        return []
    blocks = _blocks(summary["timing"], curves)
    if costs := summary.get("blocks_us"):
        rows: list[list[Cell]] = [[name, *(cost[key] for key in _STATISTICS)] for name, cost in costs.items()]
        title = "Cost of each controller block, with its call from Python"
        blocks.append(Table(["Block", *_HEADINGS], rows, title))
    if not (traffic := summary.get("traffic")):
        return [Section("Timing", blocks)]
    told = [f"Measured on {traffic['clock']}.", *bus_sentences(traffic), *traffic["warnings"]]
    tables = [message_table(traffic["messages"]), sender_table(traffic)]
    return [
        Section("Timing", blocks),
        Section("Messages", [*told, *tables, *traffic_plots(traffic, curves["traffic"])]),
    ]


def write_timing_report(path: Path, profile: Profile) -> Path:
    timing = {"bare loop": profile.summary()}
    section = Section("Timing", _blocks(timing, {"bare loop": profile.curves()}))
    summary = f"An empty loop with a period of {profile.period * 1e3:g} ms. All of its lateness is the host's."
    return write_page(path, Page("Timing of this host", summary, [section]))


def timing_lines(timing: Mapping[str, Json]) -> list[str]:
    """One line a process, one for the latency, and one on missed deadlines."""
    lines = []
    for name, process in timing.items():
        shown = ("jitter_us",) if process["pid"] is None else ("wakeup_us", "exec_us")
        figures = [f"{MEASURES[key]} {_spread(process[key])}" for key in shown if key in process]
        clock = f", on {clock_of(process, 'jitter_us')}" * (process["pid"] is None)
        lines.append("; ".join([f"{name}: {process['ticks']} ticks", *figures]) + clock)
    plant = timing.get("plant", {})
    for key in [key for key in ("latency_us", "response_us") if key in plant][:1]:
        lines.append(f"{MEASURES[key]} {_spread(plant[key])}, on {clock_of(plant, key)}")
        lines += [NO_ECHO] * (key == "response_us")
    heading = f"Timing on {HOST}, as median/99 %/maximum:"
    return [heading, *(f"  {line}" for line in lines), deadline_sentence(timing), *_remarks(timing)]


def _remarks(timing: Mapping[str, Json]) -> list[str]:
    remarks = []
    for name, process in timing.items():
        if "worst_tick_us" in process:
            remarks.append(
                f"By {CYCLE_COUNTER}, its tick took {_spread(process['exec_us'])}, "
                f"and {process['worst_tick_us']} us at worst since power-on."
            )
        if process.get("backlog"):
            remarks.append(f"The {name} dropped a backlog: {process['backlog']} frames were read too late to be used.")
        if process.get("dropped"):
            remarks.append(f"The {name} lost {process['dropped']} frames to full queues or a faulty adapter.")
    return remarks


def clock_of(process: Json, key: str) -> str:
    if key == "exec_us" and process["pid"] is None:
        return CYCLE_COUNTER
    if key in ("latency_us", "frame_age_us") or (key == "jitter_us" and process["pid"] is None):
        return str(process.get("arrival_clock", HOST))
    return READER if key == "response_us" else HOST


def shown_measures(timing: Mapping[str, Json]) -> list[tuple[str, str]]:
    """Each process with each of its measures. The time to the next frame only stands in for an unknown latency."""
    plant = timing.get("plant", {})
    return [
        (name, key)
        for name, process in timing.items()
        for key in MEASURES
        if key in process and (key != "response_us" or (process is plant and "latency_us" not in plant))
    ]


def deadline_sentence(timing: Mapping[str, Json]) -> str:
    missed = [f"{name} {_missed(process)}" for name, process in timing.items() if process["overruns"]]
    if not missed:
        return "No deadline was missed."
    slipped = sum(process.get("slipped_s", 0.0) for process in timing.values())
    behind = f"; the run fell {slipped * 1e3:.0f} ms behind the clock" if slipped else ""
    own = [process.get("own_overruns") for process in timing.values() if process["overruns"]]
    known = [count for count in own if count is not None]
    cause = f" {sum(known) or 'None'} came from the length of a tick's own work." if known == own else ""
    return f"Missed deadlines: {', '.join(missed)}{behind}.{cause}"


def _missed(process: Json) -> str:
    """A tick that never ran was due too."""
    unrun = process["overruns"] if process["pid"] is None else process.get("skipped", 0)
    return f"{max(process['overruns'], unrun)} of {process['ticks'] + unrun}"


def granted_text(process: Json) -> str:
    return ", ".join(name.replace("_", " ") for name, on in process.get("realtime", {}).items() if on) or "none"


def _spread(figures: Mapping[str, float]) -> str:
    return f"{figures['p50']:.0f}/{figures['p99']:.0f}/{figures['max']:.0f} us"


def _blocks(timing: Mapping[str, Json], curves: Mapping[str, Json]) -> list[Block]:
    processes: list[list[Cell]] = [
        [name, process["period"] * 1e3, *(_count(process, key) for key in COUNTS), granted_text(process)]
        for name, process in timing.items()
    ]
    shown = shown_measures(timing)
    figures: list[list[Cell]] = [
        [name, MEASURES[key], *(timing[name][key][statistic] for statistic in _STATISTICS), clock_of(timing[name], key)]
        for name, key in shown
    ]
    blocks: list[Block] = [
        deadline_sentence(timing) + f" {NO_ECHO}" * (("plant", "response_us") in shown),
        *_remarks(timing),
        Table(["Process", "Period (ms)", *COUNTS.values(), "Real-time settings granted"], processes),
        Table(["Process", "Measure", *_HEADINGS, "Clock"], figures),
    ]
    for key, title in MEASURES.items():
        if measured := {name: curves[name][key] for name, its in shown if its == key and key in curves.get(name, {})}:
            blocks += _plots(title, measured)
    return blocks


def _count(process: Json, key: str) -> Cell:
    return Judged(process[key], process[key] == 0) if key == "overruns" else process.get(key)


def _plots(title: str, measured: Mapping[str, Json]) -> list[Plot]:
    # An empty bar has no place on a logarithmic axis, so the outline drops to half a count.
    bars = [Line(name, c["edges"], [n or 0.5 for n in (*c["counts"], 0)], "steps") for name, c in measured.items()]
    worst = [Line(name, c["t"], c["max"], "thin") for name, c in measured.items()]
    return [
        Plot(f"{title.capitalize()}: histogram", f"{title} (us)", "count", bars, log_x=True, log_y=True),
        Plot(f"{title.capitalize()}: worst over time", TIME, f"{title} (us)", worst, log_y=True),
    ]
