"""From a campaign's results to its summary.json."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from yawline.hil.campaign.cases import FAULT
from yawline.hil.campaign.file import Campaign
from yawline.hil.campaign.measures import describe
from yawline.hil.campaign.perform import Result, why
from yawline.hil.judging.criteria import Outcome
from yawline.hil.judging.health import failures
from yawline.hil.judging.metrics import COURSE_TIMES
from yawline.numerics.settings import Json

K = TypeVar("K", bound=Hashable)

WORST_LISTED = 50
STRAIGHT = 0.005  # rad/s; a baseline with less yaw-rate error drives straight, and a change in per cent means nothing
MOST_FIGURES = 100
FIGURES = ("highest_speed", "best_time", *COURSE_TIMES, "time_to_75_m", "stopping_distance")


def tolerated(campaign: Campaign, results: Sequence[Result]) -> list[Result]:
    """The results, in which a case passes if it only missed criteria that few enough others missed."""
    shares = {
        (criterion.name or describe(criterion.metric or "")[0], criterion.min, criterion.max): criterion.may_fail
        for criterion in campaign.criteria
        if criterion.may_fail is not None
    }
    entries = _criteria(result for result in results if not result["baseline"])
    rare = {_limit(entry) for entry in entries if entry["failed"] <= shares.get(_limit(entry), -1.0) * entry["cases"]}

    def is_excused(result: Result) -> bool:
        missed = {_limit(entry) for entry in result["criteria"] if not entry["passed"]}
        return bool(missed) and missed <= rare and not failures(result["health"])

    return [{**result, "passed": True} if is_excused(result) else result for result in results]


def summarise(campaign: Campaign, results: Sequence[Result]) -> Json:
    """`criteria` hold the worst value of each, and `metrics` the highest."""
    judged = [result for result in results if not result["baseline"]] or list(results)
    failed = sum(not result["passed"] for result in judged)
    names = dict.fromkeys(name for result in judged for name in result["metrics"])
    worst = sorted(judged, key=lambda result: _badness(result, campaign.rank), reverse=True)[:WORST_LISTED]
    return {
        "verdict": "fail" if failed else "pass",
        "name": campaign.name,
        "cases": len(results),
        "judged": len(judged),
        "failed": failed,
        "criteria": _criteria(judged),
        "metrics": {name: extreme(max, judged, name) for name in names},
        "worst": [{"name": r["name"], "labels": r["labels"], "passed": r["passed"], "why": why(r)} for r in worst],
        "faults": _faults(results),
        "series": [_series(runs) for runs in series_in(results)],
        "comparison": _comparison(results, campaign.compare) if campaign.compare else [],
        "figures": _figures(results, campaign.compare) if campaign.compare else [],
    }


def grouped(results: Iterable[Result], key: Callable[[Result], K]) -> dict[K, list[Result]]:
    groups = defaultdict(list)
    for result in results:
        groups[key(result)].append(result)
    return groups


def series_in(results: Iterable[Result]) -> list[list[Result]]:
    runs = (result for result in results if result["series"])
    return list(grouped(runs, lambda result: (result["series"] or {})["name"]).values())


def title_of(result: Result, without: str | None = None) -> str:
    """What sets a case apart, in words."""
    named = ("scenario", "vehicle", "controller.law", FAULT)
    labels = {key: label for key, label in result["labels"].items() if key != without}
    return ", ".join(str(label) if key in named else f"{key} {label}" for key, label in labels.items())


def extreme(pick: Callable[[list[float]], float], results: Iterable[Result], metric: str) -> float | None:
    """Over the cases that have the metric."""
    values = [value for result in results if (value := result["metrics"].get(metric)) is not None]
    return pick(values) if values else None


def change(result: Result, baseline: Result, metric: str) -> float | None:
    """In per cent of the baseline's value."""
    value, base = result["metrics"].get(metric), baseline["metrics"].get(metric)
    return 100.0 * (value / base - 1.0) if value is not None and base else None


def comparable(results: Iterable[Result], key: str) -> list[tuple[Result, Result]]:
    """Each case outside a series, with its baseline. Every value of the key has its cases in the same order."""
    columns = list(grouped((r for r in results if not r["series"]), lambda r: r["labels"][key]).values())
    return [(result, row[0]) for row in zip(*columns, strict=False) for result in row]


def side_by_side(results: Iterable[Result], key: str) -> list[list[Result]]:
    """The cases that differ only in this key, each group with its baseline first."""
    pairs = comparable(results, key)
    baselines = {case["name"]: baseline["name"] for case, baseline in pairs}
    return list(grouped((case for case, _ in pairs), lambda case: baselines[case["name"]]).values())


def margin(result: Result) -> float | None:
    """By how many per cent of its limit a case of the ESC test clears its closest criterion; negative if it misses."""
    limits = [(entry, abs(entry["max"] or entry["min"] or 1.0)) for entry in result["criteria"] if result["series"]]
    return min((-100.0 * _excess(entry) / limit for entry, limit in limits), default=None)


