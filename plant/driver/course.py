"""Courses: the line that the driver follows, and the cones that mark it out."""

import dataclasses
import functools
import math

import numpy as np
import numpy.typing as npt

from yawline.numerics.errors import InputError
from yawline.plant.driver.settings import PathInput
from yawline.plant.vehicle import Vehicle

Points = npt.NDArray[np.complex128]  # x + iy
Lane = tuple[float, float, float, float]  # x from, x to, y of the right edge, y of the left edge

MAX_LENGTH = 20_000.0  # m
FINE = 0.1  # m between the points of a drawn line
RUN_OUT = 20.0  # m
LANE_MARGIN = 0.15  # m that the racing line keeps from the cones

# An autocross loop of about 450 m: a straight, a sweeper, a chicane and a hairpin.
_LAP_X = (0, 25, 50, 72, 88, 90, 76, 58, 44, 30, 14, -4, -24, -44, -56, -52, -40, -38, -50, -58, -50, -25)
_LAP_Y = (0, 0, 0, 2, 14, 34, 48, 46, 38, 42, 54, 58, 62, 66, 58, 45, 38, 27, 20, 10, 1, 0)


@dataclasses.dataclass(frozen=True)
class Course:
    line: Points
    loop_start: int | None = None  # the line ends where this point of it lies, and goes round again
    lanes: tuple[Lane, ...] = ()  # the car's whole outline has to stay inside
    cones: tuple[tuple[float, float], ...] = ()  # slalom cones, passed on alternate sides


def build_course(vehicle: Vehicle, path: PathInput) -> Course:
    length, width = vehicle.body.outline
    if path.kind == "points":
        course = _spline(tuple(map(complex, path.x, path.y)), path.closed)
    elif path.kind == "lap":
        course = _spline(tuple(path.scale * complex(x, y) for x, y in zip(_LAP_X, _LAP_Y, strict=True)), True)
    elif path.kind == "circle":
        course = Course(np.append(0.0, path.lead_in + _circle(path.radius, 1)), loop_start=1)
    elif path.kind == "figure-eight":
        circles = path.lead_in + _circle(path.radius, path.laps)
        course = Course(np.concatenate([[0.0], circles, circles[1:].conj(), [path.lead_in + RUN_OUT]]))
    elif path.kind == "slalom":
        course = _slalom(path, width / 2 + path.clearance)
    elif path.kind == "lanes":
        course = _lanes(path)
    elif path.kind == "straight":
        course = Course(np.array([0.0, RUN_OUT], complex))
    else:
        course = _lane_change(_iso_3888_lanes(path.kind, path.lead_in, width), length, width)
    if not path.mirrored:
        return course
    lanes = tuple((start, end, -left, -right) for start, end, right, left in course.lanes)
    return dataclasses.replace(course, line=course.line.conj(), lanes=lanes)


def start_pose(course: Course) -> tuple[float, float, float]:
    """Where the car starts, and its heading."""
    first = course.line[0]
    second = course.line[np.argmax(course.line != first)]
    return float(first.real), float(first.imag), float(np.angle(second - first))


def _circle(radius: float, turns: int) -> Points:
    """Anticlockwise from the origin."""
    return np.asarray(1j * radius * (1 - np.exp(1j * np.linspace(0, 2 * math.pi * turns, 8000 * turns))))


def _slalom(path: PathInput, amplitude: float) -> Course:
    gates = np.linspace(0, path.cones + 1, 400 * (path.cones + 1))
    outside = np.minimum(gates, path.cones + 1 - gates)
    # Into the first cone and out of the last, a quintic meets the cosine with its height, slope and curvature.
    bend = math.pi**2 / 2
    entry = outside**3 * (10 - bend + outside * (2 * bend - 15 + outside * (6 - bend)))
    side = np.where(gates < 1, 1, (-1) ** (path.cones + 1))
    y = amplitude * np.where(outside < 1, side * entry, -np.cos(math.pi * gates))
    line = path.lead_in + path.spacing * gates + 1j * y
    cones = tuple((path.lead_in + path.spacing * (index + 1), 0.0) for index in range(path.cones))
    return Course(np.concatenate([[0.0], line, [line[-1].real + RUN_OUT]]), cones=cones)


