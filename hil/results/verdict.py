"""The verdict on a run or a campaign's case: its criteria, and the health checks under them."""

from collections.abc import Mapping, Sequence
from typing import Any

from yawline.controller.laws.select import Law
from yawline.hil.judging.criteria import Criterion, judge, verdict
from yawline.hil.judging.health import Expected, blames_rig, check_health, failures
from yawline.hil.judging.metrics import METRICS, Metrics
from yawline.hil.judging.timing_metrics import ON_A_TIMED_WIRE, TIMING_METRICS, timing_metrics
from yawline.hil.recording.columns import Columns, columns_of
from yawline.hil.scenario import Run
from yawline.hil.stages.stage import Findings
from yawline.numerics.settings import Json


def judge_run(
    run: Run,
    signals: Columns,
    metrics: Metrics,
    findings: Findings,
    further: Sequence[Criterion] = (),
    known: Mapping[str, Any] = METRICS,
) -> Json:
    """Entries of summary.json. `further` criteria join the run's own, and `known` describes their metrics."""
    traffic, wire = findings.entries.get("traffic"), findings.entries.get("wire")
    answers = [message for message in traffic["messages"] if message["sender"] == "controller"] if traffic else []
    metrics = metrics | timing_metrics(answers, traffic, wire)
    every = [*run.criteria, *further]
    criteria = [criterion for criterion in every if _applies(criterion, run, signals)]
    outcomes = judge(criteria, signals, metrics, known)
    missed = [criterion for criterion, entry in zip(criteria, outcomes, strict=True) if not entry["passed"]]
    expected = Expected(
        run.controller.step,
        run.faults,
        run.waive,
        has_law=run.controller.law != Law.OFF or (run.stage == "hil" and run.core is None),
        has_criteria=any(criterion.metric not in TIMING_METRICS for criterion in criteria),
        criteria_met=not missed,
        shows_roll=run.plant is None or "roll" in run.plant.outputs,
        missed_by_stalls=bool(missed) and all(_within_stalls(c, metrics, run, findings) for c in missed),
    )
    health = check_health(signals, expected, findings.rig)
    left_out = judge((criterion for criterion in every if criterion not in criteria), signals, metrics, known)
    return {
        "verdict": "fail" if failures(health) else verdict(outcomes),
        "rig_failed": blames_rig(health),
        "health": health,
        "criteria": outcomes,
        "not_judged": [entry["name"] for entry in left_out],
        "metrics": metrics,
    }


def _within_stalls(criterion: Criterion, metrics: Metrics, run: Run, findings: Findings) -> bool:
    """Whether the host's stalls alone could have cost this criterion. They spoil a few answers, not the usual one."""
    rig, name = findings.rig, criterion.metric or ""
    value, most = metrics.get(name), criterion.max
    on_this_host = run.stage != "hil" or run.core is not None or rig.shares_host
    if not (on_this_host and rig.stall_seconds) or value is None or most is None:
        return False
    if name == "missed_cycles":
        return value - most <= sum(rig.stall_seconds) / run.controller.step
    kind, traffic = name.partition("_")[0], findings.entries["traffic"]
    if name not in TIMING_METRICS or kind not in ("latency", "jitter") or "wire" in findings.entries:
        return False
    sources = [traffic] if kind == "latency" else [m for m in traffic["messages"] if m["sender"] == "controller"]
    usual = max(source[f"{kind}_us"]["p50"] for source in sources if source[f"{kind}_us"]) / 1e3
    return usual <= most and value - most <= max(rig.stall_seconds) * 1e3


def _applies(criterion: Criterion, run: Run, signals: Columns) -> bool:
    """A simulated clock has no timing to judge, and a real car no true values."""
    if criterion.metric in TIMING_METRICS:
        on_the_clock = run.stage != "offline" and not run.lockstep
        return on_the_clock or (run.bus.is_timed and criterion.metric in ON_A_TIMED_WIRE)
    if run.stage != "vehicle":
        return True
    return set(columns_of(signals)).issuperset(
        METRICS[criterion.metric].needs if criterion.metric else [criterion.signal]
    )
