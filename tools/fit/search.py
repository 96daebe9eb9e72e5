"""Least squares over keys of a vehicle file. Each key is drawn towards its start, so what a log cannot tell stays."""

import dataclasses
import itertools
import math
import operator
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from yawline.numerics.settings import Table, override
from yawline.tools.logs.log import Floats

REACH = 3.0  # spreads
PROBE = 0.1  # spreads; wide, because a filter's error is rough in its tuning
ROUNDS = 8
STEPS = 12  # in a round, after its probes
LEAST_STEP = 0.07  # spreads; a shorter one only finds the roughness
PROGRESS = 0.997  # a step that leaves more of the cost than this is idle
PATIENCE = 3  # idle steps in a row that end a round
FIRST_RADIUS = 1.0  # spreads
LOST = 1.3  # a filter with this much more cost has lost its way, which tells nothing of the slopes
WORTHWHILE = 0.97  # a round that leaves more of the cost than this is the last


@dataclasses.dataclass(frozen=True)
class Factor:
    """A positive value whose logarithm is uncertain by `spread`."""

    start: float
    spread: float

    def at(self, spreads: float) -> float:
        return self.start * math.exp(self.spread * spreads)

    def spreads_to(self, value: float) -> float:
        return math.log(value / self.start) / self.spread if value * self.start > 0.0 else 0.0


class Shift(Factor):
    """A value that is itself uncertain by `spread`."""

    def at(self, spreads: float) -> float:
        return self.start + self.spread * spreads

    def spreads_to(self, value: float) -> float:
        return (value - self.start) / self.spread


class _Attempt(NamedTuple):
    point: Floats  # in spreads
    errors: Floats
    cost: float


_COST = operator.attrgetter("cost")


def search(
    table: Table,
    knobs: Mapping[str, Factor],
    errors: Callable[[Table], Floats],
    price: float,
    hint: Mapping[str, float] | None = None,
) -> Table:
    """The best table. Moving a key by its spread has to remove the share `price` of the squared errors.

    `hint` has the values that a like search found, by key. It saves rounds and draws nothing towards itself.
    """

    def table_at(point: Floats) -> Table:
        return override(table, {key: tidy(knob.at(x)) for (key, knob), x in zip(knobs.items(), point, strict=True)})

    first = errors(table_at(np.zeros(len(knobs))))

    def judged(point: Floats, found: Floats) -> _Attempt:
        return _Attempt(point, found, float(found @ found) * math.exp(price * point @ point))

    def attempt(point: Floats) -> _Attempt:
        try:
            return judged(point, np.nan_to_num(errors(table_at(point)), nan=1.0))
        except ValueError:  # outside the key's range
            return judged(point, 2.0 * first)

    best = judged(np.zeros(len(knobs)), first)
    rounds = ROUNDS
    if hint is not None:
        hinted = attempt(np.clip([knob.spreads_to(hint[key]) for key, knob in knobs.items()], -REACH, REACH))
        if hinted.cost < best.cost:  # it is near the best already
            best, rounds = hinted, 1
    with ThreadPoolExecutor(os.cpu_count()) as pool:  # kernels release the interpreter's lock
        for _ in range(rounds):
            before = best
            probes = list(pool.map(attempt, before.point + PROBE * np.eye(len(knobs))))
            slopes = np.array([(probe.errors - before.errors) / PROBE for probe in probes])
            best = min(_descend(before, slopes, attempt, price), *probes, key=_COST)
            if best.cost >= WORTHWHILE * before.cost:
                break
    return table_at(best.point)


def _descend(best: _Attempt, slopes: Floats, attempt: Callable[[Floats], _Attempt], price: float) -> _Attempt:
    """Gauss-Newton steps on the cost's logarithm. Each mends the slopes (Broyden), which saves new probes."""
    radius, idle = FIRST_RADIUS, 0
    for _ in range(STEPS):
        squares = float(best.errors @ best.errors) + 1e-24
        gradient = slopes @ best.errors / squares + price * best.point
        curvatures, axes = np.linalg.eigh(slopes @ slopes.T / squares)
        steps = (-axes @ (axes.T @ gradient / (curvatures + price * 1.2**damping)) for damping in itertools.count())
        step = next(step for step in steps if not np.linalg.norm(step) > radius)
        step = np.clip(best.point + step, -REACH, REACH) - best.point
        length = float(np.linalg.norm(step))
        if idle == PATIENCE or not length > LEAST_STEP:
            break
        tried = attempt(best.point + step)
        if tried.cost < LOST * best.cost and length > 2.0 * PROBE:
            slopes = slopes + np.outer(step / length**2, tried.errors - best.errors - step @ slopes)
        idle = 0 if tried.cost < PROGRESS * best.cost else idle + 1
        radius = max(radius, 1.5 * length) if tried.cost < best.cost else 0.5 * length
        best = min(best, tried, key=_COST)
    return best


def tidy(value: float) -> float:
    return float(f"{value:.5g}")
