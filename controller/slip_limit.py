"""Backs a wheel's request off when the wheel starts to lock or spin, whatever the friction estimate said."""

from yawline.controller.situation import Estimate, Request
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, ramp

RELEASE_TIME = 0.1  # s, to take the whole request away at full excess slip
RECOVERY_TIME = 0.3  # s, to give it all back
LOOK_AHEAD = 0.05  # s; a brake needs about this long to let go


@record
class SlipLimitTuning:
    start: float = field("", "slip at which a request starts to be taken back", default=0.08, above=0.0, high=1.0)


@record
class SlipLimitState:
    withheld: Array[float] = field("", "share of each request that is held back", shape=WHEELS)
    slip: Array[float] = field("", "the previous slips", shape=WHEELS)


@kernel
def limit_slip(
    tuning: SlipLimitTuning, state: SlipLimitState, estimate: Estimate, step: float, request: Request
) -> None:
    for wheel in range(WHEELS):
        slip = estimate.slip[wheel]
        trend = (slip - state.slip[wheel]) / max(step, 0.005)
        state.slip[wheel] = slip
        driving = request.motor[wheel] > request.brake[wheel]
        coming = (slip + LOOK_AHEAD * trend) * (1.0 if driving else -1.0)
        excess = ramp(coming, tuning.start, 3.0 * tuning.start)
        change = excess / RELEASE_TIME if excess > 0.0 else -1.0 / RECOVERY_TIME
        state.withheld[wheel] = clamp(state.withheld[wheel] + step * change, 0.0, 1.0)
        passed = (1.0 - state.withheld[wheel]) * (1.0 - excess)
        request.brake[wheel] *= passed
        request.motor[wheel] *= passed
