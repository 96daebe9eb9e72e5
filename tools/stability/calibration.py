"""The map of diamonds that the controller can take its stability index from."""

import itertools
import math

import numpy as np

from yawline.controller.design.diamonds import Diamonds, MappedCar
from yawline.controller.diamonds import NUMBERS, SPEEDS, STEERS
from yawline.hil.setup.car_model import car_model
from yawline.numerics.scalar import GRAVITY
from yawline.plant.handling.region import find_region, to_diagonals
from yawline.plant.handling.single_track import SingleTrack
from yawline.tools.stability.subject import Subject

ROADS = (0.25, 0.6, 1.0)  # road.mu
PULLS = (-0.6, -0.25, 0.0, 0.25)
SMALL_ANGLE = 0.25  # rad; at a speed where the limit takes more kinematic steer, the single-track model is too rough
SHORT_OF_THE_FOLD = 0.95
CLOSE_ENOUGH = 0.99
SHORTER = 0.8


def map_diamonds(subject: Subject) -> Diamonds:
    """It needs no grade: the accelerometer feels a slope as the acceleration that moves the same load."""
    car, told = subject.car, car_model(subject.run.vehicle)
    slowest = math.sqrt(car.wheelbase * told.grip * GRAVITY / SMALL_ANGLE)
    speeds = _rounded(np.geomspace(slowest, max(car.top_speed, 1.5 * slowest), SPEEDS).tolist())
    cells = [
        _cell(car.at(speed, 0.0, 0.0, pull * mu * told.grip * GRAVITY, mu), car.lock)
        for speed, mu, pull in itertools.product(speeds, ROADS, PULLS)
    ]
    return Diamonds(
        car=MappedCar(**{name: float(getattr(told, name)) for name in MappedCar.model_fields}),
        speeds=speeds,
        frictions=_rounded([mu * told.grip for mu in ROADS]),
        pulls=list(PULLS),
        reach=_rounded([reach for reach, _ in cells]),
        diamonds=[_rounded(diamond) for _, diamonds in cells for diamond in diamonds],
    )


def _cell(car: SingleTrack, lock: float) -> tuple[float, list[list[float]]]:
    """The reach ends just before the region does, or where the front axle slides."""
    if _diamond(car, 0.0):
        kinematic = (car.front_length + car.rear_length) * car.most_yaw_rate / car.speed
        reach, beyond = 0.0, min(kinematic + car.sliding_slip, lock)
        for _ in range(16):
            if reach > CLOSE_ENOUGH * beyond:  # the nearer the fold, the longer a trial takes
                break
            middle = (reach + beyond) / 2
            reach, beyond = (middle, beyond) if _diamond(car, middle) else (reach, middle)
        reach *= SHORT_OF_THE_FOLD
        while reach > 1e-6:
            diamonds = [_diamond(car, steer) for steer in np.linspace(0.0, reach, STEERS)]
            if all(diamonds):
                return reach, diamonds
            reach *= SHORTER
    return 0.0, [[0.0] * NUMBERS] * STEERS


def _diamond(car: SingleTrack, steer: float) -> list[float]:
    """Empty where there is none."""
    car.steer = steer
    region = find_region(car)
    return [*region.centre, *to_diagonals(region).flat] if region.exists else []


def _rounded(values: list[float]) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
