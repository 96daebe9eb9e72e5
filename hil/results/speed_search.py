"""The highest speed at which a scenario still meets its criteria and health checks.

All of the driver's speeds are scaled by one factor, the pace. From the scenario's own it steps to the first change of
verdict and then halves the gap, so it finds the limit nearest to that speed and no island beyond it.
"""

from dataclasses import dataclass, replace

import numpy as np

from yawline.hil.judging.metrics import COURSE_TIMES, measure
from yawline.hil.offline import Simulation
from yawline.hil.results.verdict import judge_run
from yawline.hil.scenario import MAX_PERIODS, Run, resolve
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Table

STRIDE = 1.1
RESOLUTION = 1.004
SLOWEST, FASTEST = 0.25, 4.0
MOST_ACCELERATION = 50.0  # m/s^2, that a driver's table takes


@dataclass(frozen=True)
class Limit:
    run: Run  # the scenario at that pace
    speed: float  # m/s: the scenario's highest, or the car's if it falls short of that
    time: float | None  # s, on a course that is timed: the best of all that passed, since the fastest may run wide
    is_open: bool  # the search ended with the criteria still met


def nominal_speed(run: Run) -> float:
    """The highest that the scenario names; 0 if the driver only holds the pedals, from rest."""
    speed = run.driver.speed
    return max(abs(value) for value in (run.start.speed, speed.target or 0.0, *speed.speeds))


def search_speed(run: Run) -> Limit | None:
    """None if the criteria are missed at every pace that is tried. The search runs offline, whatever the stage."""
    if nominal_speed(run) == 0:
        raise InputError(f"{run.name}: it names no speed to search. Give start.speed or driver.speed.target.")
    top = max(min(FASTEST, run.vehicle.drive.top_speed / nominal_speed(run)), 1.0)
    best, met, missed = None, None, None
    pace: float | None = 1.0
    while pace is not None:
        if (found := _attempt(run, pace, pace >= top)) is not None:
            times = [limit.time for limit in (best, found) if limit is not None and limit.time is not None]
            best, met = replace(found, time=min(times, default=None)), pace
        else:
            missed = pace
        if met is not None and missed is not None:
            pace = (met * missed) ** 0.5 if missed > RESOLUTION * met else None
        elif met is not None:
            pace = min(STRIDE * met, top) if met < top else None
        else:
            pace = pace / STRIDE if pace > SLOWEST else None
    return best


def at_pace(run: Run, pace: float) -> Run:
    """Accelerations go with its square, except the braking of a stop. The run lasts long enough to get as far."""
    speed = run.driver.speed
    changes: Table = {"start.speed": pace * run.start.speed}
    stops = speed.target == 0 or bool(speed.brake)
    if speed.target:
        changes["driver.speed.target"] = pace * speed.target
        changes["driver.speed.acceleration"] = min(pace**2 * speed.acceleration, MOST_ACCELERATION)
    if speed.speeds:
        changes["driver.speed.speeds"] = [pace * value for value in speed.speeds]
    if speed.lateral_acceleration is not None:
        changes["driver.speed.lateral_acceleration"] = min(pace**2 * speed.lateral_acceleration, MOST_ACCELERATION)
    longer = max(pace if stops else 1.0, 1 / pace if run.driver.path.kind != "straight" else 1.0)
    changes["duration"] = min(longer * run.duration, MAX_PERIODS * run.controller.step)
    return resolve(run, None, changes)


def _attempt(run: Run, pace: float, is_last: bool) -> Limit | None:
    paced = at_pace(run, pace)
    offline = paced.model_copy(update={"stage": "offline", "lockstep": False, "core": None, "cpu": None})
    simulation = Simulation(offline)
    signals = simulation.advance(offline.periods)
    metrics = measure(signals, offline)
    if judge_run(offline, signals, metrics, simulation.findings())["verdict"] != "pass":
        return None
    reached = float(np.max(np.hypot(signals["vx"], signals["vy"])))
    time = next((metrics[name] for name in COURSE_TIMES if name in metrics), None)
    return Limit(paced, min(nominal_speed(paced), reached), time, is_last)
