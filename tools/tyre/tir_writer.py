"""Writing a tyre as a PAC2002 property file, or as MF 6.1 if it came from one."""

import math
from pathlib import Path

from yawline.numerics.record import copy_of
from yawline.numerics.record_fields import fields_of
from yawline.plant.tyres.forces import Tyre
from yawline.plant.tyres.magic_formula import MagicFormula

_HEAD = """\
[MDI_HEADER]
FILE_TYPE                = 'tir'
FILE_VERSION             = 3.0
FILE_FORMAT              = 'ASCII'
! Fitted by Yawline to a car's on-board data. It holds Fx and Fy only, and includes the suspension's compliance.
[UNITS]
LENGTH                   = 'meter'
FORCE                    = 'newton'
ANGLE                    = 'radians'
MASS                     = 'kg'
TIME                     = 'second'
[MODEL]
{kind}
USE_MODE                 = 14
TYRESIDE                 = '{side}'
"""


def write_tyre_file(path: Path, tyre: Tyre, static_load: float, radius: float) -> None:
    """`tyre` has its relaxation length at `static_load`."""
    p = copy_of(tyre.formula)
    # Stiffness and friction go into the coefficients themselves, where a reader looks for them.
    p.pky1, p.pkx1, p.pkx2 = -abs(p.pky1) * p.lky, p.pkx1 * p.lkx, p.pkx2 * p.lkx
    for scale, names in (("lmuy", "pdy1 pdy2 pvy1 pvy2 pvy3 pvy4"), ("lmux", "pdx1 pdx2 pvx1 pvx2")):
        for name in names.split():
            setattr(p, name, getattr(p, name) * getattr(p, scale))
    p.lky = p.lkx = p.lmuy = p.lmux = p.lsgal = 1.0
    p.unloaded_radius, p.pty2 = p.unloaded_radius or radius, p.pty2 or p.pky2
    at_load = math.sin(2 * math.atan(static_load / (p.pty2 * p.fnomin * p.lfzo)))
    p.pty1 = tyre.relaxation_length / (at_load * p.unloaded_radius * p.lfzo)

    sections: dict[str, list[str]] = {}
    for declared in fields_of(MagicFormula):
        unknown_to_pac2002 = "(MF 6)" in declared.meaning and getattr(p, declared.name) == declared.default
        if declared.kind is float and (p.mf6 or not unknown_to_pac2002):
            line = f"{declared.name.upper():<24} = {getattr(p, declared.name) + 0.0:<14.7g} $ {declared.meaning}\n"
            sections.setdefault(_section(declared.name), []).append(line)
    order = ("DIMENSION", "VERTICAL", "SCALING_COEFFICIENTS", "LONGITUDINAL_COEFFICIENTS", "LATERAL_COEFFICIENTS")
    kind = f"{'FITTYP':<24} = 61" if p.mf6 else "PROPERTY_FILE_FORMAT     = 'PAC2002'"
    text = _HEAD.format(kind=kind, side="RIGHT" if p.measured_on_right else "LEFT")
    path.write_text(text + "".join(f"[{name}]\n{''.join(sections[name])}" for name in order), encoding="ascii")


def _section(name: str) -> str:
    if name in ("unloaded_radius", "fnomin"):
        return "VERTICAL" if name == "fnomin" else "DIMENSION"
    if name.startswith("l"):
        return "SCALING_COEFFICIENTS"
    return "LONGITUDINAL_COEFFICIENTS" if name[2] == "x" else "LATERAL_COEFFICIENTS"
