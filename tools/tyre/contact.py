"""Each tyre's load, slips and forces through a log, and what a tyre model makes of those slips."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from yawline.numerics.kernel import kernel
from yawline.numerics.record import copy_of
from yawline.numerics.scalar import clamp
from yawline.plant.tyres.forces import Tyre, tyre_forces
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.series import STEP, Flags

AXLES = ("front", "rear")
MOST_INFERRED_SLIP = 0.12


@dataclasses.dataclass(frozen=True)
class Contacts:
    """A row each step and a column for each wheel, in that wheel's axes."""

    starts: Flags
    speed: Floats  # over the ground, along the wheel
    load: Floats
    lean: Floats
    slip_angle: Floats
    slip_ratio: Floats  # NaN without wheel speeds
    fx: Floats
    fy: Floats

    def axle(self, index: int) -> "Contacts":
        return Contacts(self.starts, *(values[:, 2 * index : 2 * index + 2] for values in self._by_wheel()))

    def _by_wheel(self) -> list[Floats]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)[1:]]

    @staticmethod
    def join(parts: Sequence["Contacts"]) -> "Contacts":
        columns = zip(*(part._by_wheel() for part in parts), strict=True)
        return Contacts(np.concatenate([part.starts for part in parts]), *map(np.concatenate, columns))


@kernel
def _roll_tyre(tyre: Tyre, starts: Any, given: Floats, stride: int, forces: Floats) -> None:
    """Rows of speed, load, lean, slip angle, slip ratio and fx give each `stride`th row's fx, fy and lagged slip."""
    lagged = 0.0
    for row in range(len(given)):
        angle = given[row, 3]
        if starts[row] or tyre.relaxation_length <= 0.0:
            lagged = angle
        else:  # exact for a slip angle that changes evenly within the step
            lengths = STEP * max(given[row, 0], 0.1) / tyre.relaxation_length
            behind = (angle - given[row - 1, 3]) / lengths
            lagged = angle - behind + (lagged - given[row - 1, 3] + behind) * math.exp(-lengths)
        if row % stride != 0:
            continue
        load, lean, slip = given[row, 1], given[row, 2], given[row, 4]
        if math.isnan(slip):  # close in on the slip at which this tyre gives the known fx
            slip = 0.0
            for _ in range(5):
                fx, _, slope = tyre_forces(tyre, load, 1.0, slip, lagged, 1.0 + slip, lean, 1.0)
                slip = clamp(slip + (given[row, 5] - fx) / (slope + 1e-9), -MOST_INFERRED_SLIP, MOST_INFERRED_SLIP)
        fx, fy, _ = tyre_forces(tyre, load, 1.0, slip, lagged, abs(1.0 + slip), lean, 1.0)
        forces[row // stride, 0], forces[row // stride, 1], forces[row // stride, 2] = fx, fy, lagged


def modelled(left: Tyre, axle: Contacts, stride: int = 1) -> tuple[Floats, Floats, Floats]:
    """Fx, Fy and the lagged slip angle of an axle's two wheels, if they have this tyre and its mirror image."""
    right = copy_of(left)
    right.mirror = -left.mirror
    forces = np.empty((2, math.ceil(len(axle.starts) / stride), 3))
    for side, tyre in enumerate((left, right)):
        series = (axle.speed, axle.load, axle.lean, axle.slip_angle, axle.slip_ratio, axle.fx)
        _roll_tyre(tyre, axle.starts, np.column_stack([values[:, side] for values in series]), stride, forces[side])
    fx, fy, lagged = forces.T
    return fx, fy, lagged


def curve(tyre: Tyre, load: float, slip_ratio: Any, slip_angle: Any, lean: float = 0.0) -> tuple[Floats, Floats]:
    """Steady Fx and Fy of one tyre along a sweep of either slip."""
    ratios, angles = np.broadcast_arrays(slip_ratio, slip_angle)
    given = np.zeros((len(angles), 6))
    given[:, 1], given[:, 2], given[:, 3], given[:, 4] = load, lean, angles, ratios
    forces = np.empty((len(angles), 3))
    _roll_tyre(tyre, np.ones(len(angles), bool), given, 1, forces)
    return forces[:, 0], forces[:, 1]
