"""Curvature control (Lidfors Lindqvist 2021, 4.14-4.18): PI on the path's curvature ay / v^2, with a guard.

The error is multiplied by speed, which makes it a rate of turn. Unguarded, the law spins the car: when the rear tyres
saturate, ay stalls and the law asks for more yaw. So the path's rate of turn is believed only within a band around
the yaw rate, and the band closes as the stability weight rises.
"""

from yawline.controller.laws.pi import PiGains, PiState, pi_moment
from yawline.controller.laws.single_track import LEAST_SPEED
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, dead_zone


@record
class CurvatureGains:
    pi: PiGains = field("", "gains on curvature times speed")
    guard: float = field("", "the band, as a share of the largest steady yaw rate")


@kernel
def curvature_law(gains: CurvatureGains, state: PiState, situation: Situation) -> float:
    estimate = situation.estimate
    speed = max(estimate.vx, LEAST_SPEED)
    band = gains.guard * (1.0 - situation.stability.weight) * estimate.ay_max / speed
    turn_rate = clamp(estimate.ay / speed, estimate.yaw_rate - band, estimate.yaw_rate + band)
    error = dead_zone(situation.reference.yaw_rate - turn_rate, situation.reference.tolerance)
    return pi_moment(gains.pi, state, situation, error)
