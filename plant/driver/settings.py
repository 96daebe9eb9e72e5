"""The scenario's [driver] tables: how the car is steered, how fast it goes, and along which path."""

import itertools
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import LONGEST_TIME, named_file, quantity
from yawline.numerics.settings import Settings
from yawline.plant.driver.controls import TRACE_POINTS, SteeringKind
from yawline.plant.driver.trace_file import read_columns

Number = Annotated[float, Field(strict=True, ge=-LONGEST_TIME, le=LONGEST_TIME)]


def _series(meaning: str) -> Any:
    return Field(default_factory=list, max_length=TRACE_POINTS, description=meaning)


def _with_file(table: Any, keys: dict[str, str]) -> Any:
    """A table whose `file` is replaced by that CSV file's columns, so that a resolved run needs no other file."""
    path = named_file(table)
    if path is None:
        return table
    columns = read_columns(path, tuple(keys), TRACE_POINTS)
    return {**{k: v for k, v in table.items() if k != "file"}, **dict(zip(keys.values(), columns, strict=True))}


def _check_trace(times: list[float], values: list[float], name: str) -> None:
    if len(times) != len(values):
        raise ValueError(f"times has {len(times)} entries and {name} has {len(values)}. Give one for each time.")
    for earlier, later in itertools.pairwise(times):
        if later <= earlier:
            raise ValueError(f"times must rise, but {later:g} follows {earlier:g}. Put them in order.")


class SteeringInput(Settings):
    """Angles are the steering wheel's, positive to the left."""

    kind: Annotated[SteeringKind, BY_NAME] = Field(default=SteeringKind.NONE, description="the shape of the input")
    start: float = quantity("s", "when it begins", 0, LONGEST_TIME, default=0.0)
    amplitude_deg: float | None = quantity("deg", "its size", -1500, 1500, default=None)
    lateral_acceleration: float | None = quantity(
        "m/s^2", "without amplitude_deg, the size that gives this on the linear car", -50, 50, default=None
    )
    rate_deg: float = quantity("deg/s", "steering rate of a step or a ramp", 0.01, 1e5, default=500.0)
    frequency: float = quantity("Hz", "frequency of a sine; first frequency of a sweep", 0.001, 20, default=0.5)
    end_frequency: float = quantity("Hz", "last frequency of a sweep", 0.001, 20, default=3.0)
    cycles: float = quantity("", "periods of a sine", 0.01, 1e6, default=1.0)
    duration: float | None = quantity("s", "length of a sweep, step or ramp", 0.001, LONGEST_TIME, default=None)
    dwell: float = quantity("s", "pause at the second peak of a sine with dwell", 0, 60, default=0.5)
    times: list[Number] = _series("times of a table, s after start")
    angles_deg: list[Number] = _series("angles of a table, deg")

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, table: Any) -> Any:
        read = _with_file(table, {"t": "times", "steer_wheel_deg": "angles_deg"})
        return table if read is table else {**read, "kind": "table"}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        _check_trace(self.times, self.angles_deg, "angles_deg")
        sized = self.amplitude_deg is not None or self.lateral_acceleration is not None
        if self.kind == SteeringKind.NONE and (sized or self.times):
            raise ValueError('there is an input, but its kind is "none". Set kind, or remove the input.')
        if self.kind == SteeringKind.TABLE and not self.times:
            raise ValueError("the table is empty. Give times and angles_deg, or file.")
        if self.kind not in (SteeringKind.NONE, SteeringKind.TABLE, SteeringKind.PATH) and not sized:
            raise ValueError("the input has no size. Give amplitude_deg or lateral_acceleration.")
        if self.kind == SteeringKind.SWEEP and self.duration is None:
            raise ValueError("a sweep has to end. Give duration.")
        return self


