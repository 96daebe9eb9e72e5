"""Least squares over keys of a vehicle file. Each key is drawn towards its start, so what a log cannot tell stays."""

import dataclasses
import functools
import math
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import least_squares

from yawline.numerics.settings import Table, override
from yawline.tools.logs.log import Floats

REACH = 3.0  # spreads
PROBE = 0.1  # spreads; wide, because a filter's error is rough in its tuning
ROUNDS = 4
EVALUATIONS = 5  # in a round, without the probes
WORTHWHILE = 0.97  # a round that leaves more of the cost than this is the last


@dataclasses.dataclass(frozen=True)
class Factor:
    """A positive value whose logarithm is uncertain by `spread`."""

    start: float
    spread: float

    def at(self, spreads: float) -> float:
        return self.start * math.exp(self.spread * spreads)


class Shift(Factor):
    """A value that is itself uncertain by `spread`."""

    def at(self, spreads: float) -> float:
        return self.start + self.spread * spreads


def search(table: Table, knobs: Mapping[str, Factor], errors: Callable[[Table], Floats], price: float) -> Table:
    """The best table. Moving a key by its spread has to remove the share `price` of the squared errors."""

    def table_at(point: Floats) -> Table:
        return override(table, {key: tidy(knob.at(x)) for (key, knob), x in zip(knobs.items(), point, strict=True)})

    best = np.zeros(len(knobs))
    least = errors(table_at(best))

    def attempt(point: Floats) -> Floats:
        try:
            return np.nan_to_num(errors(table_at(point)), nan=1.0)
        except ValueError:  # outside the key's range
            return 2.0 * first

    def cost(point: Floats, found: Floats) -> float:
        return float(found @ found) * math.exp(price * point @ point)

    def weighed(points: list[Floats], size: float) -> list[Floats]:
        nonlocal best, least
        # Kernels release the interpreter's lock.
        outcomes = list(zip(points, pool.map(attempt, points), strict=True))
        best, least = min([(best, least), *outcomes], key=lambda outcome: cost(*outcome))
        return [np.append(found / size, math.sqrt(price) * point) for point, found in outcomes]

    def residuals(point: Floats, size: float) -> Floats:
        return weighed([point.copy()], size)[0]

    def jacobian(point: Floats, size: float) -> Floats:
        here, *probes = weighed([point.copy(), *(point + PROBE * np.eye(len(point)))], size)
        return np.column_stack([(probe - here) / PROBE for probe in probes])

    first = least
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for _ in range(ROUNDS):
            before, size = cost(best, least), float(np.linalg.norm(least)) + 1e-12
            functions = functools.partial(residuals, size=size), functools.partial(jacobian, size=size)
            start = np.clip(best, -REACH, REACH)
            least_squares(functions[0], start, functions[1], (-REACH, REACH), max_nfev=EVALUATIONS, ftol=0.01)
            if cost(best, least) >= WORTHWHILE * before:
                break
    return table_at(best)


def tidy(value: float) -> float:
    return float(f"{value:.5g}")
