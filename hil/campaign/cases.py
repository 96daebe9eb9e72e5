"""From a campaign to its cases. A case depends only on the campaign and its own number."""

import dataclasses
import itertools
import json
import math
import statistics
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from yawline.hil.campaign.file import MAX_CASES, Campaign, CampaignCriterion, FaultFamily, Spread
from yawline.hil.judging.criteria import check_criteria
from yawline.hil.recording.columns import ALL_COLUMNS
from yawline.hil.scenario import Run, resolve
from yawline.hil.stages.stage import check_stage
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Table, flatten

FAULT = "fault"
Label = str | float


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    labels: dict[str, Label]  # what sets it apart from the others
    values: Table  # `scenario`, and the overrides by dotted key
    criteria: list[CampaignCriterion]
    fault: Table | None = None
    needs: str | None = None  # a key of the scenario, without which its fault does not apply
    baseline: bool = False  # others are compared with it, and it is not judged
    series: Table | None = None  # its place in a sine-with-dwell series

    def run(self, source: object) -> Run:
        overrides = dict(self.values)
        scenario = overrides.pop("scenario")
        if not isinstance(scenario, str | dict):
            raise InputError(f"{source}: scenario: {scenario!r:.60} is no scenario. Give a name, a file or a table.")
        try:
            run = resolve(scenario, None, overrides)
            if self.fault is not None:
                run = resolve(run, None, {"faults": [self.fault, *run.faults]})
            if run.stage != "offline":
                raise InputError(f"stage: a campaign runs offline, not at '{run.stage}'. Set stage = \"offline\".")
            check_stage(run, (), False)
            check_criteria(self.criteria, ALL_COLUMNS, run.duration, "the campaign")
        except InputError as error:
            raise InputError(f"{source}: {error}") from error
        return run


def expand(campaign: Campaign) -> list[Case]:
    """Every combination of the matrix, with every fault, with every draw. All combinations get the same draws."""
    faults_a_family = [math.prod(map(len, _lists(family).values())) for family in campaign.faults]
    if 0 in faults_a_family:
        raise InputError(f"{campaign.source}: faults.{faults_a_family.index(0)}: a list is empty. Fill it.")
    count = math.prod(map(len, campaign.matrix.values())) * (sum(faults_a_family) or 1) * campaign.samples
    check_count(count, campaign)
    axes = [_labelled(values) for values in campaign.matrix.values()]
    faults = [(fault, family) for family in campaign.faults for fault in _faults(family)] or [
        (None, FaultFamily.model_validate({}))
    ]
    cases = []
    combinations = itertools.product(itertools.product(*axes), faults, _draws(campaign))
    for number, (chosen, (fault, family), drawn) in enumerate(combinations, 1):
        varied = dict(zip(campaign.matrix, chosen, strict=True)) | drawn
        labels = {key: label for key, (label, _) in varied.items() if label is not None}
        values = {key: value for key, (_, value) in varied.items()} | campaign.set
        cases.append(
            Case(
                name=f"{number:0{len(str(count))}d}",
                labels=labels | ({} if fault is None else {FAULT: _fault_label(fault)}),
                values=values,
                criteria=[*campaign.criteria, *family.criteria],
                fault=fault,
                needs=family.needs,
                baseline=campaign.compare is not None
                and varied[campaign.compare][1] == campaign.matrix[campaign.compare][0],
            )
        )
    return cases


def check_count(count: int, campaign: Campaign) -> None:
    if count > MAX_CASES:
        raise InputError(f"{campaign.source}: {count:,} cases, and the limit is {MAX_CASES:,}. Split the campaign.")


def probes(campaign: Campaign, cases: list[Case]) -> Iterator[Case]:
    """A few cases that between them hold every listed value, and both ends of every range."""
    spreads = campaign.spreads()
    seen: set[tuple[str, Label]] = set()
    for case in cases:
        listed = {(key, label) for key, label in case.labels.items() if key not in spreads}
        if case is cases[0] or not listed <= seen:
            seen |= listed
            yield case
    for key, spread in spreads.items():
        for end in (spread.min, spread.max):
            yield dataclasses.replace(cases[0], values=cases[0].values | {key: end})


def _draws(campaign: Campaign) -> list[dict[str, tuple[Label | None, Any]]]:
    """Each key has a stream of its own, so that fixing one key or drawing more samples changes no other value."""
    seed, spreads = campaign.seed or 0, campaign.spreads()
    own_seeds = campaign.seed is not None or campaign.samples > 1 or campaign.random
    seeded = own_seeds and "seed" not in campaign.matrix
    draws: list[dict[str, tuple[Label | None, Any]]] = [
        {"seed": (None, seed + sample)} if seeded else {} for sample in range(campaign.samples)
    ]
    for key, given in campaign.random.items():
        shares = np.random.default_rng([seed, zlib.crc32(key.encode())]).random(campaign.samples).tolist()
        choices = [] if key in spreads else _labelled(given)
        for draw, share in zip(draws, shares, strict=True):
            draw[key] = choices[int(share * len(choices))] if choices else (_quantile(spreads[key], share),) * 2
    return draws


def _quantile(spread: Spread, share: float) -> float:
    """Rounded, so that a value that a report shows is the value that was run."""
    value = spread.min + share * (spread.max - spread.min)
    if spread.mean is not None and spread.sd is not None:
        normal = statistics.NormalDist(spread.mean, spread.sd)
        low, high = normal.cdf(spread.min), normal.cdf(spread.max)
        value = normal.inv_cdf(min(max(low + share * (high - low), 1e-15), 1 - 1e-15))
    return min(max(float(f"{value:.6g}"), spread.min), spread.max)


def _labelled(values: list[Any]) -> list[tuple[Label, Any]]:
    labels = [_label(value) for value in values]
    if len(set(labels)) < len(labels):
        labels = [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
    return list(zip(labels, values, strict=True))


def _label(value: Any) -> Label:
    if isinstance(value, dict):
        return str(value.get("name") or _pairs(flatten(value)) or "none")
    if isinstance(value, list):
        return "; ".join(str(_label(entry)) for entry in value) or "none"
    if isinstance(value, str):
        return Path(value).stem if Path(value).is_absolute() else value
    return value if type(value) in (int, float) and math.isfinite(value) else str(value).lower()


def _pairs(table: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} {_label(value)}" for key, value in table.items())


def _lists(family: FaultFamily) -> dict[str, list[Any]]:
    return {key: value if isinstance(value, list) else [value] for key, value in (family.model_extra or {}).items()}


def _faults(family: FaultFamily) -> list[Table | None]:
    lists = _lists(family)
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def _fault_label(fault: Table) -> str:
    """Such as "sensor bias yaw_rate (value 0.1, start 4)"."""
    named = ("part", "kind", "target")
    details = _pairs(flatten({key: value for key, value in fault.items() if key not in named}))
    return " ".join(str(fault[key]) for key in named if key in fault) + (f" ({details})" if details else "")
