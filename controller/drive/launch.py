"""Launch control for one wheel, after Masoero (2025): a feedforward from grip, and a slip machine that only reduces.

    pass -too much slip-> cut -slip falling-> hold -grip regained-> recover -full torque-> pass

It needs no tyre model: what the road is carrying is the motor's torque less what is spinning the wheel up.
"""

from enum import IntEnum

from yawline.controller.car import CarModel
from yawline.controller.situation import Estimate
from yawline.controller.slip.rules import Slip
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

CUT_SHARE = 0.7  # of the torque that the road is carrying
CUT_RATE = 1.0  # peak torques a second, for as long as the slip keeps growing
RECOVERY_RATE = 1.0  # peak torques a second


class Phase(IntEnum):
    PASS = 0
    CUT = 1
    HOLD = 2
    RECOVER = 3


@record
class LaunchTuning:
    enabled: bool = field("", "use launch control from rest", default=True)
    grip: float = field("", "drive force over load, as a share of the dry side grip", default=0.9, above=0.0, high=2.0)
    cut_slip: float = field("", "slip at which torque is cut", default=0.15, low=0.01, high=1.0)
    recover_slip: float = field("", "slip below which it comes back", default=0.10, low=0.01, high=1.0)
    handover_speed: float = field("m/s", "traction control takes over here", default=3.0, low=1.0, high=30.0)


@record
class Launch:
    phase: Phase = field("", "the slip machine's state")
    carried: float = field("N m", "the torque that the road took when the wheel last spun")


@kernel
def grip_torque(tuning: LaunchTuning, car: CarModel, estimate: Estimate, wheel: int) -> float:
    """The torque that takes all of a tyre's grip on a dry road, and accelerates its wheel too."""
    force = tuning.grip * car.grip * estimate.load[wheel]
    return force * car.wheel_radius + car.wheel_inertia * max(estimate.ax, 0.0) / car.wheel_radius


@kernel
def launch_ceiling(tuning: LaunchTuning, state: Launch, slip: Slip, ceiling: float, step: float) -> float:
    """The most torque that the wheel may have."""
    spinning = slip.speed > tuning.cut_slip * slip.reference and slip.rate > 0.0
    carried = max(slip.torque - slip.inertia * slip.rate, 0.0)
    if spinning:
        lowered = ceiling - CUT_RATE * slip.peak * step if state.phase == Phase.CUT else CUT_SHARE * carried
        state.phase = Phase.CUT
        return max(min(ceiling, lowered), 0.0)
    if state.phase == Phase.CUT:
        state.phase = Phase.HOLD
    if state.phase == Phase.HOLD:
        state.carried = carried
        if slip.speed >= tuning.recover_slip * slip.reference:
            return ceiling
        state.phase = Phase.RECOVER
        return min(max(ceiling, state.carried), slip.peak)
    raised = min(ceiling + RECOVERY_RATE * slip.peak * step, slip.peak)
    state.phase = Phase.PASS if raised >= slip.peak else Phase.RECOVER
    return raised
