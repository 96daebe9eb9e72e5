"""Every equilibrium of the single-track car, by a search in one dimension that needs no first guess.

The rear slip s fixes the rear force, and so the yaw rate and sideslip of a steady turn. It is an equilibrium where
the front axle, at the slip that is left to it, balances the yaw moment.
"""

from enum import IntEnum

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.plant.handling.axles import force_at
from yawline.plant.handling.single_track import SPIN_SLIP, SingleTrack, jacobian, rates

MAX_EQUILIBRIA = 9
SCAN_POINTS = 400  # on each side


class Kind(IntEnum):
    NODE = 0
    FOCUS = 1
    SADDLE = 2
    SOURCE = 3


@record
class Equilibrium:
    kind: Kind = field("", "a node and a focus are stable")
    slip: float = field("rad", "of the rear axle, positive in a left turn")
    beta: float = field("rad", "sideslip")
    yaw_rate: float = field("rad/s", "yaw rate")


@record
class EquilibriumSet:
    count: int = field("", "equilibria found")
    stable: int = field("", "the stable one with the least rear slip, short of sliding; -1 for none")
    points: Array[Equilibrium] = field("", "by rising rear slip", shape=MAX_EQUILIBRIA)


@kernel
def steady_state(car: SingleTrack, slip: float) -> tuple[float, float]:
    """Sideslip and yaw rate of the steady turn with this rear slip."""
    wheelbase = car.front_length + car.rear_length
    yaw_rate = force_at(car.rear, slip) * wheelbase / (car.front_length * car.mass * car.speed)
    return car.rear_length * yaw_rate / car.speed - slip, yaw_rate


@kernel
def _turns_in(car: SingleTrack, slip: float) -> bool:
    beta, yaw_rate = steady_state(car, slip)
    return rates(car, beta, yaw_rate)[1] > 0.0


@kernel
def _settle(car: SingleTrack, low: float, high: float, point: Equilibrium) -> None:
    """Bisect a change of sign. The Jacobian's determinant is negative where the moment rises with the slip."""
    falling = _turns_in(car, low)
    for _ in range(40):
        middle = 0.5 * (low + high)
        if _turns_in(car, middle) == falling:
            low = middle
        else:
            high = middle
    point.slip = high
    point.beta, point.yaw_rate = steady_state(car, high)
    a11, a12, a21, a22 = jacobian(car, point.beta, point.yaw_rate)
    trace = a11 + a22
    if not falling:
        point.kind = Kind.SADDLE
    elif trace >= 0.0:
        point.kind = Kind.SOURCE
    else:
        point.kind = Kind.NODE if trace * trace > 4.0 * (a11 * a22 - a12 * a21) else Kind.FOCUS


@kernel
def search_equilibria(car: SingleTrack, found: EquilibriumSet) -> None:
    found.count, found.stable = 0, -1
    least = car.sliding_slip
    low = -SPIN_SLIP
    before = _turns_in(car, low)
    for index in range(1 - SCAN_POINTS, SCAN_POINTS + 1):
        high = SPIN_SLIP * index * abs(index) / SCAN_POINTS**2
        now = _turns_in(car, high)
        if now != before and found.count < MAX_EQUILIBRIA:
            point = found.points[found.count]
            _settle(car, low, high, point)
            if (point.kind == Kind.NODE or point.kind == Kind.FOCUS) and abs(point.slip) < least:
                found.stable, least = found.count, abs(point.slip)
            found.count += 1
        low, before = high, now
