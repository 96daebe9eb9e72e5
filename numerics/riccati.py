"""The continuous Riccati equation of a two-state plant with one input, and an optional integral of the driven state.

    x1' = a11 x1 + a12 x2        x2' = a21 x1 + a22 x2 + u        x3' = x2
    cost = integral of q1 x1^2 + q2 x2^2 + q3 x3^2 + u^2          u = -(k1 x1 + k2 x2 + k3 x3)

With one input the optimal closed-loop polynomial s^3 + c2 s^2 + c1 s + c0 follows from Kalman's return-difference
identity, so no matrix is iterated on and the time taken is bounded.
"""

import math

from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

NEWTON_STEPS = 8


@record
class Riccati:
    a11: float = field("1/s", "state matrix; it must be negative")
    a12: float = field("", "state matrix")
    a21: float = field("", "state matrix")
    a22: float = field("1/s", "state matrix")
    q1: float = field("", "weight of the first state")
    q2: float = field("", "weight of the second state; it must be positive")
    q3: float = field("", "weight of the second state's integral; 0 for no integral action")
    k1: float = field("", "result: gain on the first state")
    k2: float = field("", "result: gain on the second state")
    k3: float = field("", "result: gain on the integral")


@kernel
def solve_riccati(p: Riccati) -> None:
    trace = p.a11 + p.a22
    determinant = p.a11 * p.a22 - p.a12 * p.a21
    p.k3 = math.sqrt(p.q3)
    # The identity's coefficients give c2^2 = even + 2 c1 and c1^2 = odd + 2 c0 c2.
    even = trace * trace - 2.0 * determinant + p.q2
    odd = determinant * determinant + p.q1 * p.a12 * p.a12 + p.q2 * p.a11 * p.a11 + p.q3
    c0 = -p.a11 * p.k3
    c1 = math.sqrt(odd)
    c2 = math.sqrt(even + 2.0 * c1)
    if p.q3 > 0.0:
        # The residual is convex in c2, so Newton's method cannot overshoot from this upper bound.
        c2 += 2.0 * max(-p.a11, math.sqrt(p.k3))
        for _ in range(NEWTON_STEPS):
            c1 = math.sqrt(odd + 2.0 * c0 * c2)
            c2 -= 0.5 * (c2 * c2 - even - 2.0 * c1) / (c2 - c0 / c1)
    p.k2 = c2 + trace
    # From the equation itself: placing the poles would divide by a12, which can be zero.
    divisor = p.a12 * p.a21 + p.a11 * (c2 - p.a11) - c1 - p.k3
    p.k1 = (2.0 * p.a21 * (p.a11 * p.k2 - p.k3) - p.a12 * p.q1) / divisor
