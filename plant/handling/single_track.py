"""The single-track car at constant speed and steer, with small angles (Zebito 2025, 1.1.1).

front slip = steer - beta - a*r/V        beta' = (Ff + Fr)/(m*V) - r
rear slip  = b*r/V - beta                r'    = (a*Ff - b*Fr)/Jz
"""

import math

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.plant.handling.axles import CURVE_POINTS, force_at, slope_at

SPIN_SLIP = 0.6  # rad; a car with more rear slip than this has spun, whatever follows


@record
class SingleTrack:
    mass: float = field("kg", "whole car")
    yaw_inertia: float = field("kg m^2", "whole car")
    front_length: float = field("m", "centre of gravity to front axle")
    rear_length: float = field("m", "centre of gravity to rear axle")
    speed: float = field("m/s", "forward speed")
    steer: float = field("rad", "road-wheel angle")
    front: Array[float] = field("N", "the front axle's curve", shape=CURVE_POINTS)
    rear: Array[float] = field("N", "the rear axle's curve", shape=CURVE_POINTS)
    most_yaw_rate: float = field("rad/s", "the steady yaw rate that the rear axle's peak force could hold")
    sliding_slip: float = field("rad", "the rear slip angle from which that axle counts as sliding")


@kernel
def rates(car: SingleTrack, beta: float, yaw_rate: float) -> tuple[float, float]:
    turn = yaw_rate / car.speed
    front = force_at(car.front, car.steer - beta - car.front_length * turn)
    rear = force_at(car.rear, car.rear_length * turn - beta)
    moment = car.front_length * front - car.rear_length * rear
    return (front + rear) / (car.mass * car.speed) - yaw_rate, moment / car.yaw_inertia


@kernel
def jacobian(car: SingleTrack, beta: float, yaw_rate: float) -> tuple[float, float, float, float]:
    """Row by row, for the state (beta, r)."""
    a, b, speed = car.front_length, car.rear_length, car.speed
    front = slope_at(car.front, car.steer - beta - a * yaw_rate / speed)
    rear = slope_at(car.rear, b * yaw_rate / speed - beta)
    balance, damping = b * rear - a * front, a * a * front + b * b * rear
    momentum, inertia = car.mass * speed, car.yaw_inertia
    return -(front + rear) / momentum, balance / (momentum * speed) - 1.0, balance / inertia, -damping / inertia / speed


@kernel
def time_step(car: SingleTrack) -> float:
    """A step that resolves the fastest motion, which is that with both axles at their stiffest."""
    a, b = car.front_length, car.rear_length
    front, rear = slope_at(car.front, 0.0), slope_at(car.rear, 0.0)
    decay = max((front + rear) / car.mass, (a * a * front + b * b * rear) / car.yaw_inertia) / car.speed
    return 1.5 / (decay + math.sqrt(max(a * front, b * rear) / car.yaw_inertia))


@kernel
def step_state(car: SingleTrack, beta: float, yaw_rate: float, step: float) -> tuple[float, float]:
    """One step of the classical Runge-Kutta method."""
    b1, r1 = rates(car, beta, yaw_rate)
    b2, r2 = rates(car, beta + 0.5 * step * b1, yaw_rate + 0.5 * step * r1)
    b3, r3 = rates(car, beta + 0.5 * step * b2, yaw_rate + 0.5 * step * r2)
    b4, r4 = rates(car, beta + step * b3, yaw_rate + step * r3)
    return beta + step / 6.0 * (b1 + 2.0 * (b2 + b3) + b4), yaw_rate + step / 6.0 * (r1 + 2.0 * (r2 + r3) + r4)
