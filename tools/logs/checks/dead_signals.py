"""Signals that stand still, or go their own way, while the others show that the car moves."""

import itertools
from collections.abc import Iterator

import numpy as np

from yawline.controller.car import CarModel
from yawline.tools.logs.checks.windows import (
    WHEELS,
    WINDOW,
    Means,
    correlation,
    finite_rows,
    speed_name,
    speed_ratio,
    spread,
)
from yawline.tools.logs.log import Floats

# Spreads of lateral acceleration, in m/s^2: what two signals that agree can show, and what one alone can.
AGREED_TURN, CLEAR_TURN = 0.3, 2.0
AGREE, UNRELATED = 0.85, 0.5  # correlations
SHORTEST_FREEZE = 4  # windows
SPEED_CHANGE = 2.0  # m/s
ACCELERATION = 0.5  # m/s^2

_REMEDY = "Check its sensor, and its source in the map."
_SIGN_BIT = "If it has a sign bit, name that as its sign_bit in the map."


def dead_signals(means: Means, car: CarModel, steering: str) -> Iterator[str]:
    if (speed := means.get(speed_name(means))) is None:
        return
    # Three witnesses of a turn, each as a lateral acceleration. A car gives about half of what its steering asks.
    gains = {
        "ay": np.ones_like(speed),
        "yaw_rate": speed,
        "steer": 0.5 * speed**2 / (car.front_length + car.rear_length),
    }
    turns = {name: gain * means[name] for name, gain in gains.items() if name in means}
    for name, own in turns.items():
        others = [turn for other, turn in turns.items() if other != name]
        if problem := _in_turns(name, means[name], own, others):
            yield f"{steering if name == 'steer' else name} {problem}"
    turning = len(turns) > 1 and sorted(map(spread, turns.values()))[-2] > CLEAR_TURN
    for name in [name for name in ("vy", "beta") if turning and name in means and _is_constant(means[name])][:1]:
        yield f"{name} is constant while the car turns. {_REMEDY}"
    if "ax" in means and (problem := _in_speeding(means["ax"], speed)):
        yield f"ax {problem}"
    yield from _in_speeds(means, speed)


def _in_speeding(ax: Floats, speed: Floats) -> str:
    """Over two seconds, so that the noise of the speed does not count."""
    span = SHORTEST_FREEZE
    if len(speed) <= span or spread(speed) < SPEED_CHANGE:
        return ""
    felt = np.convolve(ax, [0.5, *np.ones(span - 1), 0.5], "valid") / span
    seen = (speed[span:] - speed[:-span]) / (span * WINDOW)
    felt, seen = finite_rows(felt, seen)
    if len(seen) and _is_constant(ax) and np.median(abs(seen - felt)) + np.std(seen) > ACCELERATION:
        return f"is constant while the speed changes. {_REMEDY}"
    if len(seen) and np.std(seen) > ACCELERATION / 2 and np.std(felt) < 0.05 * np.std(seen):  # less than ax in g
        return f"does not follow the changes of speed. {_REMEDY}"
    if len(seen) and np.nanmin(ax) >= 0 and seen.min() < -2 * ACCELERATION and correlation(felt, abs(seen)) > AGREE:
        return f"is never negative, though the car slows down. {_SIGN_BIT}"
    return ""


def _in_speeds(means: Means, speed: Floats) -> Iterator[str]:
    speeds = {name: means[name] for name in ("vx", "vx_true", *WHEELS) if name in means}
    (ax,) = finite_rows(means.get("ax", np.empty(0)))
    changes = (len(ax) and np.std(ax) > ACCELERATION) or max(map(spread, speeds.values())) > SPEED_CHANGE
    wheels = [speeds[name] for name in WHEELS if name in speeds]
    usual = np.median(wheels, axis=0) if len(wheels) == len(WHEELS) else None
    for name, values in speeds.items():
        ratio = speed_ratio(values, usual) if usual is not None and name in WHEELS else None
        if changes and _is_constant(values):
            yield f"{name} is constant while the other signals show the speed to change. {_REMEDY}"
        elif ratio is not None and not 0.6 < ratio < 1.6:
            yield f"{name} is {ratio:.2g} times the other wheels' speed. {_REMEDY}"
    if np.nanmax(abs(speed), initial=0) < 0.5 and spread(means.get("ay", speed)) > 2 * CLEAR_TURN:
        yield f"{speed_name(means)} stays near zero while ay shows the car to turn. {_REMEDY}"


def _in_turns(name: str, values: Floats, own: Floats, others: list[Floats]) -> str:
    agreed = len(others) == 2 and abs(correlation(*others)) >= AGREE
    least, most = (pick(map(spread, others), default=0.0) for pick in (min, max))
    if name == "steer":  # a car may well turn more and less with its steering held, but not without any
        turn = others[-1] if others else own
        moved = np.nanmin(turn, initial=0) < -AGREED_TURN / 2 < AGREED_TURN / 2 < np.nanmax(turn, initial=0)
        unsteered = np.nanmax(abs(own), initial=0) < 0.05 * np.nanmax(abs(turn), initial=0)
        shown = (moved or unsteered) and least > (AGREED_TURN if agreed else CLEAR_TURN)
    else:
        shown = (agreed and least > AGREED_TURN) or most > CLEAR_TURN
    if _is_constant(values):
        return f"is constant while the car turns. {_REMEDY}" if shown else ""
    one_sided = np.nanmin(values, initial=0) >= 0 and all(
        np.nanmin(other, initial=0) < -CLEAR_TURN / 2 for other in others
    )
    unrelated = (
        all(abs(correlation(own, other)) < UNRELATED for other in others) and len(finite_rows(own, *others)[0]) > 5
    )
    if (
        agreed
        and least > CLEAR_TURN
        and one_sided
        and abs(correlation(abs(own), abs(others[0]))) > (AGREE if name == "steer" else 0.7)
    ):
        return f"is never negative, though the car turns both ways. {_SIGN_BIT}"
    # In a drift the steering goes its own way too, and in a spin ay does.
    if agreed and least > CLEAR_TURN and unrelated and (name == "yaw_rate" or spread(own) < 0.08 * least):
        return f"does not follow the turns that the other signals agree on. {_REMEDY}"
    edges = [0, *(np.flatnonzero(np.diff(values) != 0) + 1), len(values)] if name != "steer" and others else []
    for start, end in itertools.pairwise(edges):
        if end - start >= SHORTEST_FREEZE and min(spread(other[start:end]) for other in others) > CLEAR_TURN:
            when = f"for {(end - start) * WINDOW:g} s, from {start * WINDOW:g} s into the replay"
            return f"is constant {when}, while the car turns. {_REMEDY}"
    return ""


def _is_constant(values: Floats) -> bool:
    return np.isfinite(values).sum() >= SHORTEST_FREEZE and not spread(values)
