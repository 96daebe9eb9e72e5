"""The single-track model's equilibria in closed form (Tristano 2024, 3.6-3.62).

Each axle follows F = peak*alpha/(|alpha| + half), which can be inverted. At an equilibrium the axle forces are
k1*r and k2*r, with k1 = m*v*b/l and k2 = m*v*a/l. For each sign s of r, with D = peak - s*k*r, r solves the cubic

    (delta - l*r/v)*D1*D2 - half1*k1*r*D2 + half2*k2*r*D1 = 0,          beta = r*b/v - half2*k2*r/D2
"""

import math

from yawline.controller.car import CarModel
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp

MAX_EQUILIBRIA = 6


@record
class AxleFit:
    peak_front: float = field("N", "the force that the front axle approaches")
    peak_rear: float = field("N", "the force that the rear axle approaches")
    half_front: float = field("rad", "slip angle at half that force")
    half_rear: float = field("rad", "slip angle at half that force")


@record
class Equilibria:
    count: int = field("", "equilibria found")
    yaw_rate: Array[float] = field("rad/s", "of each", shape=MAX_EQUILIBRIA)
    beta: Array[float] = field("rad", "of each", shape=MAX_EQUILIBRIA)
    saddle: Array[bool] = field("", "it is a saddle", shape=MAX_EQUILIBRIA)
    roots: Array[float] = field("", "scratch: the cubic's roots", shape=3)


@kernel
def solve_cubic(b: float, c: float, d: float, roots: Array[float]) -> int:
    """Cardano's real roots of x^3 + b*x^2 + c*x + d; returns how many."""
    shift = b / 3.0
    q = shift * shift - c / 3.0
    r = shift * shift * shift - 0.5 * shift * c + 0.5 * d
    excess = r * r - q * q * q
    if excess < 0.0:
        radius = math.sqrt(q)
        cosine = math.cos(math.acos(clamp(r / (q * radius), -1.0, 1.0)) / 3.0)
        turned = math.sqrt(3.0 * (1.0 - cosine * cosine))  # the other two angles lie 120 deg either side
        roots[0] = -2.0 * radius * cosine - shift
        roots[1] = radius * (cosine - turned) - shift
        roots[2] = radius * (cosine + turned) - shift
        return 3
    first = -math.copysign(math.pow(abs(r) + math.sqrt(excess), 1.0 / 3.0), r)
    roots[0] = first + (q / first if first != 0.0 else 0.0) - shift
    return 1


@kernel
def find_equilibria(fit: AxleFit, car: CarModel, speed: float, steer: float, found: Equilibria) -> None:
    """Solved for z = s*k2*r/peak_rear, the share of the rear axle's force in use, which keeps float32 accurate."""
    wheelbase = car.front_length + car.rear_length
    rate = fit.peak_rear * wheelbase / (car.mass * speed * car.front_length)  # |r| at z = 1
    front = fit.peak_rear * car.rear_length / (fit.peak_front * car.front_length)  # the front's share at z = 1
    turn = wheelbase * rate / speed
    leading = -turn * front
    found.count = 0
    for side in range(2):
        sign = 1.0 if side == 0 else -1.0
        delta = sign * steer
        b = (front * (delta + fit.half_front - fit.half_rear) + turn * (1.0 + front)) / leading
        c = (fit.half_rear - front * fit.half_front - turn - delta * (1.0 + front)) / leading
        count = solve_cubic(b, c, delta / leading, found.roots)
        for index in range(count):
            z = found.roots[index]
            # Cardano loses a root near zero to rounding, and with it the side that it lies on.
            if abs(z) < 1.0e-4 and abs(delta) < abs(c * leading):
                z = -delta / (leading * (c + b * z))
            if (z > 0.0 or (z == 0.0 and side == 0)) and z < 1.0 and front * z < 1.0:
                found.yaw_rate[found.count] = sign * z * rate
                found.beta[found.count] = sign * z * (rate * car.rear_length / speed - fit.half_rear / (1.0 - z))
                # The Jacobian's determinant has the sign of this cubic's slope.
                found.saddle[found.count] = (3.0 * z + 2.0 * b) * z + c < 0.0
                found.count += 1
