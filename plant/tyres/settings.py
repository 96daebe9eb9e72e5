"""The vehicle file's [tyres] table, and the tyre that it describes."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from yawline.numerics.record import copy_of
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import named_file, quantity
from yawline.numerics.settings import Settings
from yawline.plant.tyres.forces import Tyre, TyreModel
from yawline.plant.tyres.magic_formula import LEAST_FRICTION, MagicFormula, stiffness_share
from yawline.plant.tyres.tir_file import read_tyre_file

USUAL_STIFFNESS = (14.0, 18.0)  # 1/rad, over static load at the front and the rear: mild understeer


class Heat(Settings):
    """Masoero (2025), equations 38-42: peak and shape are linear in (T - reference) / reference, T in Celsius."""

    grip: float = quantity("", "change of the peak", -0.9, 0.9, default=0.0)
    shape: float = quantity("", "change of the lateral shape factor", -0.9, 0.9, default=0.0)
    reference_c: float = quantity("deg C", "temperature at which the coefficients hold", 10, 150, default=60.0)
    min_c: float = quantity("deg C", "colder tyres count as this", -40, 150, default=20.0)
    max_c: float = quantity("deg C", "hotter tyres count as this", -40, 150, default=65.0)


class Tyres(Settings):
    model: Annotated[TyreModel, BY_NAME] | None = Field(default=None, description="dugoff or magic-formula")
    stiffness_front: float | None = quantity("N/rad", "cornering stiffness of the front axle", 1, 1e7, default=None)
    stiffness_rear: float | None = quantity("N/rad", "cornering stiffness of the rear axle", 1, 1e7, default=None)
    slip_stiffness: float | None = quantity("N", "one tyre's longitudinal stiffness", 1, 1e7, default=None)
    grip: float | None = quantity("", "peak side force over load on a dry road", 0.1, 4, default=None)
    grip_rear: float | None = quantity("", "the same for the rear tyres, if it differs", 0.1, 4, default=None)
    relaxation_length: float | None = quantity("m", "distance over which side force builds", 0, 3, default=None)
    temperature_c: float | None = quantity("deg C", "usual tyre temperature", -40, 200, default=None)
    heat: Heat = Field(default_factory=Heat)
    front: MagicFormula | None = Field(default=None, description="Magic Formula coefficients, or file = a .tir file")
    rear: MagicFormula | None = Field(default=None, description="the same for the rear tyres, if they differ")

    @field_validator("front", "rear", mode="before")
    @classmethod
    def _read_file(cls, table: Any) -> Any:
        """A file is replaced by its coefficients, so that a resolved run needs no other file."""
        path = named_file(table)
        if path is None:
            return table
        scales = {key: value for key, value in table.items() if key not in ("file", "pressure")}
        if fitted := [key for key in scales if not key.startswith("l")]:
            raise ValueError(f"only pressure and scale factors such as lmuy may stand beside file. Remove {fitted[0]}.")
        pressure = table.get("pressure")
        if pressure is not None and not (isinstance(pressure, int | float) and 1e4 <= pressure <= 2e6):
            raise ValueError(f"pressure: {pressure!r:.40} is not allowed. Give it in Pa, such as 220e3.")
        return {**read_tyre_file(path, pressure), **scales}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        has_front = self.front is not None or self.stiffness_front is not None
        has_rear = self.front is not None or self.rear is not None or self.stiffness_rear is not None
        if has_front != has_rear:
            axle = "rear" if has_front else "front"
            raise ValueError(f"the {axle} tyres are not described. Give stiffness_{axle}, or a [tyres.{axle}] table.")
        if any(p is not None and p.pdy1 * p.pky1 * p.pky2 == 0 for p in (self.front, self.rear)):
            raise ValueError("pdy1, pky1 or pky2 is zero, so the tyre has no side force. Give the fitted values.")
        return self


def build_tyre(
    tyres: Tyres,
    wheel: int,
    load: float,
    temperature_c: float | None = None,
    stiffness_scale: float = 1.0,
    grip_scale: float = 1.0,
) -> Tyre:
    """The tyre of one wheel, whose static load on the nominal car is `load`.

    Stiffness and grip, where the file gives them, rescale the coefficients; where it does not, they come from them.
    """
    is_rear = wheel >= 2
    given = tyres.rear if is_rear and tyres.rear is not None else tyres.front
    p = _road_tyre(load, USUAL_STIFFNESS[is_rear]) if given is None else copy_of(given)
    if p.pdx1 == 0:
        p.pdx1, p.pdx2, p.lmux = p.pdy1, p.pdy2, p.lmuy * p.lmux
    nominal = p.fnomin * p.lfzo
    extra = load / nominal - 1

    fitted_stiffness = abs(p.pky1 * nominal * stiffness_share(p, load, 0.0)) * p.lky
    axle_stiffness = tyres.stiffness_rear if is_rear else tyres.stiffness_front
    stiffness = stiffness_scale * (axle_stiffness / 2 if axle_stiffness else fitted_stiffness)
    p.lky *= stiffness / fitted_stiffness

    fitted_slip = load * max(p.pkx1 + p.pkx2 * extra, 0.1 * p.pkx1) * math.exp(p.pkx3 * min(extra, 3.0)) * p.lkx
    slip_stiffness = stiffness_scale * (tyres.slip_stiffness or fitted_slip)
    p.lkx *= slip_stiffness / fitted_slip

    warmth = _warmth(tyres.heat, tyres.temperature_c if temperature_c is None else temperature_c)
    fitted_grip = max((p.pdy1 + p.pdy2 * extra) * math.copysign(1, p.pdy1), LEAST_FRICTION) * p.lmuy
    grip = (tyres.grip_rear if is_rear else None) or tyres.grip or fitted_grip
    grip *= grip_scale * max(1 + tyres.heat.grip * warmth, 0.1)
    p.lmux *= grip / fitted_grip
    p.lmuy *= grip / fitted_grip
    p.lcy *= max(1 + tyres.heat.shape * warmth, 0.1)

    by_default = TyreModel.DUGOFF if tyres.front is None and tyres.rear is None else TyreModel.MAGIC_FORMULA
    model = by_default if tyres.model is None else tyres.model
    camber_stiffness = (p.phy3 * stiffness - load * (p.pvy3 + p.pvy4 * extra) * p.lmuy) * p.lgay
    if p.mf6:
        camber_stiffness = -load * (p.pky6 + p.pky7 * extra) * p.lgay
    return Tyre(
        model=model,
        stiffness=stiffness,
        slip_stiffness=slip_stiffness,
        grip=grip,
        camber_stiffness=camber_stiffness if model == TyreModel.MAGIC_FORMULA else 0.0,
        relaxation_length=_relaxation(p, load) if tyres.relaxation_length is None else tyres.relaxation_length,
        mirror=1.0 if (wheel % 2 == 1) == p.measured_on_right else -1.0,
        formula=p,
    )


def stiffness_load_power(tyre: Tyre, load: float) -> float:
    """The slope of cornering stiffness against load, both on logarithmic axes."""
    if tyre.model == TyreModel.DUGOFF:
        return 0.0
    ratio = load / (tyre.formula.pky2 * tyre.formula.fnomin * tyre.formula.lfzo)
    if (shape := tyre.formula.pky4) != 2:
        return float(shape * ratio / (1 + ratio**2) / math.tan(shape * math.atan(ratio)))
    return float((1 - ratio**2) / (1 + ratio**2))


def _road_tyre(load: float, stiffness_over_load: float) -> MagicFormula:
    """With pky2 = 2, the stiffness at the nominal load is 0.8 of its greatest."""
    return MagicFormula(fnomin=load, pcy1=1.3, pdy1=1.0, pky1=-stiffness_over_load / 0.8, pky2=2.0)


def _warmth(heat: Heat, temperature_c: float | None) -> float:
    if temperature_c is None:
        return 0.0
    return min(max(temperature_c, heat.min_c), heat.max_c) / heat.reference_c - 1


def _relaxation(p: MagicFormula, load: float) -> float:
    if p.pty2 == 0:
        return 0.0
    shape = math.sin(2 * math.atan(load / (p.pty2 * p.fnomin * p.lfzo)))
    return abs(p.pty1 * shape) * p.unloaded_radius * p.lfzo * p.lsgal
