"""What a study is about: a car, its road, the speed and turn at which it is drawn, and the grid of its map."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from yawline.hil.scenario import Run, resolve
from yawline.numerics.errors import InputError
from yawline.numerics.setting_fields import quantity
from yawline.numerics.settings import Settings, check, override
from yawline.plant.handling.car import HandlingCar
from yawline.plant.handling.single_track import SingleTrack
from yawline.plant.handling.steady import critical_speeds, most_ay, steady_turns

MAX_NODES = 200_000
USUAL_SPEED = 120 / 3.6  # m/s
SLOWEST = 3.0  # m/s
BEND = 0.5  # of the most lateral acceleration that is still stable


def _axis(meaning: str, default: list[float] | None = None) -> Any:
    return Field(default, min_length=1, max_length=1000, description=meaning)


class Grid(Settings):
    """The `map.` keys. Speeds and steering angles that are not given suit the car."""

    speeds: list[Annotated[float, Field(strict=True, ge=SLOWEST, le=150)]] | None = _axis("m/s")
    steers_deg: list[Annotated[float, Field(strict=True, ge=-1500, le=1500)]] | None = _axis("steering wheel, deg")
    grades: list[Annotated[float, Field(strict=True, ge=-1, le=1)]] = _axis("uphill", [-0.3, -0.2, -0.1, 0.0, 0.1])
    accelerations: list[Annotated[float, Field(strict=True, ge=-30, le=30)]] = _axis("m/s^2", [-4.0, -2.0, 0.0, 2.0])
    frictions: list[Annotated[float, Field(strict=True, ge=0.02, le=2)]] = _axis("road.mu", [0.2, 0.4, 0.6, 0.8, 1.0])
    toe: bool = Field(default=False, strict=True, description="count toe in the axle curves")

    @field_validator("speeds", "steers_deg", "grades", "accelerations", "frictions")
    @classmethod
    def _in_order(cls, values: list[float] | None) -> list[float] | None:
        return values and sorted(set(values))


class _Choices(Settings):
    speed: float | None = quantity("m/s", "the speed of the pictures", SLOWEST, 150, default=None)
    steer_deg: float | None = quantity("deg", "the steering-wheel angle of the turn", -1500, 1500, default=None)
    map: Grid = Field(default_factory=Grid)


@dataclass(frozen=True)
class Subject:
    """`steer` is the road-wheel angle of the turn. `axes` are speed, road-wheel angle, grade, ax and friction."""

    run: Run
    car: HandlingCar
    speed: float
    steer: float
    axes: tuple[list[float], ...]

    def at(self, **changes: float) -> SingleTrack:
        """The car driving straight at the study's speed on its road, but for the changes."""
        return self.car.at(**{"speed": self.speed, "grade": self.run.road.grade, "mu": self.run.road.mu} | changes)

    def wheel_deg(self, steer: Any) -> Any:
        """A road-wheel angle at the steering wheel."""
        return np.degrees(steer) * self.car.steering_ratio


def choose_subject(
    vehicle: str | Path | None,
    speed: float | None = None,
    steer_deg: float | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Subject:
    own = {key: value for key, value in (overrides or {}).items() if key.split(".")[0] == "map"}
    others = {key: value for key, value in (overrides or {}).items() if key not in own}
    choices = check(_Choices, override({"speed": speed, "steer_deg": steer_deg}, own), "stability")
    run = resolve({"name": "stability", "duration": 1.0}, vehicle, others)
    if "start.speed" in others:
        raise InputError("--set start.speed: a study has its own speed. Give it with --speed.")
    car = HandlingCar(run.vehicle, run, choices.map.toe)
    if speed is None:
        critical = critical_speeds(car, 0.0, run.road.grade, 0.0, run.road.mu)[0]
        speed = max(float(np.nanmin([USUAL_SPEED, 0.75 * car.top_speed, 0.75 * critical])), SLOWEST)
    straight = car.at(speed, 0.0, run.road.grade, 0.0, run.road.mu)
    if most_ay(straight) <= 0.0:
        raise InputError(f"{run.vehicle_name}: an axle lifts off at {speed:g} m/s. Lower --speed or road.grade.")
    usual = _usual_steer(straight, car.lock)
    per_deg = math.radians(1.0) / car.steering_ratio
    if steer_deg is not None and abs(steer_deg) * per_deg > car.lock:
        raise InputError(f"--steer-deg: the steering wheel stops at {car.lock / per_deg:.0f} deg. Give less.")

    grid = choices.map
    speeds = grid.speeds or np.linspace(max(0.1 * car.top_speed, SLOWEST), max(car.top_speed, 2 * SLOWEST), 10).tolist()
    steers = [angle * per_deg for angle in grid.steers_deg or ()]
    steers = steers or [0.0, *np.geomspace(usual / 4, min(8 * usual, car.lock), 9).tolist()]
    axes = speeds, steers, grid.grades, grid.accelerations, grid.frictions
    if (nodes := math.prod(map(len, axes))) > MAX_NODES:
        raise InputError(f"--set map: {nodes:,} nodes are more than the limit of {MAX_NODES:,}. Shorten an axis.")
    return Subject(run, car, speed, usual if steer_deg is None else steer_deg * per_deg, axes)


def _usual_steer(straight: SingleTrack, lock: float) -> float:
    ay = np.linspace(0.0, most_ay(straight), 200, endpoint=False)
    steers = steady_turns(straight, ay).steer
    steer = float(steers[int(BEND * steers.argmax())])
    # Above its critical speed a car has no stable turn, so take the kinematic angle.
    kinematic = BEND * ay[-1] * (straight.front_length + straight.rear_length) / straight.speed**2
    return min(steer if steer > 0.0 else float(kinematic), 0.5 * lock)
