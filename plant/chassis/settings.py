"""What a scenario says of the car itself: how it starts, what it carries, and how it differs from its file."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import quantity
from yawline.numerics.settings import Settings
from yawline.plant.chassis.records import Model

RadiusScale = Annotated[float, Field(strict=True, ge=0.7, le=1.3)]
Celsius = Annotated[float, Field(strict=True, ge=-40, le=200)]


class Start(Settings):
    speed: float = quantity("m/s", "forward speed; negative in reverse", -30, 150, default=0.0)
    y: float = quantity("m", "offset to the left", -1000, 1000, default=0.0)
    heading_deg: float = quantity("deg", "heading", -360, 360, default=0.0)
    beta_deg: float = quantity("deg", "sideslip", -80, 80, default=0.0)
    yaw_rate: float = quantity("rad/s", "yaw rate", -10, 10, default=0.0)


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


class ChassisConditions(Settings):
    model: Annotated[Model, BY_NAME] = Field(
        default=Model.FULL, description="full (15 degrees of freedom) or single-track"
    )
    payload: Payload = Field(default_factory=Payload)
    variation: Variation = Field(default_factory=Variation)