def _badness(result: Result, rank: str) -> tuple[bool, bool, bool, float]:
    """The ESC test has several limits, and no one metric tells how near a case came to them."""
    cleared, value = margin(result), result["metrics"].get(rank)
    worth = -cleared if cleared is not None else math.inf if value is None else value
    return result["error"] is not None, not result["passed"], cleared is not None, worth


def _excess(entry: Outcome) -> float:
    value, low, high = entry["value"], entry["min"], entry["max"]
    if value is None:
        return math.inf
    return max(-math.inf if low is None else low - value, -math.inf if high is None else value - high)


def _limit(entry: Mapping[str, Any]) -> tuple[str, float | None, float | None]:
    return entry["name"], entry["min"], entry["max"]


def _criteria(results: Iterable[Result]) -> list[Json]:
    alike, broken = defaultdict(list), set()
    for result in results:
        for entry in result["criteria"]:
            alike[_limit(entry)].append(entry)
            if not (entry["passed"] or result["passed"]):
                broken.add(_limit(entry))
    return [
        {
            **max(entries, key=_excess),
            "cases": len(entries),
            "failed": sum(not entry["passed"] for entry in entries),
            "passed": limit not in broken,
        }
        for limit, entries in alike.items()
    ]


def _faults(results: Iterable[Result]) -> list[Json]:
    rows = []
    for label, cases in grouped((r for r in results if r["fault"]), lambda r: r["labels"][FAULT]).items():
        events = [case["fault"] for case in cases if case["fault"]]
        missed = [case for case in cases if case["metrics"].get("detection_ms") is None]
        rows.append(
            {
                "fault": label,
                "cases": len(cases),
                "detected": len(cases) - len(missed),
                "undetected_in": list(dict.fromkeys(title_of(case, FAULT) for case in missed))[:WORST_LISTED],
                **{name: extreme(max, cases, name) for name in ("detection_ms", "shutdown_ms", "path_deviation")},
                "reasons": list(dict.fromkeys(reason for event in events for reason in event["reasons"])),
                "modes": list(dict.fromkeys(event["mode"] for event in events if event["mode"])),
                "passed": all(case["passed"] for case in cases),
            }
        )
    return rows


def _series(runs: Sequence[Result]) -> Json:
    place = runs[0]["series"] or {}
    responsive = [run for run in runs if any(c["min"] is not None and c["unit"] == "m" for c in run["criteria"])]
    failing = [(run["series"] or {})["amplitude_deg"] for run in runs if not run["passed"]]
    return {
        "title": title_of(runs[0]),
        "reference_deg": place["reference_deg"],
        "reference_on_dry_road": place["reference_on_dry_road"],
        "runs": len(runs),
        "failed": len(failing),
        "fails_from_deg": min(failing, default=None),
        **{name: extreme(max, runs, name) for name in ("yaw_ratio_early", "yaw_ratio_late", "peak_beta_deg")},
        "lateral_displacement": extreme(min, responsive, "lateral_displacement"),
    }


def _comparison(results: Sequence[Result], key: str) -> list[Json]:
    rows, pairs = [], comparable(results, key)
    for label, cases in grouped(results, lambda result: result["labels"][key]).items():
        own = [(case, baseline) for case, baseline in pairs if case["labels"][key] == label]
        plain, series = [case for case, _ in own], [case for case in cases if case["series"]]
        turning = [pair for pair in own if (pair[1]["metrics"].get("rms_yaw_rate_error") or 0.0) > STRAIGHT]
        changes = [c for pair in turning if (c := change(*pair, "rms_yaw_rate_error")) is not None]
        rows.append(
            {
                "value": label,
                "meets_esc_criteria": all(case["passed"] for case in series) if series else None,
                "cases": len(plain),
                "passed": sum(case["passed"] for case in plain),
                "spins": sum(bool(case["metrics"].get("spun")) for case in plain),
                "yaw_rate_error_change": statistics.mean(changes) if changes else None,
                "peak_beta_deg": extreme(max, plain, "peak_beta_deg"),
                "brake_effort": extreme(statistics.mean, plain, "brake_effort"),
            }
        )
    return rows


def _figures(results: Sequence[Result], key: str) -> list[Json]:
    """What teams decide by. The driver keeps to given speeds, so a time at the limit says more than one as driven."""
    rows = []
    for cases in side_by_side(results, key):
        taken = [name for name in FIGURES if any(case["metrics"].get(name) is not None for case in cases)]
        for name in (name for name in taken if not ("best_time" in taken and name in COURSE_TIMES)):
            # A car that left the course has no time, and one that spun no stopping distance.
            counts = [case["passed"] or name in ("best_time", "highest_speed") for case in cases]
            values = [case["metrics"].get(name) if ok else None for case, ok in zip(cases, counts, strict=True)]
            rows.append({"title": title_of(cases[0], key), "metric": name, "values": values})
    return rows[:MOST_FIGURES]
