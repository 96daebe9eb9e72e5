"""Sideslip from the motion alone, with no tyre model. State: vx, vy [m/s].

    d(vx)/dt = ax + r vy        d(vy)/dt = ay - r vx

While the car turns, an error in vy shows as an error in vx, which is measured; the gains are those of Farrelly and
Wellstead, "Estimation of vehicle lateral velocity", 1996. On a straight nothing can be observed, so vy decays.
"""

import math

from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import GRAVITY, ramp


@record
class KinematicGains:
    turning: float = field("", "the observer's poles over the yaw rate", default=1.5, low=0.0, high=20.0)
    straight_yaw_rate: float = field("rad/s", "below this the car counts as going straight", default=0.1, above=0.0)
    straight_decay: float = field("1/s", "decay of the sideslip on a straight", default=3.0, low=0.0, high=50.0)
    decay: float = field("1/s", "decay of the sideslip at all times", default=0.05, low=0.0, high=50.0)


@record
class KinematicState:
    vx: float = field("m/s", "forward speed")
    vy: float = field("m/s", "sideways speed")


@kernel
def kinematic_sideslip(
    gains: KinematicGains, state: KinematicState, roll_gradient: float, situation: Situation
) -> float:
    estimate, step = situation.estimate, situation.step
    if estimate.vx < 0.5 or state.vx == 0.0:
        state.vx = estimate.vx
        state.vy = 0.0
        return 0.0
    r = situation.measured.yaw_rate
    straight = 1.0 - ramp(abs(r), 0.0, gains.straight_yaw_rate)
    state.vx += step * (situation.measured.level_ax + r * state.vy)
    state.vy += step * (situation.measured.level_ay / (1.0 + GRAVITY * roll_gradient) - r * state.vx)
    error = estimate.vx - state.vx
    pull = step * (2.0 * gains.turning * abs(r) + 5.0 * straight)
    state.vx += error * pull / (1.0 + pull)
    state.vy += error * step * (gains.turning * gains.turning - 1.0) * r / (1.0 + pull)
    state.vy /= 1.0 + step * (gains.decay + gains.straight_decay * straight)
    return math.atan(state.vy / estimate.vx)
