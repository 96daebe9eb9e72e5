"""The single-track model that the model-based laws predict with. States: sideslip and yaw rate."""

import math

from yawline.controller.car import CarModel
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

LEAST_SPEED = 3.0  # m/s; the model is singular at standstill
LEAST_STIFFNESS = 0.02  # share of the nominal stiffness that a sliding axle is taken to keep


@record
class SingleTrack:
    a11: float = field("1/s", "sideslip rate per sideslip")
    a12: float = field("", "sideslip rate per yaw rate")
    a21: float = field("1/s^2", "yaw acceleration per sideslip")
    a22: float = field("1/s", "yaw acceleration per yaw rate")
    beta_rate: float = field("rad/s", "sideslip rate at the point of linearisation")
    yaw_acceleration: float = field("rad/s^2", "yaw acceleration there, without a moment from the controller")
    beta_change: float = field("rad", "result of `advance`")
    yaw_rate_change: float = field("rad/s", "result of `advance`")


@kernel
def linearise(model: SingleTrack, car: CarModel, vx: float, front: float, rear: float) -> None:
    """The state matrix for these axle stiffnesses."""
    speed = max(vx, LEAST_SPEED)
    balance = rear * car.rear_length - front * car.front_length
    damping = front * car.front_length * car.front_length + rear * car.rear_length * car.rear_length
    model.a11 = -(front + rear) / (car.mass * speed)
    model.a12 = balance / (car.mass * speed * speed) - 1.0
    model.a21 = balance / car.yaw_inertia
    model.a22 = -damping / (car.yaw_inertia * speed)


@kernel
def set_rates(
    model: SingleTrack, car: CarModel, vx: float, front: float, beta: float, yaw_rate: float, steer: float
) -> None:
    """The rates of the linearised model at a state."""
    force = front * steer
    model.beta_rate = model.a11 * beta + model.a12 * yaw_rate + force / (car.mass * max(vx, LEAST_SPEED))
    model.yaw_acceleration = model.a21 * beta + model.a22 * yaw_rate + force * car.front_length / car.yaw_inertia


@kernel
def follow_estimate(model: SingleTrack, car: CarModel, situation: Situation) -> None:
    """The model on the secant stiffnesses, which gives the tyre forces that act now."""
    estimate = situation.estimate
    front = max(estimate.stiffness_front, LEAST_STIFFNESS * car.stiffness_front)
    rear = max(estimate.stiffness_rear, LEAST_STIFFNESS * car.stiffness_rear)
    linearise(model, car, estimate.vx, front, rear)
    set_rates(model, car, estimate.vx, front, estimate.beta, estimate.yaw_rate, situation.measured.steer)


@kernel
def weight_for(model: SingleTrack, bandwidth: float) -> float:
    """The weight of the yaw-rate error, rad/s, at which optimal feedback adds `bandwidth` to the tyres' damping."""
    return math.sqrt(bandwidth * (bandwidth + 2.0 * abs(model.a22)))


@kernel
def advance(model: SingleTrack, beta_rate: float, yaw_acceleration: float, step: float) -> None:
    """The states' change over a step that starts at these rates, by the trapezoidal rule: stable at any speed."""
    half = 0.5 * step
    first = 1.0 - half * model.a11
    second = 1.0 - half * model.a22
    scale = step / (first * second - half * half * model.a12 * model.a21)
    model.beta_change = scale * (second * beta_rate + half * model.a12 * yaw_acceleration)
    model.yaw_rate_change = scale * (first * yaw_acceleration + half * model.a21 * beta_rate)
