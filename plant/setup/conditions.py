"""The tables of a scenario that the plant reads. The controller is told none of this."""

import itertools
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import quantity
from yawline.numerics.settings import Settings, merge
from yawline.plant.chassis.records import Model
from yawline.plant.driver.settings import Driver
from yawline.plant.road.surroundings import MAX_PATCHES, MAX_PULSES, Patch, Pulse
from yawline.plant.road.terrain import MAX_BUMPS, MAX_STATIONS, Bump

Scale = Annotated[float, Field(strict=True, ge=0.05, le=3)]
RadiusScale = Annotated[float, Field(strict=True, ge=0.7, le=1.3)]
Celsius = Annotated[float, Field(strict=True, ge=-40, le=200)]


class Start(Settings):
    speed: float = quantity("m/s", "forward speed; negative in reverse", -30, 150, default=0.0)
    y: float = quantity("m", "offset to the left", -1000, 1000, default=0.0)
    heading_deg: float = quantity("deg", "heading", -360, 360, default=0.0)
    beta_deg: float = quantity("deg", "sideslip", -80, 80, default=0.0)
    yaw_rate: float = quantity("rad/s", "yaw rate", -10, 10, default=0.0)


class Station(Settings):
    """The road's tilt at one place, in the direction of travel."""

    distance: float = quantity("m", "driven to get there", 0, 1e8)
    grade: float = quantity("", "rise over run; 0.1 is 10 % uphill", -1, 1, default=0.0)
    bank_deg: float = quantity("deg", "positive with the left side high", -45, 45, default=0.0)


class Road(Settings):
    """A plane, tilted in the fixed axes x and y, and what changes along the way that the car takes."""

    mu: float = quantity("", "friction as a share of the tyres' dry grip", 0.02, 2, default=1.0)
    wheel_scale: list[Scale] = Field(
        default=[1.0] * 4, min_length=4, max_length=4, description="scales mu at FL, FR, RL, RR"
    )
    patches: list[Patch] = Field(
        default=[], max_length=MAX_PATCHES, description="rectangles with another mu; the last wins"
    )
    grade: float = quantity("", "rise over run along x; 0.1 is 10 % uphill", -1, 1, default=0.0)
    bank_deg: float = quantity("deg", "tilt about x, positive with the left side high", -45, 45, default=0.0)
    undulation: float = quantity(
        "m", "in place of the plane, a random grade and bank up to those at this spacing", 0, 1e4, default=0.0
    )
    stations: list[Station] = Field(default=[], max_length=MAX_STATIONS, description="grade and bank along the way")
    roughness: Literal["smooth", "A", "B", "C", "D", "E"] = Field(default="smooth", description="class of ISO 8608")
    potholes: float = quantity("1/km", "random potholes, each under one side", 0, 200, default=0.0)
    pothole_depth: float = quantity("m", "the deepest of them", 0, 0.2, default=0.04)
    bumps: list[Bump] = Field(default=[], max_length=MAX_BUMPS, description="kerbs and potholes at given places")

    @property
    def uneven(self) -> bool:
        return self.roughness != "smooth" or self.potholes > 0 or bool(self.bumps)

    @model_validator(mode="after")
    def _can_be_laid(self) -> Self:
        if self.undulation and self.stations:
            raise ValueError("undulation and stations both shape the road. Keep one of them.")
        if 0 < self.undulation < 10:
            raise ValueError("undulation: hills are at least 10 m apart. For shorter waves, use roughness.")
        if any(later.distance < early.distance + 1 for early, later in itertools.pairwise(self.stations)):
            raise ValueError("stations: each lies 1 m or more beyond the one before. Put them in order.")
        for index, patch in enumerate(self.patches):
            if patch.x_min >= patch.x_max or patch.y_min >= patch.y_max:
                raise ValueError(f"patch {index} is empty. Put each minimum below its maximum.")
        return self


class Payload(Settings):
    """One of the vehicle's load cases, and a point mass on top of it."""

    case: str | None = Field(default=None, description="the name of one of the vehicle's load_cases")
    mass: float = quantity("kg", "added mass", 0, 50_000, default=0.0)
    share: float = quantity("", "more added mass, as a share of the vehicle's", 0, 2, default=0.0)
    x: float = quantity("m", "its place ahead of the centre of gravity", -10, 10, default=0.0)
    y: float = quantity("m", "its place to the left of the centre of gravity", -2, 2, default=0.0)
    z: float = quantity("m", "its place above the centre of gravity", -2, 3, default=0.0)


