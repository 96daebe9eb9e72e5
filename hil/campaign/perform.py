"""One case, as a worker does it. A task holds all that it needs, so workers need not share a disk."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import numpy as np

from yawline.controller.supervisor.modes import Mode
from yawline.hil.campaign.cases import Case, Label
from yawline.hil.campaign.file import Campaign
from yawline.hil.campaign.measures import MEASURES, take_measures
from yawline.hil.campaign.series import SERIES
from yawline.hil.judging.criteria import Outcome, outcome_text
from yawline.hil.judging.fault_events import FaultEvent, fault_events, reason_names
from yawline.hil.judging.health import Check, failures
from yawline.hil.judging.metrics import METRICS, Metrics, measure
from yawline.hil.offline import Simulation
from yawline.hil.recording.columns import Signals, until_tipped
from yawline.hil.recording.run_folder import RUN, SIGNALS, SUMMARY, write_json, writing_to
from yawline.hil.results.run_summary import bus_loads, summarise, write_run
from yawline.hil.results.verdict import judge_run
from yawline.hil.scenario import Run
from yawline.hil.signals_file import write_signals
from yawline.numerics.errors import InputError, RunError
from yawline.numerics.settings import Table, dump

Files = dict[str, bytes]


class Result(TypedDict):
    """One line of results.jsonl."""

    name: str
    labels: dict[str, Label]
    baseline: bool
    series: Table | None
    passed: bool
    error: str | None  # why it could not be run
    criteria: list[Outcome]
    health: list[Check]  # those that did not pass
    metrics: Metrics
    fault: FaultEvent | None  # the one that the campaign injected
    reasons: list[str]  # all that the supervisor gave once it had started


@dataclass(frozen=True)
class Task:
    case: Case
    run: Table | str  # or why there is none
    rank: str
    keep: str
    measures: tuple[str, ...] = ()


def task_of(case: Case, campaign: Campaign) -> Task:
    # A comparison draws its cases' curves.
    keep = "all" if campaign.compare and case.series is None else campaign.keep
    measures = tuple(campaign.measures) if case.series is None else ()
    try:
        return Task(case, dump(case.run(campaign.name)), campaign.rank, keep, measures)
    except InputError as error:
        return Task(case, str(error), campaign.rank, keep)


def perform(task: Task) -> tuple[Result, Files]:
    """The result, and the files of its run folder, if kept. A case that cannot be run does not stop the others."""
    case = task.case
    result = Result(
        name=case.name,
        labels=case.labels,
        baseline=case.baseline,
        series=case.series,
        passed=False,
        error=None,
        criteria=[],
        health=[],
        metrics={},
        fault=None,
        reasons=[],
    )
    try:
        if isinstance(task.run, str):
            raise InputError(task.run)
        run = Run.model_validate(task.run)
        loads, simulation = bus_loads(run), Simulation(run)
        signals = next(until_tipped([simulation.as_far_as_it_goes(run.periods)]))
        if simulation.failure:
            result["error"] = simulation.failure
            summary = summarise(run, signals, loads, simulation.failure)
            return result, _files(run, signals, summary) if task.keep != "none" and len(signals) else {}
        scenario = SERIES if case.series else run.name
        criteria = [c for c in case.criteria if c.scenarios is None or scenario in c.scenarios]
        wanted = {task.rank, *(c.metric or "" for c in criteria), *(["detection_ms"] if case.fault else [])}
        metrics = measure(signals, run) | take_measures({*wanted, *task.measures}, run, signals)
    except (InputError, RunError) as error:
        result["error"] = str(error)
        return result, {}
    findings = simulation.findings()
    judged = judge_run(run, signals, metrics, findings, criteria, {**METRICS, **MEASURES})
    result["criteria"], result["metrics"] = judged["criteria"], judged["metrics"]
    result["health"], result["passed"] = [c for c in judged["health"] if not c["passed"]], judged["verdict"] == "pass"
    result["fault"] = fault_events(signals, run.faults)[0] if case.fault else None
    result["reasons"] = reason_names(signals["reasons"][np.logical_or.accumulate(signals["mode"] != Mode.INIT)])
    if task.keep == "none" or (task.keep == "failed" and result["passed"]):
        return result, {}
    return result, _files(run, signals, summarise(run, signals, loads, findings=findings) | judged)


def why(result: Result) -> str:
    """What went wrong, if anything did."""
    missed = [outcome_text(entry) for entry in result["criteria"] if not entry["passed"]]
    return result["error"] or "; ".join([*(check["message"] for check in failures(result["health"])), *missed])


def _files(run: Run, signals: Signals, summary: Table) -> Files:
    """Turning numbers into text costs as much as the simulation, so the workers share that too."""
    with writing_to(Path(tempfile.gettempdir())), tempfile.TemporaryDirectory(prefix="yawline-") as name:
        folder = Path(name)
        write_run(folder, run)
        write_signals(folder / SIGNALS, [signals])
        write_json(folder / SUMMARY, summary)
        return {file: (folder / file).read_bytes() for file in (RUN, SIGNALS, SUMMARY)}
