"""What a stopwatch and a tape would show: the times of a lap, a skidpad and a slalom, and the stopping distance."""

import math

import numpy as np
import numpy.typing as npt

from yawline.hil.recording.columns import Columns, Samples
from yawline.plant.driver.course import build_course
from yawline.plant.setup.conditions import Outing

STOPPED = 0.1  # m/s
PRESSED = 0.01  # of a pedal's travel


def lap_time(signals: Columns, run: Outing) -> float | None:
    """The quickest whole lap of a closed course, from where its loop begins."""
    if run.driver.path.kind not in ("lap", "circle", "points"):
        return None
    course = build_course(run.vehicle, run.driver.path)
    if course.loop_start is None:
        return None
    pieces = np.abs(np.diff(course.line))
    lead, length = float(pieces[: course.loop_start].sum()), float(pieces[course.loop_start :].sum())
    marks = np.arange(lead, signals["path_distance"].max(), length)
    laps = np.diff(_passing(signals, signals["path_distance"], marks))
    return float(laps.min()) if len(laps) else None


def skidpad_time(signals: Columns, run: Outing) -> float | None:
    """As in Formula Student: the mean of the last lap on each circle of a figure of eight."""
    path = run.driver.path
    if path.kind != "figure-eight":
        return None
    laps = np.array([path.laps - 1, path.laps, 2 * path.laps - 1, 2 * path.laps])
    times = _passing(signals, signals["path_distance"], path.lead_in + 2 * math.pi * path.radius * laps)
    return float(times[1] - times[0] + times[3] - times[2]) / 2 if len(times) == len(laps) else None


def slalom_time(signals: Columns, run: Outing) -> float | None:
    """From the first cone to the last."""
    if run.driver.path.kind != "slalom" or run.driver.path.cones < 2:
        return None
    cones = build_course(run.vehicle, run.driver.path).cones
    times = _passing(signals, signals["x"], np.array([cones[0][0], cones[-1][0]]))
    return float(times[1] - times[0]) if len(times) == 2 else None


def stopping_distance(signals: Columns) -> float | None:
    """Of the first stop: from where the brake pedal goes down, after the last throttle, to rest over the ground."""
    moving = np.hypot(signals["vx"], signals["vy"]) > STOPPED
    braking, driving = signals["brake_pedal"] > PRESSED, signals["throttle"] > PRESSED
    for stop in np.flatnonzero(moving[:-1] & ~moving[1:] & braking[:-1])[:1] + 1:
        lifted = np.max(np.flatnonzero(driving[:stop] & ~braking[:stop]), initial=0)
        return float(signals["distance"][stop] - signals["distance"][lifted + braking[lifted:].argmax()])
    return None


def _passing(signals: Columns, place: Samples, marks: npt.NDArray[np.float64]) -> Samples:
    """When each mark is first reached, for those that are."""
    furthest = np.maximum.accumulate(place)
    return np.asarray(np.interp(marks[marks <= furthest[-1]], furthest, signals["t"]))
