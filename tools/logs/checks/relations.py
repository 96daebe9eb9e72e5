"""Straight lines that a car's signals have to keep to, and the fewest usual mistakes that explain where they do not."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from yawline.controller.car import CarModel
from yawline.numerics.tables.units import UNITS
from yawline.tools.logs.checks.windows import Means, correlation, fit_line, speed_name, speed_ratio, spread

# Half-second means that no car exceeds.
_LARGEST = {"yaw_rate": 7.0, "steer": 1.0, "ax": 50.0, "ay": 50.0, "beta": 3.2}
_LARGEST |= dict.fromkeys(("vx", "vx_true", "wheel_speed"), 110.0)


@dataclasses.dataclass(frozen=True)
class Relation:
    name: str
    slope: float | None  # None where the log does not excite it enough
    correlation: float
    low: float
    high: float
    powers: dict[str, int]  # how the slope changes with a factor on each signal

    def holds(self, factors: dict[str, float]) -> bool:
        """Whether the slope is in its range, once the signals are multiplied by these factors."""
        return self.slope is None or self.low <= self.slope * self._change(factors) <= self.high

    def strain(self, factors: dict[str, float]) -> float:
        """How far it is then from the middle of its range. This decides between mistakes that both fit."""
        middle = math.sqrt(self.low * self.high)
        return abs(math.log(abs(self.slope * self._change(factors)) / middle, self.high / middle)) if self.slope else 0

    def _change(self, factors: dict[str, float]) -> float:
        return math.prod(factors.get(name, 1.0) ** power for name, power in self.powers.items())


@dataclasses.dataclass(frozen=True)
class Mistake:
    series: str
    factor: float  # that corrects it
    text: str
    unit: str = ""  # the one that it is really in


def flipped(series: str, known: str) -> Mistake:
    return Mistake(series, -1.0, f"{known} seems to have its sign flipped. Reverse signals.{known}.sign in the map.")


def in_unit(series: str, known: str, unit: str, factor: float) -> Mistake:
    text = f'{known} seems to be in {unit}. Set signals.{known}.unit = "{unit}" in the map.'
    return Mistake(series, factor, text, unit)


def factors_of(mistakes: Iterable[Mistake]) -> dict[str, float]:
    factors: dict[str, float] = {}
    for mistake in mistakes:
        factors[mistake.series] = factors.get(mistake.series, 1.0) * mistake.factor
    return factors


def relations_of(means: Means, car: CarModel) -> Iterator[Relation]:
    speed, wheelbase = speed_name(means), car.front_length + car.rear_length
    # name, measured, the factors of what it should equal, their scale, the slope's range, and the spread of mere noise
    for name, left, right, scale, low, high, noise in (
        ("ay against speed times yaw rate", "ay", (speed, "yaw_rate"), 1.0, 0.65, 1.5, 0.3),
        ("yaw rate against steering", "yaw_rate", (speed, "steer"), 1 / wheelbase, 0.12, 2.0, 0.005),
        ("ax against the change of speed", "ax", ("speed_change",), 1.0, 0.5, 1.8, 0.2),
        ("wheel speeds across the car against yaw rate", "wheel_turn", ("yaw_rate",), 1.0, 0.3, 4.0, 0.01),
    ):
        if left in means and all(factor in means for factor in right):
            expected = scale * np.prod([means[factor] for factor in right], axis=0)
            slope, fit = fit_line(expected, means[left])
            powers = {speed if factor == "speed_change" else factor: -1 for factor in right}
            powers |= {"wheel_speed": 1, "wheel_turn": 1} if left == "wheel_turn" else {left: 1}
            yield Relation(name, slope if spread(expected) > noise else None, fit, low, high, powers)
    # Speeds have no offset, so they can be compared even where they do not change. Driven wheels may spin.
    for name, left, other, low, high in (
        ("wheel speeds against vx", "wheel_speed", "vx", 0.8, 1.25),
        ("vx_true against the car's own speed", "vx_true", speed, 0.8 if speed == "vx" else 0.7, 1.25),
    ):
        if left in means and other in means:
            ratio, fit = speed_ratio(means[left], means[other]), correlation(means[left], means[other])
            yield Relation(name, ratio or None, fit, low, high, {left: 1, other: -1})


def sizes_of(means: Means) -> list[Relation]:
    return [
        Relation(f"the size of {name}", float(np.nanpercentile(abs(means[name]), 98)), 1.0, 0.0, most, {name: 1})
        for name, most in _LARGEST.items()
        if name in means and np.isfinite(means[name]).any()
    ]


def explain(relations: list[Relation], sizes: list[Relation], usual: list[Mistake]) -> list[Mistake]:
    def cost(chosen: tuple[Mistake, ...]) -> tuple[int, int, float]:
        factors = factors_of(chosen)
        unsigned = {name: abs(factor) for name, factor in factors.items()}
        misfits = sum(not r.holds(factors) for r in relations) + sum(not r.holds(unsigned) for r in sizes)
        return misfits, len(chosen), sum(relation.strain(factors) for relation in relations)

    if not cost(())[0]:
        return []
    sets = itertools.chain.from_iterable(itertools.combinations(usual, count) for count in range(5))
    return list(min((s for s in sets if len({(m.series, m.factor < 0) for m in s}) == len(s)), key=cost))


def usual_mistakes(car: CarModel, steering: str) -> Iterator[Mistake]:
    known = {"steer": steering, "wheel_speed": "wheel_speed_*"}
    yield from (flipped(name, known.get(name, name)) for name in ("ay", "steer", "yaw_rate", "ax", "vx", "vx_true"))
    yield Mistake("wheel_turn", -1.0, "The left and right wheel speeds seem to be swapped. Swap them in the map.")
    rim = {unit: UNITS["speed"][unit] / car.wheel_radius for unit in ("m/s", "km/h", "mph")}
    for name, quantity, units in (
        ("ay", "acceleration", ("g",)),
        ("ax", "acceleration", ("g",)),
        ("yaw_rate", "angular rate", ("deg/s",)),
        ("steer", "angle", ("deg",)),
        ("beta", "angle", ("deg",)),
        ("vx", "speed", ("km/h", "mph")),
        ("vx_true", "speed", ("km/h", "mph")),
        ("wheel_speed", "angular rate", ("rpm", *rim)),
    ):
        yield from (in_unit(name, known.get(name, name), u, UNITS[quantity].get(u) or rim[u]) for u in units)
    ratio, degree = car.steering_ratio, UNITS["angle"]["deg"]
    if steering == "steer":
        yield Mistake("steer", 1 / ratio, "steer seems to be the steering-wheel angle. Map it as steer_wheel.")
        text = 'steer seems to be the steering wheel in deg. Map it as steer_wheel, in "deg".'
        yield Mistake("steer", degree / ratio, text)
    else:
        yield Mistake("steer", ratio, "steer_wheel seems to be the road-wheel angle. Map it as steer.")
