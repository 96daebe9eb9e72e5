"""Whether a log's signals agree with each other, and if not, which sensor, sign or unit is the likely cause."""

import dataclasses

import numpy as np

from yawline.controller.car import CarModel
from yawline.tools.logs.checks.dead_signals import dead_signals
from yawline.tools.logs.checks.fine import sideslip, steering_scale
from yawline.tools.logs.checks.relations import (
    Mistake,
    Relation,
    explain,
    factors_of,
    relations_of,
    sizes_of,
    usual_mistakes,
)
from yawline.tools.logs.checks.windows import Means, Windows, speed_name
from yawline.tools.logs.log import Log


@dataclasses.dataclass(frozen=True)
class Diagnosis:
    relations: list[Relation]
    problems: list[str]  # one sentence for each likely mistake, with its remedy
    mistakes: list[Mistake]  # those of them that a factor corrects

    @property
    def notes(self) -> list[str]:
        unchecked = "; ".join(relation.name for relation in self.relations if relation.slope is None)
        return [f"Not checked, as the log shows too little of it: {unchecked}."] * bool(unchecked)


class PhysicsCheck:
    """Takes a log block by block, and keeps only its means."""

    def __init__(self, car: CarModel, step: float) -> None:
        self._car, self._windows = car, Windows(car, step)

    def add(self, block: Log) -> None:
        self._windows.add(block)

    @np.errstate(all="ignore")
    def diagnose(self) -> Diagnosis:
        means, car, steering = self._windows.means(), self._car, self._windows.steering
        relations, sizes = list(relations_of(means, car)), sizes_of(means)
        mistakes = explain(relations, sizes, [m for m in usual_mistakes(car, steering) if m.series in means])
        corrected = _corrected(means, factors_of(mistakes))
        problems = list(dead_signals(corrected, car, steering))
        problems += [_misfit(r) for r in relations if not r.holds(factors_of(mistakes))]
        problems += [
            f"{r.name.capitalize()} reaches {r.slope:.3g} in SI units, where no car passes {r.high:g}. Check its unit."
            for r in sizes_of(corrected)
            if not r.holds({})
        ]
        sound = not problems  # else the finer checks would only blame the wrong signal
        if {"ay", "yaw_rate", speed_name(means)} <= means.keys():
            for name in [name for name in ("vy", "beta") if name in means][: 1 if _derived(means) else 2]:
                relation, found = sideslip(name, corrected)
                relations.append(relation if sound else dataclasses.replace(relation, slope=None))
                mistakes += found * sound
                problems += [_misfit(relation)] if not relations[-1].holds(factors_of(found)) else []
            if "steer" in means:
                relation = steering_scale(corrected, car)
                relations.append(relation if sound else dataclasses.replace(relation, slope=None))
                if not relations[-1].holds({}):
                    problems.append(
                        f"{steering} is about {relation.slope:.2g} times what the car's turns need. "
                        f"Check signals.{steering}.scale in the map, and the vehicle's steering ratio and wheelbase."
                    )
        return Diagnosis(relations, [mistake.text for mistake in mistakes] + problems, mistakes)


def _corrected(means: Means, factors: dict[str, float]) -> Means:
    speed, wheels = factors.get(speed_name(means), 1.0), factors.get("wheel_speed", 1.0)
    follow = {"speed_change": speed, "tan_beta_change": speed, "beta_change": speed * factors.get("beta", 1.0)}
    follow |= {"yaw_rate_change": factors.get("yaw_rate", 1.0), "ay_squared": factors.get("ay", 1.0) ** 2}
    follow |= {n: wheels for n in means if "wheel_speed" in n}
    return {name: values * (follow | factors).get(name, 1.0) for name, values in means.items()}


def _derived(means: Means) -> bool:
    """Whether beta says nothing but what vy says."""
    if not {"beta", "vy"} <= means.keys():
        return False
    gap = abs(np.arctan2(means["vy"], means.get("vx_true", means[speed_name(means)])) - means["beta"])
    return bool(np.mean(gap > 0.1 * abs(means["beta"])) < 0.3) if gap.size else True


def _misfit(relation: Relation) -> str:
    return (
        f"{relation.name}: the slope is {relation.slope:.3g}, where {relation.low:g} to {relation.high:g} is expected. "
        "Check those signals' scales, and the vehicle file."
    )
