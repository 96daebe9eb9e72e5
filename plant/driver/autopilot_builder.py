"""What the automated driver believes of the car, and the lane changes that it agrees to."""

import math

import numpy as np

from yawline.numerics.errors import InputError
from yawline.plant.driver.autopilot import LEAST_SPEED, SteeringMpc
from yawline.plant.driver.settings import Autopilot, LaneChange, PathInput
from yawline.plant.handling.car import HandlingCar
from yawline.plant.handling.region import find_region, region_index
from yawline.plant.handling.single_track import SingleTrack
from yawline.plant.handling.steady import steady_turns
from yawline.plant.setup.conditions import Conditions
from yawline.plant.vehicle import Vehicle

PEAK_BEND = 10 / math.sqrt(3)  # of the quintic from 0 to 1


def build_autopilot(vehicle: Vehicle, conditions: Conditions, autopilot: Autopilot) -> SteeringMpc:
    car = _believed_car(vehicle, conditions, autopilot)
    return SteeringMpc(enabled=True, lag=autopilot.steering_lag, steering_ratio=vehicle.steering.ratio, car=car)


def agreed_path(vehicle: Vehicle, conditions: Conditions) -> PathInput:
    """The path without the lane changes that the automated driver vetoes."""
    path, autopilot = conditions.driver.path, conditions.driver.autopilot
    if autopilot is None or not autopilot.veto or not path.changes:
        return path
    car = _believed_car(vehicle, conditions, autopilot)
    region = find_region(car)

    def stays_inside(change: LaneChange) -> bool:
        # A turn that an axle cannot hold has no sideslip, and so fails too.
        turns = steady_turns(car, np.linspace(0, PEAK_BEND * change.offset * (car.speed / change.length) ** 2, 20))
        return bool(np.all(region_index(region, turns.beta, turns.yaw_rate) < 1))

    # Later changes start from the lane that this one leads to, so they go with it.
    agreed = next((index for index, change in enumerate(path.changes) if not stays_inside(change)), len(path.changes))
    return path.model_copy(update={"changes": path.changes[:agreed]})


def _believed_car(vehicle: Vehicle, conditions: Conditions, autopilot: Autopilot) -> SingleTrack:
    speed, road = conditions.start.speed, conditions.road
    if speed < LEAST_SPEED:
        raise InputError(f"driver.autopilot: its maps are made for start.speed. Start at {LEAST_SPEED:g} m/s or more.")
    told = {"grade": road.grade, "mu": road.mu} if autopilot.maps == "road" else {}
    return HandlingCar(vehicle).at(speed, **told)
