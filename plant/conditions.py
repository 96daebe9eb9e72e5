"""The tables of a scenario that the plant reads. The controller is told none of this."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.settings import Settings, merge
from yawline.plant.chassis import Model
from yawline.plant.keys import quantity
from yawline.plant.manoeuvre import Driver
from yawline.plant.road import MAX_PATCHES, MAX_PULSES, Patch, Pulse

Scale = Annotated[float, Field(strict=True, ge=0.05, le=3)]
Celsius = Annotated[float, Field(strict=True, ge=-40, le=200)]


class Start(Settings):
    speed: float = quantity("m/s", "forward speed; negative in reverse", -30, 150, default=0.0)
    y: float = quantity("m", "offset to the left", -1000, 1000, default=0.0)
    heading_deg: float = quantity("deg", "heading", -360, 360, default=0.0)
    beta_deg: float = quantity("deg", "sideslip", -80, 80, default=0.0)
    yaw_rate: float = quantity("rad/s", "yaw rate", -10, 10, default=0.0)


class Road(Settings):
    """A plane, tilted in the fixed axes x and y."""

    mu: float = quantity("", "friction as a share of the tyres' dry grip", 0.02, 2, default=1.0)
    wheel_scale: list[Scale] = Field(
        default=[1.0] * 4, min_length=4, max_length=4, description="scales mu at FL, FR, RL, RR"
    )
    patches: list[Patch] = Field(
        default=[], max_length=MAX_PATCHES, description="rectangles with another mu; the last wins"
    )
    grade: float = quantity("", "rise over run along x; 0.1 is 10 % uphill", -1, 1, default=0.0)
    bank_deg: float = quantity("deg", "tilt about x, positive with the left side high", -45, 45, default=0.0)

    @model_validator(mode="after")
    def _has_area(self) -> Self:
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
    """How the real tyres differ from the vehicle file."""

    stiffness: float = quantity("", "scales every tyre's stiffness", 0.2, 3, default=1.0)
    stiffness_front: float = quantity("", "scales the front tyres' stiffness", 0.2, 3, default=1.0)
    stiffness_rear: float = quantity("", "scales the rear tyres' stiffness", 0.2, 3, default=1.0)
    grip_front: float = quantity("", "scales the front tyres' grip", 0.2, 3, default=1.0)
    grip_rear: float = quantity("", "scales the rear tyres' grip", 0.2, 3, default=1.0)
    temperature_c: list[Celsius] | None = Field(
        default=None, min_length=4, max_length=4, description="one, or FL, FR, RL, RR"
    )

    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("temperature_c"), int | float):
            return {**table, "temperature_c": [table["temperature_c"]] * 4}
        return table


class Sensor(Settings):
    """Sizes are in the signal's own SI unit."""

    noise: float = quantity("", "standard deviation of each sample", 0, 1000)
    bias: float = quantity("", "constant offset", -1000, 1000)
    bias_spread: float = quantity("", "standard deviation of a further offset, drawn once a run", 0, 1000, default=0.0)
    resolution: float = quantity("", "size of one count; 0 for none", 0, 1000)
    delay: float = quantity("s", "age of a sample when it is sent", 0, 0.1)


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
