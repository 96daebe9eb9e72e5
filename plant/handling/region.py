"""The diamond of states from which the car returns to its stable point by itself (after Zebito 2025, 3.2).

Its short diagonal joins the saddles on both sides of that point. Its long one follows their stable directions.
Where the rear axle slides before a saddle is reached, the state at which it does so stands in for the saddle.
Every diamond is tried by simulation from its outline, and made smaller until all those starts return.
"""

import math

import numpy as np
import numpy.typing as npt

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.plant.handling.axles import Floats
from yawline.plant.handling.equilibria import EquilibriumSet, Kind, search_equilibria, steady_state
from yawline.plant.handling.single_track import SPIN_SLIP, SingleTrack, jacobian, step_state, time_step

LENGTH_GAIN = 2.0  # long diagonal over short one, in rad and rad/s
SHORTENINGS = 3  # tries with a shorter long diagonal, before the whole diamond shrinks towards the stable point
TRIES = 14
SHRINK = 0.8
PROBES = 24
PROBE_INDEX = 0.998  # a start on a saddle would never leave it
PATIENCE = 30.0  # s
ARRIVED = 0.03  # of the way to the nearer corner


@record
class Region:
    """The states `centre + u*short + v*long` with |u| + |v| < 1. Each pair is (sideslip, yaw rate)."""

    exists: bool = field("", "there is a stable point, and a diamond that passed its trial")
    equilibria: EquilibriumSet = field("", "all of them")
    corners: Array[float] = field("", "the saddles or their stand-ins: right turn, left turn", shape=(2, 2))
    margin: float = field("rad", "rear slip between the stable point and the nearer corner")
    centre: Array[float] = field("", "of the diamond", shape=2)
    short: Array[float] = field("", "half of its short diagonal", shape=2)
    long: Array[float] = field("", "half of its long diagonal", shape=2)


@kernel
def returns(car: SingleTrack, region: Region, beta: float, yaw_rate: float) -> bool:
    """Whether the car reaches the stable point from this state, without a spin on the way."""
    goal = region.equilibria.points[region.equilibria.stable]
    step = time_step(car)
    for _ in range(int(PATIENCE / step)):
        slip = car.rear_length * yaw_rate / car.speed - beta
        if abs(slip) > SPIN_SLIP:
            break
        away = abs(slip - goal.slip) + abs(yaw_rate - goal.yaw_rate) * car.sliding_slip / car.most_yaw_rate
        if away < ARRIVED * region.margin:
            return True
        beta, yaw_rate = step_state(car, beta, yaw_rate, step)
    return False


@kernel
def _place_corner(car: SingleTrack, region: Region, side: int) -> None:
    """Set one corner, and add its direction to the long diagonal."""
    found, sign = region.equilibria, 2 * side - 1
    index, slip = found.stable + sign, sign * car.sliding_slip
    saddle = 0 <= index < found.count and found.points[index].kind == Kind.SADDLE
    saddle = saddle and abs(found.points[index].slip) < car.sliding_slip
    if saddle:
        slip = found.points[index].slip
    beta, yaw_rate = steady_state(car, slip)
    along = car.rear_length / car.speed  # sideslip per yaw rate; this keeps the rear slip as it is
    if saddle:
        a11, a12, a21, a22 = jacobian(car, beta, yaw_rate)
        decay = 0.5 * (a11 + a22) - math.sqrt(max(0.25 * (a11 - a22) ** 2 + a12 * a21, 0.0))
        along = a12 / min(decay - a11, -1e-9)
    region.corners[side, 0], region.corners[side, 1] = beta, yaw_rate
    region.long[0] += along / math.hypot(along, 1.0)
    region.long[1] += 1.0 / math.hypot(along, 1.0)
    region.margin = min(region.margin, abs(slip - found.points[found.stable].slip))


@kernel
def _outline_returns(car: SingleTrack, region: Region) -> bool:
    """In a plane, what lies inside an outline that returns has to return too."""
    for probe in range(PROBES):
        u = abs(4.0 * probe / PROBES - 2.0) - 1.0
        v = (1.0 - abs(u)) * (1.0 if 2 * probe < PROBES else -1.0)
        beta = region.centre[0] + PROBE_INDEX * (u * region.short[0] + v * region.long[0])
        yaw_rate = region.centre[1] + PROBE_INDEX * (u * region.short[1] + v * region.long[1])
        if not returns(car, region, beta, yaw_rate):
            return False
    return True


@kernel
def fit_region(car: SingleTrack, region: Region) -> None:
    """Fill a record that is all zero."""
    search_equilibria(car, region.equilibria)
    if region.equilibria.stable < 0:
        return
    region.margin = SPIN_SLIP
    for side in range(2):
        _place_corner(car, region, side)
    for axis in range(2):
        region.centre[axis] = 0.5 * (region.corners[1, axis] + region.corners[0, axis])
        region.short[axis] = 0.5 * (region.corners[1, axis] - region.corners[0, axis])
    gain = LENGTH_GAIN * math.hypot(region.short[0], region.short[1]) / math.hypot(region.long[0], region.long[1])
    goal = region.equilibria.points[region.equilibria.stable]
    for attempt in range(TRIES):
        for axis in range(2):
            region.long[axis] *= gain if attempt == 0 else SHRINK
            if attempt > SHORTENINGS:
                towards = goal.beta if axis == 0 else goal.yaw_rate
                region.short[axis] *= SHRINK
                region.centre[axis] = towards + SHRINK * (region.centre[axis] - towards)
        if _outline_returns(car, region):
            region.exists = True
            return


def find_region(car: SingleTrack) -> Region:
    region = Region()
    fit_region(car, region)
    return region


def to_diagonals(region: Region) -> Floats:
    """The matrix that turns a state's offset from the centre into (u, v)."""
    return np.asarray(np.linalg.inv(np.column_stack([region.short, region.long])), np.float64)


def region_index(region: Region, beta: npt.ArrayLike, yaw_rate: npt.ArrayLike) -> Floats:
    """0 at the centre, 1 on the outline, more outside. Infinite where there is no region."""
    offsets = np.stack(np.broadcast_arrays(beta, yaw_rate), axis=-1) - np.asarray(region.centre)
    if not region.exists:
        return np.full(offsets.shape[:-1], np.inf)
    return np.asarray(np.abs(offsets @ to_diagonals(region).T).sum(axis=-1))
