"""What the laws share: the errors that are worth acting on, and an integrator that cannot wind up."""

from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import clamp, dead_zone, low_pass

DRAIN_TIME = 0.1  # s
SHORTFALL_SHARE = 0.02  # a demand that is met to within this share counts as met


@kernel
def yaw_rate_error(situation: Situation) -> float:
    """Reference less estimate, less the tolerance: zero on sensor noise and in gentle driving."""
    return dead_zone(situation.reference.yaw_rate - situation.estimate.yaw_rate, situation.reference.tolerance)


@kernel
def sideslip_error(situation: Situation) -> float:
    """Reference less estimate, counted only as far as stability is at stake."""
    return situation.stability.weight * (situation.reference.beta - situation.estimate.beta)


@kernel
def integrate(moment: float, rate: float, situation: Situation) -> float:
    """An integral term (N m) after one step at `rate` (N m/s). It drains while the rate is zero."""
    if rate == 0.0:
        return low_pass(moment, 0.0, situation.step, DRAIN_TIME) if abs(moment) > 0.01 else 0.0
    shortfall = dead_zone(situation.mz_demand - situation.mz_achieved, SHORTFALL_SHARE * abs(situation.mz_demand))
    if shortfall * rate <= 0.0:
        moment += rate * situation.step
    # Give back what the actuators did not deliver, but never past zero.
    excess = clamp(shortfall, min(moment, 0.0), max(moment, 0.0))
    return low_pass(moment, moment - excess, situation.step, DRAIN_TIME)