class Variation(Settings):
    """How the real car differs from its file."""

    stiffness: float = quantity("", "scales every tyre's stiffness", 0.2, 3, default=1.0)
    stiffness_front: float = quantity("", "scales the front tyres' stiffness", 0.2, 3, default=1.0)
    stiffness_rear: float = quantity("", "scales the rear tyres' stiffness", 0.2, 3, default=1.0)
    grip_front: float = quantity("", "scales the front tyres' grip", 0.2, 3, default=1.0)
    grip_rear: float = quantity("", "scales the rear tyres' grip", 0.2, 3, default=1.0)
    radius: list[RadiusScale] = Field(
        default=[1.0] * 4, min_length=4, max_length=4, description="scales the rolling radius: one, or FL, FR, RL, RR"
    )
    radius_spread: float = quantity("", "each radius is off by up to this share more, at random", 0, 0.1, default=0.0)
    steering_ratio: float = quantity("", "scales the steering ratio", 0.5, 2, default=1.0)
    steering_compliance_deg: float = quantity("deg", "more road-wheel angle lost at 1 g", 0, 10, default=0.0)
    roll_gradient: float = quantity("", "scales the body's roll in a corner", 0.2, 3, default=1.0)
    inertia: float = quantity("", "scales the inertias in yaw, roll and pitch", 0.5, 2, default=1.0)
    temperature_c: list[Celsius] | None = Field(
        default=None, min_length=4, max_length=4, description="one, or FL, FR, RL, RR"
    )

    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        single = [key for key in ("radius", "temperature_c") if isinstance(table.get(key), int | float)]
        return table | {key: [table[key]] * 4 for key in single}


class Sensor(Settings):
    """Sizes are in the signal's own SI unit."""

    noise: float = quantity("", "standard deviation of each sample", 0, 1000)
    bias: float = quantity("", "constant offset", -1000, 1000)
    bias_spread: float = quantity("", "standard deviation of a further offset, drawn once a run", 0, 1000, default=0.0)
    gain: float = quantity("", "reading over true value", 0.1, 10, default=1.0)
    rate: float | None = quantity("Hz", "its own sample rate, in place of sensors.rate", 10, 1e4, default=None)
    resolution: float = quantity("", "size of one count; 0 for none", 0, 1000)
    delay: float = quantity("s", "age of a sample when it is sent", 0, 0.1)


class Mounting(Settings):
    """Where the inertial unit sits, from the centre of gravity, and how it is turned against the body."""

    x: float = quantity("m", "ahead", -10, 10, default=0.0)
    y: float = quantity("m", "to the left", -2, 2, default=0.0)
    z: float = quantity("m", "above", -2, 3, default=0.0)
    roll_deg: float = quantity("deg", "left side up", -30, 30, default=0.0)
    pitch_deg: float = quantity("deg", "nose down", -30, 30, default=0.0)
    yaw_deg: float = quantity("deg", "nose to the left", -30, 30, default=0.0)


# Typical of the sensors of a production stability system after their end-of-line calibration.
_USUAL_SENSORS = {
    "steer_wheel": {"noise": 0.0009, "bias": 0.005, "resolution": 0.00175, "delay": 0.004},
    "yaw_rate": {"noise": 0.002, "bias": 0.003, "resolution": 0.0001, "delay": 0.004},
    "ax": {"noise": 0.05, "bias": 0.05, "resolution": 0.002, "delay": 0.004},
    "ay": {"noise": 0.05, "bias": -0.05, "resolution": 0.002, "delay": 0.004},
    "roll_rate": {"noise": 0.002, "bias": -0.002, "resolution": 0.0001, "delay": 0.004},
    "pitch_rate": {"noise": 0.002, "bias": 0.002, "resolution": 0.0001, "delay": 0.004},
    "wheel_speed": {"noise": 0.05, "bias": 0.0, "resolution": 0.02, "delay": 0.004},
    "brake_torque": {"noise": 1.0, "bias": 0.0, "resolution": 0.5, "delay": 0.002},
    "motor_torque": {"noise": 0.5, "bias": 0.0, "resolution": 0.25, "delay": 0.002},
}


class Sensors(Settings):
    noise_scale: float = quantity("", "scales all noise", 0, 100, default=1.0)
    bias_scale: float = quantity("", "scales all bias", -100, 100, default=1.0)
    delay: float = quantity("s", "added to every sensor's delay", 0, 0.15, default=0.0)
    rate: float | None = quantity(
        "Hz", "every sensor's sample rate; a sample is held until the next", 10, 1e4, default=None
    )
    mounting: Mounting = Field(default_factory=Mounting)
    steer_wheel: Sensor
    yaw_rate: Sensor
    ax: Sensor
    ay: Sensor
    roll_rate: Sensor
    pitch_rate: Sensor
    wheel_speed: Sensor
    brake_torque: Sensor
    motor_torque: Sensor

    @model_validator(mode="before")
    @classmethod
    def _over_the_usual(cls, table: Any) -> Any:
        return merge(_USUAL_SENSORS, table) if isinstance(table, dict) else table


class Conditions(Settings):
    model: Annotated[Model, BY_NAME] = Field(
        default=Model.FULL, description="full (15 degrees of freedom) or single-track"
    )
    start: Start = Field(default_factory=Start)
    driver: Driver = Field(default_factory=Driver)
    road: Road = Field(default_factory=Road)
    pulses: list[Pulse] = Field(
        default=[], max_length=MAX_PULSES, description="side forces and yaw moments from outside"
    )
    payload: Payload = Field(default_factory=Payload)
    variation: Variation = Field(default_factory=Variation)
    sensors: Sensors = Field(default_factory=lambda: Sensors.model_validate({}))
