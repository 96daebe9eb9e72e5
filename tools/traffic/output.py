"""A timing report's files, and its lines for a terminal."""

from pathlib import Path

from yawline.hil.judging.criteria import outcome_text
from yawline.hil.recording import run_folder
from yawline.hil.report.exports import cases_of, write_rows, write_tests
from yawline.hil.report.page import Block, Page, Section, criteria_table, write_page
from yawline.hil.report.traffic import bus_sentences, message_table, sender_table, traffic_plots
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json, flatten
from yawline.tools.terminal import printable, table_lines

FILES = {".html": run_folder.REPORT, ".json": run_folder.SUMMARY, ".csv": "messages.csv", ".xml": "junit.xml"}
_NO_JITTER = dict.fromkeys(("p50", "p99", "p999", "max"))
_MOST_SENDERS = 12


def files_at(out: Path) -> dict[str, Path]:
    """By suffix: in the folder `out`, or beside it if it names one of them."""
    if out.suffix.lower() in FILES:
        return {suffix: out if suffix == out.suffix.lower() else out.with_suffix(suffix) for suffix in FILES}
    return {suffix: out / name for suffix, name in FILES.items()}


def check_out(out: Path, overwrite: bool, log: Path | None) -> None:
    paths = files_at(out).values()
    if (out / run_folder.RUN).exists() or (log is not None and log.resolve() in [path.resolve() for path in paths]):
        raise InputError(f"--out {out}: the report would replace a run's files, or its own log. Choose another.")
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(f"{path}: exists already. Choose another --out, or add --overwrite.")
    try:
        next(iter(paths)).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from error


def write_files(out: Path, summary: Json, curves: Json) -> Path:
    """Returns the page's path."""
    paths, traffic = files_at(out), summary["traffic"]
    rows = [flatten(message | {"jitter_us": message["jitter_us"] or _NO_JITTER}) for message in traffic["messages"]]
    result: list[Block] = [criteria_table(summary["criteria"])] if summary["criteria"] else []
    result += [*_findings(summary), *summary["notes"]]
    sections = [
        Section("Result", result),
        Section("Messages", [message_table(traffic["messages"]), sender_table(traffic)]),
        Section("Plots", traffic_plots(traffic, curves, "time (s)")),
    ]
    headline = " ".join([_extent(summary), *_failures(summary), *traffic["warnings"]])
    with run_folder.writing_to(out):
        run_folder.write_json(paths[".json"], summary | {"curves": curves}, indent=1)
        write_rows(paths[".csv"], [*map(list, rows[:1]), *(row.values() for row in rows)])
        write_tests(paths[".xml"], summary["name"], cases_of(summary))
        return write_page(paths[".html"], Page(f"Timing of {summary['name']}", headline, sections, summary["verdict"]))


def report_lines(summary: Json, report: Path) -> list[str]:
    traffic = summary["traffic"]
    messages, senders = message_table(traffic["messages"]), sender_table(traffic)
    lines = [_extent(summary), f"{messages.title}:", *table_lines(messages)]
    if 0 < len(senders.rows) <= _MOST_SENDERS:
        lines += [f"{senders.title}:", *table_lines(senders)]
    lines += [*_findings(summary), *summary["notes"], *(f"Warning: {warning}" for warning in traffic["warnings"])]
    lines += [f"{'ok    ' if entry['passed'] else 'MISSED'} {outcome_text(entry)}" for entry in summary["criteria"]]
    verdict = f"{summary['verdict'].upper()}. " if summary["verdict"] else ""
    return [printable(line) for line in (*lines, f"{verdict}Report: {report}")]


def _extent(summary: Json) -> str:
    traffic = summary["traffic"]
    heard = f"{traffic['frames']} frames of {len(traffic['messages'])} messages"
    return f"{heard} in {traffic['duration_s']:g} s, on {traffic['clock']}."


def _failures(summary: Json) -> list[str]:
    lost = [f"{check['message'].capitalize()}." for check in summary["health"] if not check["passed"]]
    return lost + [f"Missed: {outcome_text(entry)}." for entry in summary["criteria"] if not entry["passed"]]


def _findings(summary: Json) -> list[str]:
    traffic = summary["traffic"]
    lines = [*bus_sentences(traffic), f"Error frames: {traffic['error_frames']}."]
    if latency := traffic.get("latency_us"):
        spread = "/".join(f"{latency[key] / 1e3:.3g}" for key in ("p50", "p99", "max"))
        lines.append(f"Latency from a sample to its answer, as median/99 %/maximum: {spread} ms.")
    return lines + [f"{check['message'][0].upper()}{check['message'][1:]}." for check in summary["health"]]
