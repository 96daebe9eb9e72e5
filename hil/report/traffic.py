"""A bus's timing as people read it: tables for a terminal or a page, and plots."""

from collections.abc import Sequence

import numpy as np

from yawline.hil.report.page import Block, Cell, Judged, Table
from yawline.hil.report.plot import Line, Plot
from yawline.numerics.settings import Json

TIME = "wall-clock time (s)"
_MOST_PLOTTED = 24
_LINES_A_PLOT = 6
_COUNTS = {"missed": "Missed", "doubled": "Doubled", "counter_errors": "Counter", "crc_errors": "CRC"}


def message_table(messages: Sequence[Json]) -> Table:
    rows: list[list[Cell]] = [
        [
            message["label"],
            message["count"],
            message["period_ms"],
            message["cycle_ms"] if message["cycle_from"] == "database" else None,
            *(message["jitter_us"] and message["jitter_us"][key] / 1e3 for key in ("p50", "p99", "max")),
            *(Judged(message[key], False) if message[key] else message[key] for key in _COUNTS),
            message["longest_gap_ms"],
            f"{message['longest_gap_at_s']:.3f}",
        ]
        for message in messages
    ]
    columns = [
        "Message",
        "Count",
        "Period",
        "Cycle",
        "Jitter",
        "99 %",
        "Worst",
        *_COUNTS.values(),
        "Longest gap",
        "At (s)",
    ]
    return Table(columns, rows, "Messages: times in ms, and errors of counter and CRC")


def sender_table(traffic: Json) -> Table:
    rows: list[list[Cell]] = [
        [s["name"], s["messages"], s["drift_ppm"], s["drift_error_ppm"]] for s in traffic["senders"]
    ]
    title = "Drift of each sender's clock: positive is fast"
    return Table(["Sender", "Messages", "Drift (ppm)", "Give or take"], rows, title, folded=len(rows) > 8)


def bus_sentences(traffic: Json) -> list[str]:
    sentences = [
        f"{bus['name']}: {bus['frames']} frames, {bus['load_percent']:.1f} % of {bus['bitrate'] / 1e3:g} kbit/s, "
        f"and {bus['peak_load_percent']:.1f} % at {bus['peak_load_at_s']:g} s. {bus['bursts']} bursts; at most "
        f"{bus['longest_burst']} frames in a row, at {bus['longest_burst_at_s']:.3f} s."
        for bus in traffic["buses"]
    ]
    if short := [f"{m['label']} ({m['length_errors']})" for m in traffic["messages"] if m["length_errors"]]:
        sentences.append(f"Frames shorter than the database says: {', '.join(short)}.")
    if absent := traffic["never_heard"]:
        more = f" and {len(absent) - 8} more" if absent[8:] else ""
        sentences.append(f"Cyclic in the database, and never heard: {', '.join(absent[:8])}{more}.")
    return sentences


def traffic_plots(traffic: Json, curves: Json, time_label: str = TIME) -> list[Block]:
    """The messages whose gaps stray furthest from their cycles come first."""

    def over_time(name: str, values: list[float]) -> Line:
        known = np.array(values, float)
        return Line(name, np.arange(len(known)) * curves["window_s"], known, "steps")

    cyclic = [message for message in traffic["messages"] if message["jitter_us"]]
    worst = sorted(cyclic, key=lambda message: -message["longest_gap_ms"] / message["cycle_ms"])[:_MOST_PLOTTED]
    plots: list[Block] = [Plot("Bus load", time_label, "load (%)", [over_time(*bus) for bus in curves["load"].items()])]
    if worst:
        labels = [message["label"] for message in worst]
        bars = [
            Line(name, labels, [message["jitter_us"][key] / 1e3 for message in worst], "bars")
            for key, name in (("p50", "median"), ("p99", "99 %"), ("max", "worst"))
        ]
        plots.append(Plot("Jitter", "message", "jitter (ms)", bars))
    for first in range(0, len(worst), _LINES_A_PLOT):
        lines = []
        for message in worst[first : first + _LINES_A_PLOT]:
            gaps = np.array(curves["gaps"][message["label"]])
            lines.append(Line(message["label"], np.flatnonzero(gaps) * curves["window_s"], gaps[gaps > 0], "thin"))
        plots.append(Plot("Longest gap over time", time_label, "gap (ms)", lines, log_y=True))
    return plots


def wire_blocks(wire: Json) -> list[Block]:
    rows: list[list[Cell]] = [
        [
            m["name"],
            m["bus"],
            m["sender"],
            m["sent"],
            Judged(m["dropped"], not m["dropped"]),
            m["worst_ms"],
            m["bound_ms"] or "unbounded",
        ]
        for m in wire["messages"]
    ]
    columns = ["Message", "Bus", "Sender", "Sent", "Dropped", "Longest from queue to arrival (ms)", "By analysis (ms)"]
    return [wire_sentence(wire), Table(columns, rows, "Wire time", folded=len(rows) > 30)]


def wire_sentence(wire: Json) -> str:
    loads = ", ".join(f"bus {bus['bus']} is {bus['load_percent']:.0f} % loaded" for bus in wire["buses"])
    latency = (
        f"latency is at most {wire['latency_us']['max'] / 1e3:.2f} ms" if "latency_us" in wire else "no answer came"
    )
    return f"With wire time, on the simulated clock, {loads}, and {latency}."
