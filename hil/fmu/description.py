"""What an FMU says of itself, and a map's names as its variables. Nothing here runs the FMU."""

import dataclasses
import functools
import math
import re
import zipfile
from pathlib import Path
from typing import Any

from yawline.hil.fmu.settings import FmuPlant, Variable, units_of
from yawline.numerics.errors import InputError, require_extra
from yawline.numerics.settings import suggest
from yawline.numerics.tables.units import usual_spelling

MAX_DESCRIPTION_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 8_000_000_000
NUMBERS = ("Real", "Float64", "Float32")


@dataclasses.dataclass(frozen=True)
class Element:
    """One number of the FMU's: a variable, or a place in an array."""

    variable: str
    index: int
    causality: str
    unit: str | None
    about: str


@dataclasses.dataclass(frozen=True)
class Port:
    name: str  # ours
    element: Element
    gain: float  # ours over the FMU's


def describe(path: Path) -> Any:
    """FMPy's model description."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Name an FMU.")
    return _described(path, path.stat().st_mtime_ns)


def elements_of(path: Path) -> dict[str, Element]:
    found = {}
    for v in describe(path).modelVariables:
        unit = v.unit or (v.declaredType.unit if v.declaredType else None)
        size = math.prod(v.shape or ())
        for index in range(size if v.type in NUMBERS and size <= 1000 else 0):
            name = f"{v.name}[{index + 1}]" if v.shape else v.name
            found[name] = Element(v.name, index, v.causality, unit, v.description or "")
    return found


def ports_of(plant: FmuPlant) -> tuple[list[Port], list[Port]]:
    """The inputs and the outputs. Refuses an FMU that cannot run here, and a map that does not fit it."""
    path = Path(plant.fmu)
    elements = elements_of(path)
    _check_platform(path)
    settable = [v.name for v in describe(path).modelVariables if v.start is not None and v.variability != "constant"]
    for name in plant.parameters.keys() - settable:
        raise InputError(f"{path}: parameters: it has no '{name}' that can be set. {_near(name, settable)}")
    inputs, outputs = (
        [_port(f"{path}: {side}.{name}", name, variable, elements) for name, variable in variables.items()]
        for side, variables in (("inputs", plant.inputs), ("outputs", plant.outputs))
    )
    for port in inputs:
        place, element = f"{path}: inputs.{port.name}: '{plant.inputs[port.name].source}'", port.element
        if element.causality != "input" and not (port.name == "start_speed" and element.variable in settable):
            raise InputError(f"{place} is no input, but {element.causality}. Name an input.")
        if sum(other.element == element for other in inputs) > 1:
            raise InputError(f"{place} is mapped twice. Keep one.")
    return inputs, outputs


def _port(place: str, name: str, variable: Variable, elements: dict[str, Element]) -> Port:
    if variable.source not in elements:
        raise InputError(f"{place}: it has no real number '{variable.source}'. {_near(variable.source, elements)}")
    element, units = elements[variable.source], units_of(name)
    stated = variable.unit or element.unit
    unit = usual_spelling(stated, units) if stated else next(iter(units))
    if unit is None:
        raise InputError(f"{place}: '{stated}' is no unit of it. Give scale and unit, one of: {', '.join(units)}.")
    return Port(name, element, variable.sign * variable.scale * units[unit])


def _near(name: str, known: Any) -> str:
    remedy = suggest(name, known)
    return remedy if len(remedy) < 300 else "`yawline init map` lists its inputs and outputs."


@functools.lru_cache(maxsize=4)
def _described(path: Path, _changed: int) -> Any:
    fmpy = require_extra("fmpy", "fmu")
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = archive.getinfo("modelDescription.xml").file_size, sum(f.file_size for f in archive.infolist())
        if sizes[0] > MAX_DESCRIPTION_BYTES or sizes[1] > MAX_UNPACKED_BYTES:
            raise ValueError("it unpacks to more than 8 GB, or its description to more than 200 MB")
        # Many tools' descriptions have slips that do no harm.
        description = fmpy.read_model_description(str(path), validate=False)
    except Exception as error:  # from zipfile, lxml or FMPy
        raise InputError(f"{path}: not a usable FMU ({error!s:.200}). Export it again.") from error
    if not re.match(r"[23]\.", description.fmiVersion) or description.coSimulation is None:
        raise InputError(f"{path}: it is not for co-simulation with FMI 2 or 3. Export it as that, with its solver.")
    return description


def _check_platform(path: Path) -> None:
    fmpy, description = require_extra("fmpy", "fmu"), describe(path)
    here = fmpy.platform if description.fmiVersion.startswith("2") else fmpy.platform_tuple
    with zipfile.ZipFile(path) as archive:
        parts = [name.replace("\\", "/").split("/") for name in archive.namelist()]
    platforms = sorted({part[1] for part in parts if part[0] == "binaries" and part[2:] and part[2]})
    if here not in platforms:
        remedy = "Compile its sources with `fmpy compile`" if any(part[0] == "sources" for part in parts) else ""
        raise InputError(
            f"{path}: it has no binary for {here}, only for {', '.join(platforms) or 'no platform'}. "
            f"{remedy or f'Export it for {here}'}, or run Yawline where it was made."
        )
