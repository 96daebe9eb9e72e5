"""Whether a log's signals agree with each other, and if not, which sign or unit is the likely cause.

Each relation is a straight line through half-second means. The diagnosis is the smallest set of usual mistakes
that puts every slope back in its range.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from yawline.controller.car import CarModel
from yawline.dbc.signals import WHEEL_NAMES
from yawline.dbc.units import UNITS
from yawline.tools.logs.log import Floats, Log

WINDOW = 0.5  # s
MIN_WINDOWS = 6
MIN_CORRELATION = 0.7
_WHEELS = tuple(f"wheel_speed_{wheel}" for wheel in WHEEL_NAMES)
# Half-second means that no car exceeds.
_LARGEST = {"yaw_rate": 7.0, "steer": 1.0, "ax": 50.0, "ay": 50.0, "vx": 110.0, "wheel_speed": 110.0, "beta": 3.2}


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
class Diagnosis:
    relations: list[Relation]
    problems: list[str]  # one sentence for each likely mistake, with its remedy


class PhysicsCheck:
    """Takes a log block by block, and keeps only the means."""

    def __init__(self, car: CarModel, step: float) -> None:
        self._car = car
        self._rows = round(WINDOW / step)
        self._means: dict[str, list[Floats]] = {}
        self._names = {name: name for name in _LARGEST}  # as the user knows them

    def add(self, block: Log) -> None:
        inputs, car = block.inputs, self._car
        series: dict[str, Floats] = {
            name: inputs[name] for name in ("yaw_rate", "steer", "ax", "ay", "vx") if name in inputs
        }
        series |= {name: block.reference[name] for name in ("beta",) if name in block.reference}
        if "steer" not in inputs and "steer_wheel" in inputs:
            series["steer"], self._names["steer"] = inputs["steer_wheel"] / car.steering_ratio, "steer_wheel"
        if wheels := [inputs[name] for name in _WHEELS if name in inputs]:
            series["wheel_speed"] = np.mean(wheels, axis=0) * car.wheel_radius
        if len(wheels) == len(_WHEELS):
            series["wheel_turn"] = (wheels[1] + wheels[3] - wheels[0] - wheels[2]) * car.wheel_radius / (2 * car.track)
        speed = series.get("vx", series.get("wheel_speed"))
        if speed is not None:
            series["speed_change"] = (
                np.where(block.starts, np.nan, np.diff(speed, prepend=speed[0])) * self._rows / WINDOW
            )
        whole = len(block.t) // self._rows * self._rows
        for name, values in series.items():
            self._means.setdefault(name, []).append(values[:whole].reshape(-1, self._rows).mean(axis=1))

    def diagnose(self) -> Diagnosis:
        means = {name: np.concatenate(pieces) for name, pieces in self._means.items()}
        with np.errstate(all="ignore"):
            relations = list(self._relations(means))
        ranges = [
            Relation(f"the size of {name}", float(np.nanpercentile(abs(means[name]), 98)), 1.0, 0.0, most, {name: 1})
            for name, most in _LARGEST.items()
            if name in means and np.isfinite(means[name]).any()
        ]

        def misfits(factors: dict[str, float]) -> int:
            sizes = {name: abs(factor) for name, factor in factors.items()}
            return sum(not r.holds(factors) for r in relations) + sum(not r.holds(sizes) for r in ranges)

        if not misfits({}):
            return Diagnosis(relations, [])
        mistakes = [mistake for mistake in self._mistakes() if mistake[0] in means]
        best: tuple[tuple[int, int, float], list[str], dict[str, float]] = ((misfits({}), 0, 0.0), [], {})
        for chosen in itertools.chain.from_iterable(itertools.combinations(mistakes, n) for n in range(1, 5)):
            factors: dict[str, float] = {}
            for name, factor, _ in chosen:
                factors[name] = factors.get(name, 1.0) * factor
            if len({(name, factor < 0) for name, factor, _ in chosen}) == len(chosen):
                cost = (misfits(factors), len(chosen), sum(relation.strain(factors) for relation in relations))
                best = min(best, (cost, [text for _, _, text in chosen], factors), key=lambda entry: entry[0])
        unexplained = [
            f"{r.name}: the slope is {r.slope:.3g}, where {r.low:g} to {r.high:g} is expected. "
            "Check those signals' scales, and the vehicle file."
            for r in relations
            if not r.holds(best[2])
        ]
        return Diagnosis(relations, best[1] + unexplained)

    def _relations(self, means: dict[str, Floats]) -> Iterator[Relation]:
        speed = "vx" if "vx" in means else "wheel_speed"
        wheelbase = self._car.front_length + self._car.rear_length
        # name, measured, the factors of what it should equal, their scale, and the slope's range
        for name, left, right, scale, low, high in (
            ("ay against speed times yaw rate", "ay", (speed, "yaw_rate"), 1.0, 0.65, 1.5),
            ("yaw rate against steering", "yaw_rate", (speed, "steer"), 1 / wheelbase, 0.12, 2.0),
            ("ax against the change of speed", "ax", ("speed_change",), 1.0, 0.5, 1.8),
            ("wheel speeds across the car against yaw rate", "wheel_turn", ("yaw_rate",), 1.0, 0.3, 2.5),
            ("wheel speeds against vx", "wheel_speed", ("vx",), 1.0, 0.8, 1.25),
        ):
            if left in means and all(factor in means for factor in right):
                slope, correlation = _fit(scale * np.prod([means[factor] for factor in right], axis=0), means[left])
                powers = {speed if factor == "speed_change" else factor: -1 for factor in right}
                powers |= {"wheel_speed": 1, "wheel_turn": 1} if left == "wheel_turn" else {left: 1}
                yield Relation(name, slope, correlation, low, high, powers)

    def _mistakes(self) -> Iterator[tuple[str, float, str]]:
        """Each as a signal, the factor that corrects it, and what to tell the user."""
        for name in ("ay", "steer", "yaw_rate", "ax"):
            known = self._names[name]
            yield name, -1.0, f"{known} seems to have its sign flipped. Reverse signals.{known}.sign in the map."
        yield "wheel_turn", -1.0, "The left and right wheel speeds seem to be swapped. Swap them in the map."
        rim = {unit: UNITS["speed"][unit] / self._car.wheel_radius for unit in ("m/s", "km/h", "mph")}
        for name, quantity, units in (
            ("ay", "acceleration", ("g",)),
            ("ax", "acceleration", ("g",)),
            ("yaw_rate", "angular rate", ("deg/s",)),
            ("steer", "angle", ("deg",)),
            ("beta", "angle", ("deg",)),
            ("vx", "speed", ("km/h", "mph")),
            ("wheel_speed", "angular rate", ("rpm", *rim)),
        ):
            for unit in units:
                known = "wheel_speed_*" if name == "wheel_speed" else self._names[name]
                text = f'{known} seems to be in {unit}. Set signals.{known}.unit = "{unit}" in the map.'
                yield name, UNITS[quantity].get(unit) or rim[unit], text
        ratio, degree = self._car.steering_ratio, UNITS["angle"]["deg"]
        if self._names["steer"] == "steer":
            yield "steer", 1 / ratio, "steer seems to be the steering-wheel angle. Map it as steer_wheel."
            yield (
                "steer",
                degree / ratio,
                'steer seems to be the steering wheel in deg. Map it as steer_wheel, in "deg".',
            )
        else:
            yield "steer", ratio, "steer_wheel seems to be the road-wheel angle. Map it as steer."


def _fit(x: Floats, y: Floats) -> tuple[float | None, float]:
    """The slope and correlation of y on x. An offset does not count."""
    both = np.isfinite(x) & np.isfinite(y)
    if both.sum() < MIN_WINDOWS or not np.ptp(x[both]) or not np.ptp(y[both]):
        return None, 0.0
    (xx, xy), (_, yy) = np.cov(x[both], y[both])
    correlation = float(np.nan_to_num(xy / np.sqrt(xx * yy)))
    # A few samples of slow noise can correlate well by chance.
    needed = max(MIN_CORRELATION, 1 - both.sum() / 200)
    return (float(xy / xx) if abs(correlation) >= needed else None), correlation
