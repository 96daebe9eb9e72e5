"""The sideslip filter's tyres: four saturating tyres with combined slip, summed into axles with their derivatives.

A tyre is asked for a force D = (Dx, C*tan(alpha)) and can give at most mu*Fz. With u = |D|/(mu*Fz) it gives
D/(1 + softness*u^2 + u^4)^(1/4). A softness of 1 lies between Dugoff's curve and the Magic Formula's.
"""

import math

from yawline.controller.car import CarModel, axle_stiffness, wheel_x, wheel_y
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp

LEAST_ROLLING_SPEED = 1.0  # m/s; below it a tyre acts as a damper
SLIP_NOISE = 0.015  # longitudinal slip that the wheel speeds cannot tell from none
MOST_DEMAND = 100.0  # u; the curve is flat long before this


@record
class TyreShape:
    softness: float = field("", "how early the force curve bends", default=1.0, low=-1.0, high=20.0)
    rear_grip: float = field("", "the rear tyres' friction over the front's", default=1.0, low=0.3, high=3.0)
    combined_slip: float = field("", "how much drive and braking cost in side force", default=1.0, low=0.0, high=3.0)


@record
class Axle:
    """The inputs are set by the filter; the rest is the answer. Forces are along the body's y axis."""

    steer: float = field("rad", "input: wheel angle")
    stiffness: float = field("", "input: cornering stiffness over that of the car's model")
    mu: float = field("", "input: friction")
    force: float = field("N", "side force")
    moment: float = field("N m", "yaw moment of the forces along the body's x axis")
    by_vy: float = field("N s/m", "derivative of the force by the axle's lateral speed")
    by_stiffness: float = field("N", "derivative by the logarithm of the stiffness")
    by_grip: float = field("N", "derivative by the logarithm of the friction")
    secant: float = field("N/rad", "side force over slip angle")
    saturation: float = field("", "0 while the tyres are linear, 1 when they slide")


@kernel
def evaluate_axle(
    shape: TyreShape, car: CarModel, situation: Situation, first_wheel: int, vy: float, yaw_rate: float, axle: Axle
) -> None:
    estimate = situation.estimate
    sine = math.sin(axle.steer) if first_wheel == 0 else 0.0
    cosine = math.sqrt(1.0 - sine * sine)
    sideways = vy + yaw_rate * wheel_x(car, first_wheel)
    axle.force = 0.0
    axle.moment = 0.0
    axle.by_vy = 0.0
    axle.by_stiffness = 0.0
    axle.by_grip = 0.0
    axle.secant = 0.0
    axle.saturation = 0.0
    for side in range(2):
        wheel = first_wheel + side
        lever = wheel_y(car, wheel)
        forward = estimate.vx - yaw_rate * lever
        along = forward * cosine + sideways * sine
        rolling = max(abs(along), LEAST_ROLLING_SPEED)
        load = estimate.load[wheel]
        stiffness = 0.5 * axle.stiffness * axle_stiffness(car, first_wheel == 0, 2.0 * load)
        capacity = axle.mu * load
        force_x = clamp(estimate.force_x[wheel], -capacity, capacity)
        slip_demand = car.slip_stiffness * (abs(estimate.slip[wheel]) - SLIP_NOISE)
        demand_x = shape.combined_slip * max(abs(force_x), slip_demand)
        demand_y = stiffness * (forward * sine - sideways * cosine) / rolling
        demand = demand_x * demand_x + demand_y * demand_y
        u2 = min(demand / (capacity * capacity), MOST_DEMAND * MOST_DEMAND)
        bend = 1.0 + shape.softness * u2 + u2 * u2
        given = 1.0 / math.sqrt(math.sqrt(bend))
        saturation = (0.5 * shape.softness * u2 + u2 * u2) / bend
        tangent = given * (1.0 - saturation * demand_y * demand_y / (demand + 1.0e-6)) * cosine
        force_y = given * demand_y
        estimate.force_y[wheel] = force_y
        axle.force += force_y * cosine + force_x * sine
        axle.moment -= lever * (force_x * cosine - force_y * sine)
        axle.by_vy -= tangent * stiffness * cosine / rolling
        axle.by_stiffness += tangent * demand_y
        axle.by_grip += force_y * cosine * saturation
        axle.secant += given * stiffness
        axle.saturation += 0.5 * saturation
