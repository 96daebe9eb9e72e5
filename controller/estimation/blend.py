"""Sideslip from a complementary filter: the EKF's at low frequencies, the integral of ay / vx - r above them.

The EKF's tyre model is least right under drive or brake force and in fast steering, so the filter's share of the
answer grows with longitudinal and yaw acceleration.
"""

import math

from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import GRAVITY, low_pass

SMOOTHING = 0.1  # s, of the yaw acceleration and of the share
LEAST_SPEED = 1.0  # m/s


@record
class BlendGains:
    crossover: float = field("s", "how long the integral is trusted", default=0.3, above=0.0)
    least_share: float = field("", "the filter's share in steady driving", default=0.2, low=0.0, high=1.0)
    full_ax: float = field("m/s^2", "gives the filter the whole answer", default=5.0, above=0.0)
    full_yaw_acceleration: float = field("rad/s^2", "gives the filter the whole answer", default=3.0, above=0.0)


@record
class BlendState:
    started: bool = field("", "the filter holds values")
    beta: float = field("rad", "the complementary filter's sideslip")
    yaw_rate: float = field("rad/s", "lagged yaw rate")
    share: float = field("", "the filter's share of the answer")


@kernel
def blend_sideslip(gains: BlendGains, state: BlendState, roll_gradient: float, situation: Situation) -> float:
    estimate, measured, step = situation.estimate, situation.measured, situation.step
    if estimate.vx < LEAST_SPEED or not state.started:
        state.started = True
        state.beta = estimate.beta
        state.yaw_rate = measured.yaw_rate
        state.share = 0.0
        return estimate.beta
    ay = measured.level_ay / (1.0 + GRAVITY * roll_gradient)
    cosine = math.cos(state.beta)
    rate = (ay * cosine - measured.level_ax * math.sin(state.beta)) * cosine / estimate.vx - estimate.yaw_rate
    state.beta = low_pass(state.beta + step * rate, estimate.beta, step, gains.crossover)
    state.yaw_rate = low_pass(state.yaw_rate, measured.yaw_rate, step, SMOOTHING)
    yaw_acceleration = (measured.yaw_rate - state.yaw_rate) / SMOOTHING
    activity = min(max(abs(estimate.ax) / gains.full_ax, abs(yaw_acceleration) / gains.full_yaw_acceleration), 1.0)
    state.share = low_pass(state.share, gains.least_share + (1.0 - gains.least_share) * activity, step, SMOOTHING)
    return estimate.beta + state.share * (state.beta - estimate.beta)
