"""The file of diamonds. Its content travels with the tuning, so that a run can be repeated without the file."""

import itertools
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from yawline.controller.car import CarModel
from yawline.controller.diamonds import CELLS, FRICTIONS, NUMBERS, PULLS, SPEEDS, STEERS, DiamondMap
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Settings, check, read_table

SAME_CAR = 0.05  # the most by which a figure of the car may differ from that which the map was made for
Number = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e9)]


def _exactly(count: int) -> Any:
    return Field(min_length=count, max_length=count, description="as `yawline stability` wrote it")


class MappedCar(Settings):
    """Fields of `CarModel`."""

    mass: Positive
    yaw_inertia: Positive
    front_length: Positive
    rear_length: Positive
    cg_height: Positive
    stiffness_front: Positive
    stiffness_rear: Positive
    grip: Positive


class Diamonds(Settings):
    """The fields of `DiamondMap`, and the car that they belong to. `file` stands for all of them."""

    car: MappedCar
    speeds: list[Positive] = _exactly(SPEEDS)
    frictions: list[Positive] = _exactly(FRICTIONS)
    pulls: list[Number] = _exactly(PULLS)
    reach: list[Annotated[Number, Field(ge=0)]] = _exactly(CELLS)
    diamonds: list[Annotated[list[Number], _exactly(NUMBERS)]] = _exactly(CELLS * STEERS)

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, table: Any) -> Any:
        if not isinstance(table, dict | cls) or (isinstance(table, dict) and not table.keys() & {"file", "car"}):
            raise ValueError('name the map as controller.diamonds.file = "DIR/diamonds.toml".')
        if not isinstance(table, dict) or "file" not in table:
            return table
        path = Path(str(table["file"]))
        content = read_table(path)
        if "car" not in content or "file" in content:
            raise ValueError(f"{path}: not a map of diamonds. Name the diamonds.toml of `yawline stability`.")
        check(cls, content, path)
        return {key: value for key, value in table.items() if key != "file"} | content

    @model_validator(mode="after")
    def _axes_rise(self) -> Self:
        for name in ("speeds", "frictions", "pulls"):
            if any(later <= earlier for earlier, later in itertools.pairwise(getattr(self, name))):
                raise ValueError(f"{name} must rise. Make the map again with `yawline stability`.")
        return self


def design_diamonds(car: CarModel, given: Diamonds | None) -> DiamondMap:
    if given is None:
        return DiamondMap()
    for name, mapped in given.car:
        if abs(getattr(car, name) / mapped - 1) > SAME_CAR:
            raise InputError(
                f"controller.diamonds: made for a car whose {name} is {mapped:.5g}, not {getattr(car, name):.5g}. "
                "Make this vehicle's own with `yawline stability`."
            )
    return DiamondMap(**given.model_dump(exclude={"car"}))
