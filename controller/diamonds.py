"""The stability index from a map of diamonds, which `yawline stability` makes (after Zebito 2025, 3.2).

The map has a cell for each speed, friction and forward acceleration. A cell holds diamonds for left turns, from no
steer up to its reach; the last one stands for any more. Between cells the index is interpolated, never the diamonds,
so a cell without a region distorts no neighbour.
"""

from yawline.controller.situation import Estimate
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, ramp

SPEEDS = 9
FRICTIONS = 3
PULLS = 4
STEERS = 5
CELLS = SPEEDS * FRICTIONS * PULLS
NUMBERS = 6  # the centre (beta, r), then the matrix from an offset to the two diagonals' shares, row by row
FAR_OUTSIDE = 2.0  # the highest index, and that of a cell without a region


@record
class DiamondMap:
    """All zero is no map."""

    speeds: Array[float] = field("m/s", "rising", shape=SPEEDS)
    frictions: Array[float] = field("", "peak side force over load, rising", shape=FRICTIONS)
    pulls: Array[float] = field("", "forward acceleration over friction times g, rising", shape=PULLS)
    reach: Array[float] = field("rad", "road-wheel angle of each cell's last diamond; 0 for none", shape=CELLS)
    diamonds: Array[float] = field("", "by cell, then by steer", shape=(CELLS * STEERS, NUMBERS))


@kernel
def _share(axis: Array[float], node: int, value: float) -> float:
    """A node's weight in a linear interpolation that is level beyond both ends."""
    if node > 0 and value < axis[node]:
        return ramp(value, axis[node - 1], axis[node])
    if node + 1 < len(axis) and value > axis[node]:
        return ramp(value, axis[node + 1], axis[node])
    return 1.0


@kernel
def _cell_index(table: DiamondMap, cell: int, steer: float, beta: float, yaw_rate: float) -> float:
    if table.reach[cell] <= 0.0:
        return FAR_OUTSIDE
    place = (STEERS - 1) * ramp(steer, 0.0, table.reach[cell])
    first = 0
    for node in range(1, STEERS - 1):
        if place >= node:
            first = node
    index = 0.0
    for node in range(first, first + 2):
        row = cell * STEERS + node
        across = beta - table.diamonds[row, 0]
        up = yaw_rate - table.diamonds[row, 1]
        short = table.diamonds[row, 2] * across + table.diamonds[row, 3] * up
        long = table.diamonds[row, 4] * across + table.diamonds[row, 5] * up
        index += (1.0 - abs(place - node)) * (abs(short) + abs(long))
    return min(index, FAR_OUTSIDE)


@kernel
def diamond_index(table: DiamondMap, estimate: Estimate, steer: float) -> float:
    """0 at the diamond's centre, 1 on its outline, more outside."""
    side = -1.0 if steer < 0.0 else 1.0
    pull = estimate.ax / (estimate.mu * GRAVITY)
    index = 0.0
    for i in range(SPEEDS):
        by_speed = _share(table.speeds, i, estimate.vx)
        if by_speed > 0.0:
            for j in range(FRICTIONS):
                by_friction = by_speed * _share(table.frictions, j, estimate.mu)
                # But for load transfer, friction scales steer, sideslip and yaw rate alike.
                scale = side * table.frictions[j] / estimate.mu
                for k in range(PULLS):
                    share = by_friction * _share(table.pulls, k, pull)
                    if share > 0.0:
                        cell = (i * FRICTIONS + j) * PULLS + k
                        index += share * _cell_index(
                            table, cell, scale * steer, scale * estimate.beta, scale * estimate.yaw_rate
                        )
    return index
