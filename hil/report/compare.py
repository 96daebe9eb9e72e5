"""Several runs side by side: what was set differently, what was measured, and their curves."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from yawline.hil.judging.metrics import METRICS
from yawline.hil.recording.run_folder import REPORT, SIGNALS, new_folder, read_summary, writing_to
from yawline.hil.report.motion import TIME
from yawline.hil.report.page import Cell, Page, Section, Table, write_page
from yawline.hil.report.plot import COLOURS, Plot
from yawline.hil.report.timing import MEASURES, shown_measures
from yawline.hil.report.traces import SPIN_SHOWN_DEG, Traces
from yawline.hil.results.run_summary import read_settings
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json, flatten

MAX_RUNS = len(COLOURS)
_LONGEST_VALUE = 60
_PLOTS = {
    "y": ("Path", "y (m)"),
    "beta": ("Sideslip", "sideslip (deg)"),
    "yaw_rate": ("Yaw rate", "yaw rate (deg/s)"),
    "mz_demand": ("Yaw moment demanded", "moment (N m)"),
    "beta_est": ("Estimated sideslip", "sideslip (deg)"),
    "vx": ("Speed", "speed (m/s)"),
    "ay": ("Lateral acceleration", "acceleration (m/s²)"),
    "steer_wheel": ("Steering wheel", "angle (deg)"),
}


def compare_runs(
    runs: Sequence[str | Path], out: str | Path | None = None, overwrite: bool = False
) -> tuple[Table, Path]:
    """Write a report on these run folders, and return its table of metrics and timing, and its path."""
    folders = [Path(run) for run in runs]
    if not 2 <= len(folders) <= MAX_RUNS:
        raise InputError(f"{len(folders)} runs cannot be compared. Name 2 to {MAX_RUNS} run folders.")
    short = [folder.resolve().name for folder in folders]
    names = short if len(set(short)) == len(short) else [f"{n}: {folder}" for n, folder in enumerate(folders, 1)]
    summaries = [read_summary(folder) for folder in folders]
    settings = [flatten(read_settings(folder)) for folder in folders]
    rows: list[list[Cell]] = [["verdict", "", *(summary["verdict"] == "pass" for summary in summaries)]]
    rows += [
        [metric.meaning, metric.unit, *(summary["metrics"].get(name) for summary in summaries)]
        for name, metric in METRICS.items()
        if any(name in summary["metrics"] for summary in summaries)
    ]
    metrics = Table(["Metric", "Unit", *names], rows)
    differing: list[list[Cell]] = [
        [key, *(str(run.get(key, "-"))[:_LONGEST_VALUE] for run in settings)]
        for key in dict.fromkeys(key for run in settings for key in run)
        if any(run.get(key) != settings[0].get(key) for run in settings)
    ]
    sections = [
        Section("Metrics", [metrics]),
        *([Section("Timing", [timing])] if (timing := timing_table(names, summaries)).rows else []),
        Section("Curves", overlays(dict(zip(names, folders, strict=True)), tuple(_PLOTS))),
        Section("Settings that differ", [Table(["Key", *names], differing) if differing else "None."]),
    ]
    passed = sum(summary["verdict"] == "pass" for summary in summaries)
    out = new_folder("compare") if out is None else Path(out)
    out = out if out.suffix.lower() in (".html", ".htm") else out / REPORT
    if out.exists() and not overwrite:
        raise InputError(f"{out}: exists already. Choose another --out, or add --overwrite.")
    with writing_to(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        write_page(out, Page("Runs compared", f"{passed} of {len(folders)} runs met their criteria.", sections))
    return Table(metrics.columns, [*rows, *timing.rows]), out


def timing_table(names: Sequence[str], summaries: Sequence[Json]) -> Table:
    """A row for each figure that one of the runs has."""
    figures = [dict(_timing_figures(summary)) for summary in summaries]
    keys = dict.fromkeys(key for own in figures for key in own)
    return Table(["Timing", "Unit", *names], [[*key, *(own.get(key) for own in figures)] for key in keys])


def _timing_figures(summary: Json) -> Iterator[tuple[tuple[str, str], Cell]]:
    timing = summary.get("timing", {})
    for name, process in timing.items():
        yield (f"{name}: overruns", ""), process["overruns"]
    for name, key in shown_measures(timing):
        for statistic, word in (("p50", "median"), ("p99", "99 %"), ("max", "maximum")):
            yield (f"{name}: {MEASURES[key]}, {word}", "us"), timing[name][key][statistic]
    for message in summary.get("traffic", {}).get("messages", ()):
        if message["sender"] == "controller":
            yield (f"{message['name']}: worst jitter", "us"), message["jitter_us"] and message["jitter_us"]["max"]
            yield (f"{message['name']}: missed cycles", ""), message["missed"]


def overlays(folders: Mapping[str, Path], columns: Sequence[str]) -> list[Plot]:
    """A plot for each column, with a line for each named run."""
    runs = {name: Traces(folder / SIGNALS, SPIN_SHOWN_DEG) for name, folder in folders.items()}
    runs = {name + ("" if traces.cut_at is None else " (until it spins)"): traces for name, traces in runs.items()}
    plots = []
    for column in columns:
        x, x_label = ("x", "x (m)") if column == "y" else ("t", TIME)
        if lines := [line for name, traces in runs.items() for line in traces.lines(name, column, x=x)]:
            plots.append(Plot(_PLOTS[column][0], x_label, _PLOTS[column][1], lines))
    return plots
