"""One tyre's forces on the road, by Dugoff's model or the Magic Formula."""

from enum import IntEnum

from yawline.numerics.kernel import kernel
from yawline.numerics.lane_math import at_most, cos, sin, sqrt
from yawline.numerics.lanes import across_lanes, branch, where
from yawline.numerics.record import field, record
from yawline.plant.tyres.magic_formula import MagicFormula, magic_formula


class TyreModel(IntEnum):
    DUGOFF = 0
    MAGIC_FORMULA = 1


@record
class Tyre:
    model: TyreModel = field("", "which model gives the forces")
    stiffness: float = field("N/rad", "cornering stiffness at the nominal car's static load")
    slip_stiffness: float = field("N", "longitudinal stiffness at that load")
    grip: float = field("", "peak side force over that load")
    camber_stiffness: float = field("N/rad", "side force towards the side that the wheel leans to, at that load")
    relaxation_length: float = field("m", "distance rolled while the side force builds up")
    mirror: float = field("", "1 on the side that the formula was fitted for, -1 on the other", default=1.0)
    formula: MagicFormula = field("", "coefficients")


def tyre_formula(
    tyre: Tyre, load: float, mu: float, slip_ratio: float, slip_angle: float, spin: float, camber: float, rolling: float
) -> tuple[float, float, float]:
    """Fx and Fy in the wheel's axes, and an upper bound on Fx over slip ratio for the wheel's implicit step.

    `spin` is tread speed over ground speed: 1 + slip_ratio going forwards. `rolling` is 0 at rest and 1 at speed.
    """

    def by_magic_formula() -> tuple[float, float, float]:
        # The road scales slips and forces alike, which lowers the peak and keeps the stiffness.
        side = tyre.mirror
        fx, fy, stiffness, peak = magic_formula(
            tyre.formula, load, slip_ratio / mu, side * slip_angle / mu, side * camber, rolling
        )
        return mu * fx, mu * side * fy, at_most(stiffness, mu * peak / (abs(slip_ratio) + 1e-12))

    def by_dugoff() -> tuple[float, float, float]:
        # As in Tristano (2024), equations 2.6-2.10, arranged so that a locked wheel divides by nothing.
        peak = mu * tyre.grip * load
        along = tyre.slip_stiffness * slip_ratio
        across = -tyre.stiffness * sin(slip_angle) / cos(slip_angle)
        demand = sqrt(along * along + across * across) + 1e-12
        share = where(2.0 * demand < peak * spin, 1.0 / spin, peak / demand * (1.0 - 0.25 * peak * spin / demand))
        return along * share, across * share, tyre.slip_stiffness * share

    fx, fy, slope = branch(tyre.model == TyreModel.MAGIC_FORMULA, by_magic_formula, by_dugoff)
    lifted = load <= 0.0
    return where(lifted, 0.0, fx), where(lifted, 0.0, fy), where(lifted, 0.0, slope)


_one_tyre = across_lanes(tyre_formula, results=3)


@kernel
def tyre_forces(
    tyre: Tyre, load: float, mu: float, slip_ratio: float, slip_angle: float, spin: float, camber: float, rolling: float
) -> tuple[float, float, float]:
    """`tyre_formula` for one tyre."""
    fx, fy, slope = _one_tyre(tyre, load, mu, slip_ratio, slip_angle, spin, camber, rolling)
    return fx, fy, slope
