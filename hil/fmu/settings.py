"""A scenario's `[plant]` table, which is also the content of an FMU's map."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from yawline.dbc.signals import WHEEL_NAMES
from yawline.numerics.errors import InputError
from yawline.numerics.setting_fields import quantity
from yawline.numerics.settings import Settings, Table, flatten, merge, override, read_table, suggest
from yawline.numerics.tables.units import UNITS, usual_spelling

_UNITS = UNITS | {"force": {"N": 1.0, "kN": 1000.0}}


def at_wheels(stem: str) -> list[str]:
    return [f"{stem}_{wheel}" for wheel in WHEEL_NAMES]


# Each with its quantity.
INPUTS = {"start_speed": "speed", "steer_wheel": "angle", "steer": "angle"}
INPUTS |= dict.fromkeys((*at_wheels("brake_torque"), *at_wheels("motor_torque"), "drive_torque"), "torque")
INPUTS |= dict.fromkeys(("throttle", "brake_pedal", "mu", *at_wheels("mu")), "ratio")
OUTPUTS = {"vx": "speed", "vy": "speed"} | dict.fromkeys(("yaw_rate", *at_wheels("wheel_speed")), "angular rate")
NEEDED_OUTPUTS = tuple(OUTPUTS)
OUTPUTS |= {"ax": "acceleration", "ay": "acceleration", "x": "length", "y": "length"}
OUTPUTS |= dict.fromkeys(("heading", "roll", "pitch", *at_wheels("slip_angle")), "angle")
OUTPUTS |= dict.fromkeys(("roll_rate", "pitch_rate"), "angular rate")
OUTPUTS |= dict.fromkeys(at_wheels("slip_ratio"), "ratio") | dict.fromkeys(at_wheels("load"), "force")
POSE = ("x", "y", "heading")


def units_of(name: str) -> dict[str, float]:
    return _UNITS[(INPUTS | OUTPUTS)[name]]


def _listed(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(re.sub(r"_[fr][lr]$", "_WHEEL", name) for name in names))


class Variable(Settings):
    """ours = sign * scale * the FMU's * unit, for inputs too."""

    source: str = Field(description="the FMU's variable; NAME[1] is the first element of an array")
    unit: str | None = Field(default=None, description="its unit; by default what the FMU says, or else SI")
    sign: Literal[1, -1] = Field(default=1, description="-1 where it runs against ISO 8855")
    scale: float = Field(default=1.0, gt=0.0, description="a further factor, such as N m a bar")


Variables = dict[str, Annotated[Variable, BeforeValidator(lambda v: {"source": v} if isinstance(v, str) else v)]]


class FmuPlant(Settings):
    fmu: str = Field(description="an FMU for co-simulation, of FMI 2 or 3")
    step: float = quantity("s", "from one exchange with it to the next", 0.001, 0.02, default=0.001)
    timeout: float = quantity("s", "of the wall clock, after which a step has hung", 0.1, 3600, default=10.0)
    inputs: Variables = Field(description=f"by our names: {_listed(INPUTS)}")
    outputs: Variables = Field(description=f"by our names: {_listed(OUTPUTS)}")
    parameters: dict[str, bool | int | float | str] = Field(default={}, description="start values, by its names")

    @field_validator("parameters", mode="before")
    @classmethod
    def _with_dotted_names(cls, table: Any) -> Any:
        return flatten(table) if isinstance(table, dict) else table

    @field_validator("inputs", "outputs")
    @classmethod
    def _are_ours(cls, variables: Variables, info: ValidationInfo) -> Variables:
        known = INPUTS if info.field_name == "inputs" else OUTPUTS
        for name, variable in variables.items():
            if name not in known:
                raise ValueError(f"{name}: unknown signal. {suggest(name, known)}")
            if variable.unit is not None and usual_spelling(variable.unit, units_of(name)) is None:
                raise ValueError(f"{name}: '{variable.unit}' is no unit of it. {suggest('', units_of(name))}")
        return variables

    @model_validator(mode="after")
    def _makes_a_car(self) -> Self:
        if missing := [name for name in NEEDED_OUTPUTS if name not in self.outputs]:
            raise ValueError(f"outputs: the sensors need {', '.join(missing)}. Map them.")
        if 0 < len(self.outputs.keys() & POSE) < len(POSE):
            raise ValueError("outputs: x, y and heading go together. Map all three, or none.")
        if not self.inputs.keys() & {"steer", "steer_wheel"}:
            raise ValueError("inputs: nothing steers the car. Map steer_wheel, or steer for the road wheels.")
        return self


def plant_files(given: Any, folder: Path) -> Any:
    """`plant` may be just an FMU's path or a map's. Returns it as a table, with its paths counted from `folder`."""
    if isinstance(given, str | Path):
        given = {"map" if Path(given).suffix.lower() == ".toml" else "fmu": given}
    if not isinstance(given, dict):
        return given
    return given | {key: str(folder / given[key]) for key in ("fmu", "map") if isinstance(given.get(key), str | Path)}


def resolve_plant(stated: Any, changes: Table, source: object) -> tuple[Any, object]:
    """The scenario's table with the overrides of it, which leave `changes`; and the file to blame for its keys.

    The map is read in, so that a resolved run needs no file but the FMU. A new map replaces the old one whole.
    """
    given = {key: changes.pop(key) for key in list(changes) if key.split(".")[0] == "plant"}
    given |= {"plant": plant_files(given["plant"], Path.cwd())} if "plant" in given else {}
    table: Any = {}
    for layer in (stated, override({}, given).get("plant")):
        layer = plant_files(layer or {}, Path.cwd())
        if not isinstance(layer, dict):
            return layer, source
        if isinstance(layer.get("map"), str):
            source = path = Path(layer.pop("map"))
            table = {key: table[key] for key in table if key == "fmu"} | plant_files(read_table(path), path.parent)
        table = merge(table, layer)
    if "fmu" in table and not table.keys() & {"inputs", "outputs"}:
        raise InputError(f"{table['fmu']}: it needs a map. Draft one with `yawline init map`, and give it with --map.")
    return table or None, source
