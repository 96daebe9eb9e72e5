"""Pass criteria: limits on a metric, or on a statistic of a signal over a window. They are data, never code."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, Self, TypedDict

import numpy as np
from pydantic import Field, model_validator

from yawline.hil.judging.metrics import METRICS, Metrics, peak, rms
from yawline.hil.recording.columns import Columns, Samples, columns_of
from yawline.numerics.errors import InputError
from yawline.numerics.setting_fields import among
from yawline.numerics.settings import Settings, suggest

Statistic = Literal["peak", "rms", "mean", "min", "max", "final"]
STATISTICS: dict[Statistic, Callable[[Samples], float]] = {
    "peak": peak,
    "rms": rms,
    "mean": lambda values: float(np.mean(values)),
    "min": lambda values: float(np.min(values)),
    "max": lambda values: float(np.max(values)),
    "final": lambda values: float(values[-1]),
}
# Times are sums of steps, so a window's edge may miss its tick by a rounding error.
_EDGE = 1e-9


class Outcome(TypedDict):
    """One entry of `criteria` in summary.json. A value that could not be measured is None, and fails."""

    name: str
    value: float | None
    unit: str
    min: float | None
    max: float | None
    passed: bool


class Criterion(Settings):
    """One `[[criteria]]` table."""

    name: str | None = Field(default=None, description="what the report calls it")
    metric: Annotated[str, among(METRICS, "a metric")] | None = Field(default=None, description="a metric's name")
    signal: str | None = Field(default=None, description="a column of signals.csv")
    statistic: Statistic | None = Field(default=None, description="what to take of the signal; peak by default")
    start: float | None = Field(default=None, ge=0, description="start of the signal's window, s")
    end: float | None = Field(default=None, ge=0, description="end of the signal's window, s")
    min: float | None = Field(default=None, description="lowest value that passes")
    max: float | None = Field(default=None, description="highest value that passes")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.metric is None) == (self.signal is None):
            raise ValueError("a criterion is about a metric or a signal. Give one of the two keys.")
        if self.metric is not None and (self.statistic, self.start, self.end) != (None, None, None):
            raise ValueError("a metric covers the whole run. Use statistic, start and end with a signal only.")
        if self.min is None and self.max is None:
            raise ValueError("a criterion needs a limit. Add min, max or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max, so nothing could pass. Swap them.")
        if self.start is not None and self.end is not None and self.start > self.end:
            raise ValueError("start is after end. Swap them.")
        return self


def check_criteria(criteria: Iterable[Criterion], columns: Iterable[str], duration: float, source: object) -> None:
    """Refuse, before the run, a criterion that it could never measure."""
    known = list(columns)
    for index, criterion in enumerate(criteria):
        place = f"{source}: criteria.{index}"
        if criterion.signal is not None and criterion.signal not in known:
            raise InputError(
                f"{place}.signal: '{criterion.signal}' is not a signal. {suggest(criterion.signal, known)}"
            )
        if (criterion.start or 0.0) > duration:
            raise InputError(f"{place}.start: the run ends at {duration:g} s. Start earlier, or raise duration.")


def judge(
    criteria: Iterable[Criterion], signals: Columns, metrics: Metrics, known: Mapping[str, Any] = METRICS
) -> list[Outcome]:
    """`known` gives each metric's meaning and unit."""
    outcomes = []
    for criterion in criteria:
        if (key := criterion.metric) is not None:
            name, value, unit = known[key].meaning, metrics.get(key), known[key].unit
        else:
            name, value, unit = _signal_name(criterion), _statistic(criterion, signals), ""
        outcomes.append(outcome(criterion.name or name, value, unit, low=criterion.min, high=criterion.max))
    return outcomes


def verdict(outcomes: Iterable[Outcome]) -> Literal["pass", "fail"]:
    return "pass" if all(entry["passed"] for entry in outcomes) else "fail"


def outcome(
    name: str, value: float | None, unit: str, *, low: float | None = None, high: float | None = None
) -> Outcome:
    """A value held against its limits."""
    if value is None or not math.isfinite(value):
        return Outcome(name=name, value=None, unit=unit, min=low, max=high, passed=False)
    passed = (low is None or value >= low) and (high is None or value <= high)
    return Outcome(name=name, value=float(value), unit=unit, min=low, max=high, passed=bool(passed))


def limits_text(entry: Outcome) -> str:
    low, high = entry["min"], entry["max"]
    limits = f"at least {low:g}" if high is None else f"at most {high:g}" if low is None else f"{low:g} to {high:g}"
    return f"{limits} {entry['unit']}".rstrip()


def value_text(entry: Outcome) -> str:
    if (value := entry["value"]) is None:
        return "not measured"
    return f"{value:{'.0f' if 1e4 <= abs(value) < 1e9 else '.4g'}} {entry['unit']}".rstrip()


def outcome_text(entry: Outcome) -> str:
    """One line for a terminal: "peak sideslip: 3.1 deg (at most 5 deg)"."""
    return f"{entry['name']}: {value_text(entry)} ({limits_text(entry)})"


def _signal_name(criterion: Criterion) -> str:
    edges = (("from", criterion.start), ("until", criterion.end))
    window = "".join(f" {word} {time:g} s" for word, time in edges if time is not None)
    return f"{criterion.statistic or 'peak'} {criterion.signal}{window}"


def _statistic(criterion: Criterion, signals: Columns) -> float | None:
    if criterion.signal is None or criterion.signal not in columns_of(signals):
        return None
    end = math.inf if criterion.end is None else criterion.end
    inside = (signals["t"] >= (criterion.start or 0.0) - _EDGE) & (signals["t"] <= end + _EDGE)
    values = signals[criterion.signal][inside].astype(np.float64)
    return STATISTICS[criterion.statistic or "peak"](values) if len(values) else None
