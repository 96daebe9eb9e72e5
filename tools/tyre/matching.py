"""Adjusting an axle's Magic Formula tyre until it gives the forces that a log shows."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import least_squares

from yawline.numerics.record import copy_of
from yawline.plant.chassis.nominal import static_load
from yawline.plant.tyres.forces import Tyre, TyreModel
from yawline.plant.tyres.settings import build_tyre
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.contact import Contacts

Values = dict[str, float]


@dataclasses.dataclass(frozen=True)
class Unknown:
    """The fit stays within `low` and `high`, and within about `spread` of `start` where the log says nothing."""

    start: float
    spread: float
    low: float
    high: float


@dataclasses.dataclass(frozen=True)
class Match:
    values: Values
    errors: Values  # standard errors, if the residuals are noise
    tyre: Tyre
    axle: Contacts  # without the offset of its slip angles


STIFFNESS = Unknown(1.0, 10.0, 0.05, 20.0)
SLIP_OFFSET = Unknown(0.0, 0.02, -0.1, 0.1)


def starting_tyre(vehicle: Vehicle, axle: int) -> Tyre:
    """The vehicle's left tyre as a Magic Formula, which supplies whatever a log cannot show."""
    tyres = vehicle.tyres.model_copy(update={"model": TyreModel.MAGIC_FORMULA})
    return build_tyre(tyres, 2 * axle, static_load(vehicle, 2 * axle))


def match(
    start: Tyre,
    axle: Contacts,
    unknowns: Mapping[str, Unknown],
    residuals: Callable[[Tyre, Contacts], Floats],
    correlated: float,
) -> Match:
    """Robust least squares. `residuals` are forces over load, whose errors last for about `correlated` entries."""
    first, spread, low, high = np.array([dataclasses.astuple(unknown) for unknown in unknowns.values()]).T

    def candidate(numbers: Floats) -> tuple[Tyre, Contacts]:
        values = dict(zip(unknowns, numbers.tolist(), strict=True))
        return _adjusted(start, values), dataclasses.replace(axle, slip_angle=axle.slip_angle - values["slip_offset"])

    def weighted(numbers: Floats, noise: float) -> Floats:
        misses = residuals(*candidate(numbers)) / noise
        softened = misses * np.sqrt(2 / (1 + np.sqrt(1 + (misses / 2) ** 2)))  # kerbs and bumps count for less
        return np.append(softened / np.sqrt(correlated), (numbers - first) / spread)

    numbers, noise = np.clip(first, low, high), 0.05
    for _ in range(2):  # the second time with the noise that the first has shown
        found = least_squares(weighted, numbers, bounds=(low, high), x_scale="jac", ftol=1e-5, args=(noise,))
        numbers, noise = found.x, max(float(np.std(residuals(*candidate(found.x)))), 1e-3)
    errors = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    values, spreads = (dict(zip(unknowns, column.tolist(), strict=True)) for column in (numbers, errors))
    return Match(values, spreads, *candidate(numbers))


def _adjusted(start: Tyre, values: Values) -> Tyre:
    """Stiffnesses and grips are factors on the starting tyre's."""
    tyre = copy_of(start)
    p, along = tyre.formula, values.get("slip_stiffness", 1.0)
    p.lky, tyre.stiffness = p.lky * values["stiffness"], tyre.stiffness * values["stiffness"]
    p.lkx, tyre.slip_stiffness = p.lkx * along, tyre.slip_stiffness * along
    p.lmuy, tyre.grip = p.lmuy * values["grip"], tyre.grip * values["grip"]
    p.lmux *= values["grip"] * values.get("grip_along", 1.0)
    if "shape" in values:
        p.pcy1, p.lcy, p.pey1, p.ley = values["shape"], 1.0, values["curvature"], 1.0
        p.pey2 = p.pey3 = p.pey4 = 0.0
    tyre.relaxation_length = values["relaxation_length"]
    return tyre
