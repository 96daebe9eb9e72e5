"""The yaw moment of the tyres: Milliken's diagram, and what steering can add in a turn (Zebito 2025, 2.9)."""

import math

import numpy as np

from yawline.plant.handling.axles import Floats, forces_at
from yawline.plant.handling.single_track import SingleTrack
from yawline.plant.handling.steady import steady_turns

STEERING_ROOM = math.radians(5.0)  # at the road wheels, each way


def moment_grid(car: SingleTrack, betas: Floats, steers: Floats) -> tuple[Floats, Floats]:
    """Lateral acceleration and yaw moment, by sideslip (rows) and steer, at the yaw rate ay/V."""
    beta, steer = np.meshgrid(betas, steers, indexing="ij")
    ay, reach = np.zeros_like(beta), float(np.max(car.front) + np.max(car.rear)) / car.mass
    for _ in range(40):
        reach /= 2
        given, moment = _tyres(car, beta, ay / car.speed, steer)
        ay += reach * np.sign(given - ay)
    return ay, moment


def moment_from_steering(car: SingleTrack, accelerations: Floats) -> tuple[Floats, Floats]:
    """The least and the most yaw moment within `STEERING_ROOM` of each steady turn."""
    turns = steady_turns(car, accelerations)
    steers = turns.steer + np.linspace(-STEERING_ROOM, STEERING_ROOM, 101)[:, None]
    moment = _tyres(car, turns.beta, turns.yaw_rate, steers)[1]
    return moment.min(axis=0), moment.max(axis=0)


def _tyres(car: SingleTrack, beta: Floats, yaw_rate: Floats, steer: Floats) -> tuple[Floats, Floats]:
    front = forces_at(car.front, steer - beta - car.front_length * yaw_rate / car.speed)
    rear = forces_at(car.rear, car.rear_length * yaw_rate / car.speed - beta)
    return (front + rear) / car.mass, car.front_length * front - car.rear_length * rear
