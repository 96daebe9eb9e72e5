"""Gain-scheduled PI on yaw rate (Tristano 2024, 3.1-3.5), with a sideslip term (Lidfors Lindqvist 2021, 4.9-4.13).

    Mz = Kp(v) (e_r - sideslip e_beta) + Ki integral(e_r)

Only yaw rate is integrated: one input cannot null two errors, so two integrators would wind up against each other.
"""

from yawline.controller.laws.tracking import integrate, sideslip_error, yaw_rate_error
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
    sliding_kp: float = field("N m s/rad", "the least proportional gain at a stability weight of 1")
    sideslip: float = field("1/s", "yaw-rate error that one radian of sideslip error counts as")


@record
class PiState:
    integral: float = field("N m", "the integral term")


@kernel
def pi_moment(gains: PiGains, state: PiState, situation: Situation, error: float) -> float:
    """The PI's answer to an error in rad/s."""
    # A sliding car has lost the tyres' damping, on which both gains count.
    ki = gains.ki * (1.0 - 0.5 * situation.stability.weight)
    state.integral = integrate(state.integral, ki * error, situation)
    kp = interpolate(gains.kp, situation.estimate.vx / SCHEDULE_SPACING - 1.0)
    kp += situation.stability.weight * max(gains.sliding_kp - kp, 0.0)
    return kp * (error - gains.sideslip * sideslip_error(situation)) + state.integral


@kernel
def pi_law(gains: PiGains, state: PiState, situation: Situation) -> float:
    return pi_moment(gains, state, situation, yaw_rate_error(situation))
