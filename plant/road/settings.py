"""A scenario's [road] table."""

import itertools
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from yawline.numerics.setting_fields import quantity
from yawline.numerics.settings import Settings
from yawline.plant.road.surroundings import MAX_PATCHES, Patch
from yawline.plant.road.terrain import MAX_BUMPS, MAX_STATIONS, Bump

Scale = Annotated[float, Field(strict=True, ge=0.05, le=3)]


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
