"""A replay's report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.recording.run_folder import REPORT
from yawline.hil.report.learnt import learnt_sections
from yawline.hil.report.page import Block, Cell, Judged, Page, Section, Table, criteria_table, write_page
from yawline.hil.report.plot import Line, Plot
from yawline.tools.logs.log import Floats

_MEANINGS = {
    "duration": "time replayed (s)",
    "ready_share": "share of it with the controller ready to act",
    "peak_beta_est_deg": "peak estimated sideslip (deg)",
    "rms_beta_error_deg": "sideslip error, RMS (deg)",
    "peak_beta_error_deg": "sideslip error, peak (deg)",
    "rms_beta_deg": "RMS error of always answering zero (deg)",
    "peak_weight": "peak stability weight",
    "peak_mz": "peak yaw-moment demand (N m)",
    "peak_brake_request": "peak brake request (N m)",
    "peak_motor_request": "peak motor request (N m)",
    "braking_time": "time with a brake request (s)",
    "intervention_time": "time with any request (s)",
}
_DEGREES = 180 / np.pi


def result_sentences(summary: Mapping[str, Any]) -> list[str]:
    metrics, details = summary["metrics"], summary["replay"]
    sideslip = f"Estimated sideslip peaks at {metrics['peak_beta_est_deg']:.2f} deg"
    if metrics["rms_beta_error_deg"] is not None:
        sideslip += (
            f"; its error is {metrics['rms_beta_error_deg']:.3f} deg RMS, "
            f"against {metrics['rms_beta_deg']:.3f} for answering zero"
        )
    action = "asks for nothing"
    if metrics["intervention_time"]:
        action = f"intervenes for {metrics['intervention_time']:.2f} s, braking for {metrics['braking_time']:.2f} s"
    reasons = ", ".join(f"{name} {share:.1%}" for name, share in details["reason_shares"].items())
    off = f"It was off for {1 - metrics['ready_share']:.1%} of the time, its start-up included"
    why = f"The supervisor's reasons: {reasons}" if reasons else "The supervisor gave no reason"
    return [f"{sideslip}.", f"In {metrics['duration']:.1f} s the controller {action}.", f"{off}. {why}."]


def write_replay_report(folder: Path, summary: Mapping[str, Any], signals: Mapping[str, Floats]) -> Path:
    details = summary["replay"]
    figures = [
        [text, summary["metrics"][key]] for key, text in _MEANINGS.items() if summary["metrics"][key] is not None
    ]
    caveat = "The recorded car did not respond to these requests, so a lasting one grows further than it would have."
    sections = [
        Section("Result", [criteria_table(summary["criteria"]), Table(["Metric", "Value"], figures), caveat]),
        Section("Over time", _plots(signals, details["restarts"])),
        *learnt_sections(details["learnt"]),
        Section("The log", _log_blocks(details)),
    ]
    facts = [(key.capitalize(), details[key]) for key in ("log", "vehicle", "estimator", "controller")]
    text = " ".join(details["problems"] + result_sentences(summary))
    return write_page(folder / REPORT, Page(f"Replay of {details['log']}", text, sections, summary["verdict"], facts))


def _log_blocks(details: Mapping[str, Any]) -> list[Block]:
    relations: list[list[Cell]] = [
        [
            r["name"],
            "too little to tell" if r["slope"] is None else Judged(r["slope"], r["low"] <= r["slope"] <= r["high"]),
            f"{r['low']:g} to {r['high']:g}",
            r["correlation"],
        ]
        for r in details["physics"]
    ]
    blocks: list[Block] = [*details["notes"], Table(["Physics check", "Slope", "Expected", "Correlation"], relations)]
    for key, columns in (("reason_shares", ["Supervisor's reason", "Share of ticks"]), ("frames", ["Frames", "Count"])):
        if details[key]:
            blocks.append(Table(columns, [[name.replace("_", " "), value] for name, value in details[key].items()]))
    return blocks


def _plots(signals: Mapping[str, Floats], restarts: list[float]) -> list[Block]:
    start = float(signals["t"][0])
    time_label = f"time after {start:.10g} s (s)" if start else "time (s)"

    def plot(title: str, unit: str, **names: str) -> Plot:
        factor = _DEGREES if unit.startswith("deg") else 1.0
        drawn = [
            Line(names[key], signals["t"] - start, signals[key] * factor, "thin") for key in names if key in signals
        ]
        return Plot(title, time_label, unit, drawn, marks=[(t - start, "restart") for t in restarts])

    plots: list[Block] = [
        plot("Sideslip", "deg", beta_est="estimate", beta="reference"),
        plot("Yaw rate", "deg/s", yaw_rate="measured", yaw_rate_ref="target"),
        plot("Speed", "m/s", vx_est="estimate", vx="sensor", vx_true="reference"),
        plot("Steering wheel", "deg", steer_wheel=""),
        plot("Acceleration", "m/s^2", ay="lateral", ax="longitudinal"),
        plot("Stability", "index", index_beta="sideslip", index_yaw_rate="yaw rate", stability_weight="weight"),
        plot("Yaw moment", "N m", mz_demand="demand", mz_achieved="requested"),
        plot("Supervisor", "0 init, 1 active, 2 degraded, 3 off", mode=""),
    ]
    for kind in ("brake", "motor"):
        wheels = {f"{kind}_request_{wheel}": wheel.upper() for wheel in WHEEL_NAMES}
        if any(signals[key].any() for key in wheels):
            plots.append(plot(f"{kind.capitalize()} requests", "N m", **wheels))
    return plots
