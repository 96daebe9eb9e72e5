"""Inertia feedforward (Masoero 2025, 7-8): the car answers the steering as if its yaw inertia were smaller.

A linear single-track model with the smaller inertia runs alongside; Mz = (Jz - Jz_desired) dr/dt of that model.
"""

from yawline.controller.car import CarModel
from yawline.controller.laws.single_track import SingleTrack, advance, linearise, set_rates
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import dead_zone

MOST_OVERSTEER = 0.75  # the model's yaw gain stays within 1 / (1 - this) of a neutral car's
TOLERANCE_TIME = 0.1  # s; an acceleration that takes longer to cross the tolerance is not worth helping


@record
class FeedforwardState:
    started: bool = field("", "the model has been set to the car's state")
    beta: float = field("rad", "the model's sideslip")
    yaw_rate: float = field("rad/s", "the model's yaw rate")


@kernel
def feedforward(
    inertia_share: float, state: FeedforwardState, model: SingleTrack, car: CarModel, situation: Situation
) -> float:
    speed = situation.estimate.vx
    if not state.started:
        state.started = True
        state.beta = situation.estimate.beta
        state.yaw_rate = situation.estimate.yaw_rate
    # An oversteering model would run away above its critical speed.
    front = car.stiffness_front
    length = car.front_length + car.rear_length
    energy = car.mass * speed * speed
    least = energy * car.front_length * front / (MOST_OVERSTEER * length * length * front + energy * car.rear_length)
    linearise(model, car, speed, front, max(car.stiffness_rear, least))
    set_rates(model, car, speed, front, state.beta, state.yaw_rate, situation.measured.steer)
    model.a21 /= inertia_share
    model.a22 /= inertia_share
    advance(model, model.beta_rate, model.yaw_acceleration / inertia_share, situation.step)
    state.beta += model.beta_change
    state.yaw_rate += model.yaw_rate_change
    acceleration = dead_zone(model.yaw_rate_change / situation.step, situation.reference.tolerance / TOLERANCE_TIME)
    return (1.0 - situation.stability.weight) * (1.0 - inertia_share) * car.yaw_inertia * acceleration
