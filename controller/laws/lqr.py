"""Adaptive LQR (Masoero 2025, 9-16): the Riccati equation is solved every tick, on the tyres' secant stiffness.

cost = integral of (beta / beta_max)^2 + (r / r_max)^2 + (integral_rate integral(r) / r_max)^2 + (Mz / Mz_max)^2
r_max = ay_max / v        beta_max = atan(0.02 ay_max)        Mz = K (x_ref - x)
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.laws.single_track import LEAST_SPEED, SingleTrack, follow_estimate, weight_for
from yawline.controller.laws.tracking import integrate, sideslip_error, yaw_rate_error
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.riccati import Riccati, solve_riccati

LEAST_AY = 0.5  # m/s^2


@record
class LqrGains:
    moment: float = field("N m", "Mz_max; 0 to take it from the bandwidth")
    bandwidth: float = field("rad/s", "about the gain on yaw rate, over yaw inertia")
    integral_rate: float = field("1/s", "weight of the integral; 0 for no integral action")


@record
class LqrState:
    integral: float = field("N m", "the integral term")
    riccati: Riccati = field("", "this tick's problem, with the moment over yaw inertia as its input")


@kernel
def lqr_law(gains: LqrGains, state: LqrState, model: SingleTrack, car: CarModel, situation: Situation) -> float:
    follow_estimate(model, car, situation)
    ay_max = max(situation.estimate.ay_max, LEAST_AY)
    yaw_rate_max = ay_max / max(situation.estimate.vx, LEAST_SPEED)
    acceleration_max = weight_for(model, gains.bandwidth) * yaw_rate_max
    if gains.moment > 0.0:
        acceleration_max = gains.moment / car.yaw_inertia
    per_beta = acceleration_max / math.atan(0.02 * ay_max)
    per_yaw_rate = acceleration_max / yaw_rate_max

    problem = state.riccati
    problem.a11 = model.a11
    problem.a12 = model.a12
    problem.a21 = model.a21
    problem.a22 = model.a22
    problem.q1 = per_beta * per_beta
    problem.q2 = per_yaw_rate * per_yaw_rate
    problem.q3 = problem.q2 * gains.integral_rate * gains.integral_rate
    solve_riccati(problem)

    error = yaw_rate_error(situation)
    state.integral = integrate(state.integral, car.yaw_inertia * problem.k3 * error, situation)
    return car.yaw_inertia * (problem.k1 * sideslip_error(situation) + problem.k2 * error) + state.integral
