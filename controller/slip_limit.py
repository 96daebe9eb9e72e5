"""Backs a wheel's request off when the wheel starts to lock or spin, whatever the friction estimate said.

A sliding tyre's force points against its slip, so the slip that is allowed also decides how much side force is left.
"""

from yawline.controller.car import CarModel, wheel_x
from yawline.controller.situation import Request, Situation
from yawline.controller.stability import LEAST_SPEED
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, ramp

RELEASE_TIME = 0.1  # s, to take the whole request away at full excess slip
RECOVERY_TIME = 0.3  # s, to give it all back
LOOK_AHEAD = 0.05  # s; a brake needs about this long to let go
LEAST_SHARE = 0.3  # of the dry road's slip; less would be lost in the error of the speed estimate
SLIP_PER_ANGLE = 0.6  # 1/rad


@record
class SlipLimitTuning:
    start: float = field(
        "", "slip at which a request starts to be taken back, on a dry road", default=0.08, above=0.0, high=1.0
    )
    deepest: float = field("", "the most that this rises to on a sliding tyre", default=0.25, above=0.0, high=1.0)


@record
class SlipLimitState:
    withheld: Array[float] = field("", "share of each request that is held back", shape=WHEELS)
    slip: Array[float] = field("", "the previous slips", shape=WHEELS)


@kernel
def _allowed_slip(tuning: SlipLimitTuning, car: CarModel, situation: Situation, wheel: int, gripping: float) -> float:
    estimate = situation.estimate
    ahead = wheel_x(car, wheel)
    angle = -estimate.beta - ahead * estimate.yaw_rate / max(estimate.vx, LEAST_SPEED)
    if wheel < 2:
        angle += situation.measured.steer
    if angle * ahead * situation.mz_demand >= 0.0:
        # The side force turns the car the right way. The moment is largest with the force square to the wheel's arm.
        sliding = abs(angle) * 0.5 * car.track / abs(ahead)
    elif wheel < 2:
        # Taking side force off a front tyre is the strongest answer to oversteer that there is.
        sliding = gripping + SLIP_PER_ANGLE * abs(angle)
    else:
        sliding = 0.0
    return max(gripping, min(sliding, tuning.deepest))


@kernel
def limit_slip(
    tuning: SlipLimitTuning, state: SlipLimitState, car: CarModel, situation: Situation, request: Request
) -> None:
    step = situation.step
    gripping = tuning.start * clamp(situation.estimate.mu / car.grip, LEAST_SHARE, 1.0)
    for wheel in range(WHEELS):
        slip = situation.estimate.slip[wheel]
        trend = (slip - state.slip[wheel]) / max(step, 0.005)
        state.slip[wheel] = slip
        driving = request.motor[wheel] > request.brake[wheel]
        coming = (slip + LOOK_AHEAD * trend) * (1.0 if driving else -1.0)
        allowed = _allowed_slip(tuning, car, situation, wheel, gripping)
        excess = ramp(coming, allowed, 2.0 * allowed + gripping)
        change = excess / RELEASE_TIME if excess > 0.0 else -1.0 / RECOVERY_TIME
        state.withheld[wheel] = clamp(state.withheld[wheel] + step * change, 0.0, 1.0)
        passed = (1.0 - state.withheld[wheel]) * (1.0 - excess)
        request.brake[wheel] *= passed
        request.motor[wheel] *= passed
