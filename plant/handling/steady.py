"""Steady cornering: the handling diagram, the gains and the critical speed (Zebito 2025, 2.3-2.4)."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from yawline.plant.handling.axles import Floats, slips_for, slopes_at
from yawline.plant.handling.car import HandlingCar
from yawline.plant.handling.single_track import SingleTrack

HIGHEST_CRITICAL_SPEED = 1000.0  # m/s; beyond this a car is as good as neutral


@dataclass(frozen=True)
class SteadyTurns:
    """One entry for each lateral acceleration; NaN where an axle cannot give it. Angles are the road wheels'."""

    front_slip: Floats
    rear_slip: Floats
    front_stiffness: Floats  # tangent
    rear_stiffness: Floats
    understeer_gradient: Floats  # of the tangents
    steer: Floats
    beta: Floats
    yaw_rate: Floats


def most_ay(car: SingleTrack) -> float:
    """The steady lateral acceleration at which the first axle gives up."""
    held = min(np.max(car.front) / car.rear_length, np.max(car.rear) / car.front_length)
    return float(held * (car.front_length + car.rear_length) / car.mass)


def steady_turns(car: SingleTrack, accelerations: npt.ArrayLike) -> SteadyTurns:
    ay = np.asarray(accelerations, np.float64)
    wheelbase = car.front_length + car.rear_length
    front_mass, rear_mass = car.mass * car.rear_length / wheelbase, car.mass * car.front_length / wheelbase
    front_slip, rear_slip = slips_for(car.front, front_mass * ay), slips_for(car.rear, rear_mass * ay)
    front, rear = slopes_at(car.front, front_slip), slopes_at(car.rear, rear_slip)
    curvature = ay / car.speed**2
    with np.errstate(divide="ignore", invalid="ignore"):
        gradient = front_mass / front - rear_mass / rear
    steer, beta = wheelbase * curvature + front_slip - rear_slip, car.rear_length * curvature - rear_slip
    return SteadyTurns(front_slip, rear_slip, front, rear, gradient, steer, beta, ay / car.speed)


def linear_gains(car: SingleTrack) -> tuple[float, float, float]:
    """Steady yaw rate, lateral acceleration and sideslip per radian of road-wheel angle, in gentle driving."""
    turn, wheelbase = steady_turns(car, 0.0), car.front_length + car.rear_length
    steer_per_curvature = wheelbase + turn.understeer_gradient * car.speed**2
    beta = car.rear_length - car.mass * car.front_length / (wheelbase * turn.rear_stiffness) * car.speed**2
    yaw_rate, ay, sideslip = (float(gain / steer_per_curvature) for gain in (car.speed, car.speed**2, beta))
    return yaw_rate, ay, sideslip


def critical_speeds(
    car: HandlingCar, accelerations: npt.ArrayLike, grade: float = 0.0, ax: float = 0.0, mu: float = 1.0
) -> Floats:
    """The speed at which a steady turn of each lateral acceleration turns unstable; NaN where none does.

    Wings change the tyres with speed, so a car that has them is searched up to its top speed only.
    """
    speeds = np.geomspace(0.1, car.top_speed if any(car.downforce) else HIGHEST_CRITICAL_SPEED, 200)
    ay = np.atleast_1d(np.asarray(accelerations, np.float64))
    kinematic = car.wheelbase / speeds**2
    gradients = np.array([steady_turns(car.at(v, 0.0, grade, ax, mu), ay).understeer_gradient for v in speeds])
    found = np.full(len(ay), np.nan)
    for column, margin in enumerate(kinematic + gradients.T):
        for before in np.flatnonzero((margin[:-1] > 0.0) & (margin[1:] <= 0.0))[:1]:
            # Without wings the margin is linear in the kinematic term, so this is exact.
            pair = [before + 1, before]
            found[column] = np.sqrt(car.wheelbase / np.interp(0.0, margin[pair], kinematic[pair]))
    return found
