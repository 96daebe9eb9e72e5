"""The stability map: the region at every node of a grid over speed, steer, grade, acceleration and friction."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from yawline.numerics.record import dtype_of
from yawline.numerics.settings import FORMAT
from yawline.plant.handling.axles import Floats
from yawline.plant.handling.region import Region, fit_region
from yawline.tools.stability.subject import Subject

# Called with what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]
Regions = npt.NDArray[Any]

AXES = ("speed", "steer", "grade", "ax", "mu")
_POINTS = ("stable", "right", "left", "centre", "short", "long")


def map_regions(subject: Subject, progress: Progress) -> Regions:
    """`Region` records, with one dimension for each of `AXES`."""
    speeds, steers, *roads = subject.axes
    regions = np.zeros([len(axis) for axis in subject.axes], dtype_of(Region))
    total = math.prod(regions.shape)
    places = itertools.product(*map(enumerate, (speeds, *roads)))
    for done, ((i, speed), (k, grade), (m, ax), (n, mu)) in enumerate(places, 1):
        car = subject.car.at(speed, 0.0, grade, ax, mu)
        for j, steer in enumerate(steers):
            car.steer = steer
            fit_region(car, regions[i, j, k, m, n])
        progress("Map", done * len(steers), total)
    return regions


def areas(regions: Regions) -> Floats:
    """Of the diamonds, in rad^2/s; 0 where there is none."""
    short, long = regions["short"], regions["long"]
    spanned = short[..., 0] * long[..., 1] - short[..., 1] * long[..., 0]
    return np.where(regions["exists"], 2.0 * np.abs(spanned), 0.0)


def write_map(path: Path, subject: Subject, regions: Regions) -> None:
    """One row a node. A node without a region has NaN for all its points."""
    nodes = regions.reshape(-1)
    found = nodes["equilibria"]
    stable = found["points"][np.arange(len(nodes)), found["stable"]]
    points = [stable["beta"], stable["yaw_rate"], nodes["corners"].reshape(-1, 4)]
    points += [nodes[name] for name in _POINTS[3:]]
    values = np.where(nodes["exists"][:, None], np.column_stack(points), np.nan)
    places = [grid.ravel() for grid in np.meshgrid(*subject.axes, indexing="ij")]
    names = ["format", *AXES, "has_region", *(f"{point}_{part}" for point in _POINTS for part in ("beta", "yaw_rate"))]
    rows = np.column_stack([np.full(len(nodes), FORMAT), *places, nodes["exists"], values])
    np.savetxt(path, rows, "%.7g", ",", header=",".join(names), comments="")
