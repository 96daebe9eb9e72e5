"""An axle's side force against its slip angle, with the load transfer that this force causes (Zebito 2025, 1.2.1).

A curve is a table over `SLIPS`. It is odd, and positive for a positive slip: the sign is the opposite of ISO 8855's.
"""

import math

import numpy as np
import numpy.typing as npt

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp
from yawline.plant.tyres.forces import Tyre, tyre_forces

Floats = npt.NDArray[np.float64]

CURVE_POINTS = 192
# rad, up to 1. Squares put the points where the curve bends, on ice as on a dry road.
SLIPS = np.linspace(0.0, 1.0, CURVE_POINTS) ** 2


@record
class CorneringAxle:
    left: Tyre = field("", "its left tyre")
    right: Tyre = field("", "its right tyre")
    transfer: float = field("", "load moved to the outer wheel, over the axle's side force")
    lean: float = field("rad", "static lean of the right wheel, positive with the top outwards")
    lean_per_force: float = field("rad/N", "outward lean of both wheels by body roll")
    toe: float = field("rad", "toe-in of each wheel")
    compliance: float = field("rad/N", "steer angle lost to the side force")


@kernel
def force_at(curve: Array[float], slip: float) -> float:
    place = min(abs(slip), 1.0) * (CURVE_POINTS - 1) ** 2
    index = max(min(int(math.sqrt(place)), CURVE_POINTS - 2), 0)
    force = curve[index] + (curve[index + 1] - curve[index]) * (place - index * index) / (2 * index + 1)
    return force if slip >= 0.0 else -force


@kernel
def slope_at(curve: Array[float], slip: float) -> float:
    """Tangent stiffness."""
    return (force_at(curve, slip + 1e-6) - force_at(curve, slip - 1e-6)) / 2e-6


@kernel
def _excess(axle: CorneringAxle, load: float, mu: float, slip: float, force: float) -> float:
    """What the tyres give in a left turn, beyond the `force` that set their loads."""
    moved = clamp(axle.transfer * force, -0.5 * load, 0.5 * load)
    angle, lean = axle.compliance * force - slip, axle.lean_per_force * force
    inner = tyre_forces(axle.left, 0.5 * load - moved, mu, 0.0, angle + axle.toe, 1.0, lean - axle.lean, 1.0)[1]
    outer = tyre_forces(axle.right, 0.5 * load + moved, mu, 0.0, angle - axle.toe, 1.0, lean + axle.lean, 1.0)[1]
    return inner + outer - force


@kernel
def _solve_curve(axle: CorneringAxle, load: float, mu: float, slips: Floats, curve: Floats) -> None:
    """The secant method at each slip, started from the force at the slip before."""
    for index in range(1, len(slips)):
        force, change = curve[index - 1], 1e-4 * load
        excess = _excess(axle, load, mu, slips[index], force)
        for _ in range(30):
            force += change
            before, excess = excess, _excess(axle, load, mu, slips[index], force)
            if abs(excess) < 1e-9 * load or excess == before:
                break
            change = clamp(change * excess / (before - excess), -0.1 * load, 0.1 * load)
        curve[index] = force


def axle_curve(axle: CorneringAxle, load: float, mu: float) -> Floats:
    """The side force at each of `SLIPS`, under this axle load. A lifted axle has none."""
    curve = np.zeros(CURVE_POINTS)
    if load > 0.0:
        _solve_curve(axle, float(load), float(mu), SLIPS, curve)
    return curve


def forces_at(curve: npt.ArrayLike, slips: npt.ArrayLike) -> Floats:
    return np.asarray(np.sign(slips) * np.interp(np.abs(slips), SLIPS, np.asarray(curve)))


def slips_for(curve: npt.ArrayLike, forces: npt.ArrayLike) -> Floats:
    """The inverse, on the rising part of the curve. NaN for a force beyond the peak."""
    values = np.asarray(curve)
    rising = slice(int(values.argmax()) + 1)
    return np.asarray(np.sign(forces) * np.interp(np.abs(forces), values[rising], SLIPS[rising], right=np.nan))


def slopes_at(curve: npt.ArrayLike, slips: npt.ArrayLike) -> Floats:
    """Tangent stiffness, smooth between the table's points."""
    return np.asarray(np.interp(np.abs(slips), SLIPS, np.gradient(np.asarray(curve), SLIPS)))