class SpeedInput(Settings):
    """The driver holds the starting speed until both `start` and `distance` are reached."""

    start: float = quantity("s", "when the change begins", 0, LONGEST_TIME, default=0.0)
    distance: float = quantity("m", "distance driven before it begins", 0, 1e8, default=0.0)
    target: float | None = quantity("m/s", "speed to go to; negative in reverse", -30, 150, default=None)
    acceleration: float = quantity("m/s^2", "size of the acceleration or braking on the way", 0.001, 50, default=3.0)
    lateral_acceleration: float | None = quantity(
        "m/s^2", "slow down for the path's bends to keep below this", 0.1, 50, default=None
    )
    throttle: float | None = quantity("", "hold the throttle here instead; 0 coasts", 0, 1, default=None)
    brake: float | None = quantity("", "hold the brake pedal here instead", 0, 1, default=None)
    times: list[Number] = _series("times of a table of speeds, s after the change begins")
    speeds: list[Number] = _series("speeds of that table, m/s")

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, table: Any) -> Any:
        return _with_file(table, {"t": "times", "vx": "speeds"})

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        _check_trace(self.times, self.speeds, "speeds")
        if (self.target is not None) + bool(self.times) + self.holds_pedals > 1:
            raise ValueError("target, a table of speeds and fixed pedals exclude each other. Keep one of them.")
        return self

    @property
    def holds_pedals(self) -> bool:
        return self.throttle is not None or self.brake is not None


class LaneChange(Settings):
    start: float = quantity("m", "where it begins", 0, 10_000)
    length: float = quantity("m", "distance that it takes", 1, 2000)
    offset: float = quantity("m", "how far it moves to the left", -50, 50, default=3.6)


class PathInput(Settings):
    """A built-in course starts at the origin, along x. Given points start where they say."""

    kind: Literal[
        "straight", "circle", "figure-eight", "slalom", "iso3888-1", "iso3888-2", "lap", "lanes", "points"
    ] = Field(default="straight", description="the course")
    lead_in: float = quantity("m", "straight before the course", 0, 2000, default=30.0)
    mirrored: bool = Field(default=False, description="turn right first", strict=True)
    radius: float = quantity("m", "radius of a circle or a figure of eight", 1, 2000, default=40.0)
    laps: int = quantity("", "turns on each circle of a figure of eight", 1, 10, default=2)
    spacing: float = quantity("m", "distance between slalom cones", 1, 200, default=18.0)
    cones: int = quantity("", "number of slalom cones", 1, 100, default=8)
    clearance: float = quantity("m", "gap between the car's side and a slalom cone", 0, 5, default=0.25)
    scale: float = quantity("", "size of the built-in lap", 0.1, 20, default=1.0)
    x: list[Number] = _series("x of each point, m")
    y: list[Number] = _series("y of each point, m")
    closed: bool = Field(default=False, description="the points form a loop", strict=True)
    changes: list[LaneChange] = Field(default=[], max_length=100, description="the lane changes of 'lanes'")

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, table: Any) -> Any:
        read = _with_file(table, {"x": "x", "y": "y"})
        return table if read is table else {**read, "kind": "points"}

    @model_validator(mode="after")
    def _has_points(self) -> Self:
        if self.kind == "points" and (len(self.x) != len(self.y) or len(set(zip(self.x, self.y, strict=True))) < 3):
            raise ValueError("a path needs three or more different points. Give x and y of the same length, or file.")
        if self.kind != "points" and (self.x or self.y):
            raise ValueError('x and y are only read for kind = "points". Set that, or remove them.')
        if self.changes and self.kind != "lanes":
            raise ValueError('changes are only read for kind = "lanes". Set that, or remove them.')
        if any(later.start < early.start + early.length for early, later in itertools.pairwise(self.changes)):
            raise ValueError("a lane change begins before the one ahead of it has ended. Move its start.")
        return self


class Autopilot(Settings):
    """With this table, a steering MPC follows the path in place of the human driver."""

    steering_lag: float = quantity("s", "time constant of the steering", 0, 2, default=0.2)
    maps: Literal["road", "flat"] = Field(
        default="road", description="axle curves for this road's grade and friction, or for a flat, dry one"
    )
    veto: bool = Field(default=True, description="refuse a lane change that would leave the stable region", strict=True)


class Driver(Settings):
    steering: SteeringInput = Field(default_factory=SteeringInput)
    speed: SpeedInput = Field(default_factory=SpeedInput)
    path: PathInput = Field(default_factory=PathInput)
    autopilot: Autopilot | None = None
    lag: float = quantity("s", "time constant of the hands when following a path", 0, 1, default=0.06)
    preview: float = quantity("s", "look-ahead for correcting a path error; less is tighter", 0.2, 5, default=0.7)

    @model_validator(mode="after")
    def _follows_its_path(self) -> Self:
        if self.path.kind != "straight" and self.steering.kind == SteeringKind.NONE:
            raise ValueError('there is a path, but nobody steers. Set steering.kind = "path".')
        if self.autopilot is not None and self.steering.kind != SteeringKind.PATH:
            raise ValueError('the autopilot only follows a path. Set steering.kind = "path".')
        return self
