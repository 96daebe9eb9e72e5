"""What can be tuned while the controller runs: keys of the `[controller]` table, so that tuned values can be saved.

A law's key may set several numbers of the calibration. Which ones, and how, is found by trying it on the design.
"""

import functools
import math
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from yawline.controller.design.calibrate import Tuning
from yawline.controller.design.laws import design_laws
from yawline.controller.design.own_law import own_defaults
from yawline.controller.laws.select import Law, LawCalibration
from yawline.controller.tick import Calibration
from yawline.numerics.record_fields import Field, choice_name, fields_of, is_record

Path = tuple[str | int, ...]  # fields and indices, from the Calibration down

# The tables of the tuning that the calibration takes as they are, and where it keeps them.
TABLES = {"reference": ("reference",), "stability": ("stability",), "slip_limit": ("slip_limit",)}
# Only these parts can change. The car, and with it the guard's limits, is not among them.
PARTS = (*TABLES.values(), *(("laws", choice_name(law)) for law in Law if law != Law.OFF))
LARGEST = 1e9  # of a gain that states no range


@dataclass(frozen=True)
class Gain:
    key: str  # below `controller`
    unit: str
    meaning: str
    start: float
    low: float
    high: float


@dataclass(frozen=True)
class Target:
    """A number of the calibration: `factor`, times some gains, over others."""

    path: Path
    factor: float
    times: tuple[int, ...]
    over: tuple[int, ...] = ()


def tunable(tuning: Tuning, calibration: Calibration) -> tuple[list[Gain], list[Target]]:
    gains, targets = _of_law(tuning, calibration)
    for path, gain in [*_of_own_law(tuning, calibration), *_of_tables(calibration)]:
        targets.append(Target(path, 1.0, (len(gains),)))
        gains.append(gain)
    return gains, targets


def declaration(path: tuple[str, ...]) -> tuple[type, Field]:
    """The record that has this part of the calibration, and its field."""
    owner = declaration(path[:-1])[1].kind if path[1:] else Calibration
    return owner, {own.name: own for own in fields_of(owner)}[path[-1]]


def _of_tables(calibration: Any) -> Iterator[tuple[Path, Gain]]:
    for table, path in TABLES.items():
        for own in (own for own in fields_of(declaration(path)[1].kind) if own.kind is float and not own.shape):
            start = float(functools.reduce(operator.getitem, (*path, own.name), calibration))
            low = own.low if own.above is None else min(own.above + 1e-6, start)
            limits = -LARGEST if low is None else low, LARGEST if own.high is None else own.high
            yield (*path, own.name), Gain(f"{table}.{own.name}", own.unit, own.meaning, start, *limits)


def _of_own_law(tuning: Tuning, calibration: Calibration) -> Iterator[tuple[Path, Gain]]:
    for index, name in enumerate(own_defaults(tuning.own) if tuning.law == Law.OWN else ()):
        start = float(calibration.laws.own[index])
        most = max(LARGEST, abs(start))
        yield ("laws", "own", index), Gain(f"own.gains.{name}", "", "a gain of your own law", start, -most, most)


def _of_law(tuning: Tuning, calibration: Calibration) -> tuple[list[Gain], list[Target]]:
    """The keys to which the law's numbers are proportional, or inversely so."""
    if tuning.law in (Law.OFF, Law.OWN):
        return [], []
    law = choice_name(tuning.law)

    def design(values: Mapping[str, float]) -> dict[Path, float]:
        changed = tuning.model_copy(update={law: getattr(tuning, law).model_copy(update=values)})
        numbers = _floats(LawCalibration, design_laws(calibration.car, changed, tuning.step), ("laws",))
        return {path: value for path, value in numbers if path[1] == law}

    designed, gains, powers = design({}), [], []
    for name, declared in type(getattr(tuning, law)).model_fields.items():
        if declared.annotation not in (float, float | None):
            continue
        at_1, at_2, at_4 = (design({name: value}) for value in (1.0, 2.0, 4.0))
        ratios = {path: at_2[path] / at_1[path] for path in at_1 if at_1[path] != at_2[path]}
        plain = all(r in (0.5, 2.0) and at_4[path] == r * at_2[path] for path, r in ratios.items())
        start = getattr(getattr(tuning, law), name)
        if start is None and plain:  # the design chose it; 0 means that it is not in use
            start = next((designed[path] / at_1[path] or None for path, r in ratios.items() if r == 2.0), None)
        if ratios and plain and start is not None:
            limits = {
                key: getattr(rule, key) for rule in declared.metadata for key in ("ge", "le") if hasattr(rule, key)
            }
            meaning, _, unit = (declared.description or "").rpartition(", ")
            if not meaning or len(unit.split()) > 3:
                meaning, unit = declared.description or "", ""
            gains.append(
                Gain(f"{law}.{name}", unit, meaning, start, min(limits["ge"], start), max(limits["le"], start))
            )
            powers.append({path: round(math.log2(ratio)) for path, ratio in ratios.items()})
    targets = []
    for path, factor in design({gain.key.partition(".")[2]: 1.0 for gain in gains}).items():
        times, over = (tuple(n for n, own in enumerate(powers) if own.get(path) == power) for power in (1, -1))
        targets += [Target(path, factor, times, over)] if times or over else []
    return gains, targets


def _floats(kind: type, value: Any, path: Path) -> Iterator[tuple[Path, float]]:
    for declared in fields_of(kind):
        for index in np.ndindex(declared.shape):
            content = value[declared.name][index] if index else value[declared.name]
            if is_record(declared.kind):
                yield from _floats(declared.kind, content, (*path, declared.name, *index))
            elif declared.kind is float:
                yield (*path, declared.name, *index), float(content)
