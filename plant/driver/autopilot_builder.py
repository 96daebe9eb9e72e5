"""What the automated driver believes of the car, and the lane changes that it agrees to."""

import math

import numpy as np

from yawline.numerics.errors import InputError
from yawline.plant.driver.autopilot import LEAST_SPEED, SteeringMpc
from yawline.plant.driver.settings import Autopilot, Driver, LaneChange, PathInput
from yawline.plant.handling.car import HandlingCar
from yawline.plant.handling.region import find_region, region_index
from yawline.plant.handling.single_track import SingleTrack
from yawline.plant.handling.steady import steady_turns
from yawline.plant.road.settings import Road
from yawline.plant.vehicle import Vehicle

PEAK_BEND = 10 / math.sqrt(3)  # of the quintic from 0 to 1


def build_autopilot(vehicle: Vehicle, autopilot: Autopilot, road: Road, speed: float) -> SteeringMpc:
    car = _believed_car(vehicle, autopilot, road, speed)
    return SteeringMpc(enabled=True, lag=autopilot.steering_lag, steering_ratio=vehicle.steering.ratio, car=car)


def agreed_path(vehicle: Vehicle, driver: Driver, road: Road, speed: float) -> PathInput:
    """The path without the lane changes that the automated driver vetoes."""
    path, autopilot = driver.path, driver.autopilot
    if autopilot is None or not autopilot.veto or not path.changes:
        return path
    car = _believed_car(vehicle, autopilot, road, speed)
    region = find_region(car)

    def stays_inside(change: LaneChange) -> bool:
        # A turn that an axle cannot hold has no sideslip, and so fails too.
        turns = steady_turns(car, np.linspace(0, PEAK_BEND * change.offset * (car.speed / change.length) ** 2, 20))
        return bool(np.all(region_index(region, turns.beta, turns.yaw_rate) < 1))

    # Later changes start from the lane that this one leads to, so they go with it.
    agreed = next((index for index, change in enumerate(path.changes) if not stays_inside(change)), len(path.changes))
    return path.model_copy(update={"changes": path.changes[:agreed]})


def _believed_car(vehicle: Vehicle, autopilot: Autopilot, road: Road, speed: float) -> SingleTrack:
    if speed < LEAST_SPEED:
        raise InputError(f"driver.autopilot: its maps are made for start.speed. Start at {LEAST_SPEED:g} m/s or more.")
    told = {"grade": road.grade, "mu": road.mu} if autopilot.maps == "road" else {}
    return HandlingCar(vehicle).at(speed, **told)