def _lanes(path: PathInput) -> Course:
    """Each change is a quintic, so the curvature has no step."""
    x = np.arange(0.0, max((change.start + change.length for change in path.changes), default=0.0) + RUN_OUT, FINE)
    y = np.zeros_like(x)
    for change in path.changes:
        done = np.clip((x - change.start) / change.length, 0, 1)
        y += change.offset * done**3 * (10 - 15 * done + 6 * done**2)
    return Course(x + 1j * y)


def _iso_3888_lanes(kind: str, start: float, width: float) -> tuple[Lane, ...]:
    """The entry and exit lanes share their right edge."""
    half = (1.1 * width + 0.25) / 2
    later: tuple[Lane, Lane]  # here as x, length, right edge, width
    if kind == "iso3888-1":
        later = (45, 25, 3.5 - half, 1.2 * width + 0.25), (95, 30, -half, 1.3 * width + 0.25)
    else:
        later = (25.5, 11, half + 1, width + 1), (49, 12, -half, max(3, 1.3 * width + 0.25))
    entry = 0, 15 if kind == "iso3888-1" else 12, -half, 2 * half
    return tuple((start + x, start + x + long, right, right + wide) for x, long, right, wide in (entry, *later))


@functools.lru_cache(maxsize=16)
def _lane_change(lanes: tuple[Lane, ...], length: float, width: float) -> Course:
    """The line of least squared curvature on which the car's outline clears every lane."""
    from scipy.interpolate import CubicSpline
    from scipy.optimize import nnls

    first, last = max(lanes[0][0] - 15, 0), lanes[-1][1] + RUN_OUT
    x = np.arange(first, last, 1.0)
    # The unknowns are the second differences of y, so the line starts on the x axis and along it.
    height = np.tril(np.subtract.outer(x, x))
    slope = np.gradient(height, axis=0)
    rows, limits = [], []
    for start, end, right, left in lanes:
        room = (left - right - width) / 2
        room -= min(LANE_MARGIN, 0.7 * room)
        for index in np.flatnonzero((x > start - length / 2) & (x < end + length / 2) & (x > first + 2)):
            for reach in (max(-length / 2, start - x[index]), min(length / 2, end - x[index])):
                rows += [height[index] + reach * slope[index], -height[index] - reach * slope[index]]
                limits += [(left + right) / 2 - room, -(left + right) / 2 - room]
    rows += [slope[-1], -slope[-1]]
    limits += [-1e-6, -1e-6]
    # Least distance programming (Lawson and Hanson, chapter 23): the least |u| with rows @ u >= limits.
    system = np.vstack([np.transpose(rows), limits])
    goal = np.eye(len(system))[-1]
    residual = system @ nnls(system, goal, maxiter=20 * len(rows))[0] - goal
    if residual[-1] > -1e-9:
        raise InputError("driver.path: the car's outline does not fit through the lanes. Check body.length and width.")
    fine = np.arange(first, x[-1], FINE)
    line = fine + 1j * CubicSpline(x, height @ (-residual[:-1] / residual[-1]), bc_type="clamped")(fine)
    return Course(np.concatenate([[0.0], line, [line[-1] + RUN_OUT]]), lanes=lanes)


@functools.lru_cache(maxsize=4)
def _spline(given: tuple[complex, ...], closed: bool) -> Course:
    from scipy.interpolate import CubicSpline

    points = np.array([*given, given[0]] if closed else given)
    points = points[np.append(np.abs(np.diff(points)) > 1e-6, True)]
    chord = np.append(0, np.cumsum(np.abs(np.diff(points))))
    if not 1 <= chord[-1] <= MAX_LENGTH:
        raise InputError(f"driver.path: {chord[-1]:.3g} m long, outside 1 to {MAX_LENGTH:g} m. Give x and y in metres.")
    if closed:
        points[0] = points[-1]
    curve = CubicSpline(chord, np.column_stack([points.real, points.imag]), bc_type="periodic" if closed else "natural")
    line = curve(np.linspace(0, chord[-1], round(chord[-1] / FINE))) @ [1, 1j]
    if closed:
        return Course(line, loop_start=0)
    direction = line[-1] - line[-2]
    return Course(np.append(line, line[-1] + RUN_OUT * direction / abs(direction)))
