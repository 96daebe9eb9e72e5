"""Gain-scheduled PI on yaw rate (Tristano 2024, 3.1-3.5): Mz = Kp(v) e + Ki integral(e)."""

from yawline.controller.laws.tracking import integrate, yaw_rate_error
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import interpolate

SCHEDULE_POINTS = 5
SCHEDULE_SPACING = 5.0  # m/s, and also the first point's speed


@record
class PiGains:
    kp: Array[float] = field("N m s/rad", "proportional gain at 5, 10, ... 25 m/s", shape=SCHEDULE_POINTS)
    ki: float = field("N m/rad", "integral gain")


@record
class PiState:
    integral: float = field("N m", "the integral term")


@kernel
def pi_law(gains: PiGains, state: PiState, situation: Situation) -> float:
    error = yaw_rate_error(situation)
    state.integral = integrate(state.integral, gains.ki * error, situation)
    return interpolate(gains.kp, situation.estimate.vx / SCHEDULE_SPACING - 1.0) * error + state.integral
