"""What the MPC expects over its horizon: the car left alone, and the effect of a step in the moment."""

import math

from yawline.controller.car import CarModel
from yawline.controller.laws.single_track import LEAST_STIFFNESS, SingleTrack, advance, follow_estimate, linearise
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp

HORIZON = 20


@record
class Response:
    beta: Array[float] = field("rad", "change of sideslip by the end of each interval", shape=HORIZON)
    yaw_rate: Array[float] = field("rad/s", "change of yaw rate by the end of each interval", shape=HORIZON)


@kernel
def relinearise(model: SingleTrack, car: CarModel, situation: Situation) -> None:
    """The rates from the forces that act now, and the state matrix from the slopes of the axle curves there."""
    follow_estimate(model, car, situation)
    front = _tangent(situation.estimate.stiffness_front, car.stiffness_front)
    rear = _tangent(situation.estimate.stiffness_rear, car.stiffness_rear)
    linearise(model, car, situation.estimate.vx, front, rear)


@kernel
def respond(
    response: Response, model: SingleTrack, interval: float, lag: float, applied: float, commanded: float
) -> None:
    """The model's path while the actuators' yaw acceleration goes from `applied` to `commanded` with their lag."""
    kept = math.exp(-interval / lag)
    remainder = (applied - commanded) * (1.0 - kept) * lag / interval  # its mean over the interval
    beta = 0.0
    yaw_rate = 0.0
    for k in range(HORIZON):
        beta_rate = model.beta_rate + model.a11 * beta + model.a12 * yaw_rate
        acceleration = model.yaw_acceleration + model.a21 * beta + model.a22 * yaw_rate
        advance(model, beta_rate, acceleration + commanded + remainder, interval)
        beta += model.beta_change
        yaw_rate += model.yaw_rate_change
        remainder *= kept
        response.beta[k] = beta
        response.yaw_rate[k] = yaw_rate


@kernel
def _tangent(secant: float, nominal: float) -> float:
    """Exact for the axle curve F = Fs alpha / (|alpha| + h)."""
    return max(secant * clamp(secant / nominal, 0.0, 1.0), LEAST_STIFFNESS * nominal)
