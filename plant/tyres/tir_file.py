"""A .tir file (PAC2002, MF-Tyre 5.x, 6.1 and 6.2) as the coefficients of our formula, at one inflation pressure.

Equations are those of Pacejka, Tire and Vehicle Dynamics, 3rd edition, chapter 4.
"""

import math
from pathlib import Path

from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import fields_of
from yawline.plant.tyres.magic_formula import MagicFormula
from yawline.plant.tyres.tir_entries import LATERAL, LONGITUDINAL, TirEntries

_FORMATS = ("", "PAC2002", "MF_05", "MF-TYRE", "MF_TYRE", "MF-SWIFT", "MF_61", "MF_62", "MF61", "MF62", "USER")
_FIT_TYPES = (5, 6, 21, 51, 52, 61, 62)
_SUPPORTED = "Export the tyre as PAC2002 or MF-Tyre 5.2, 6.1 or 6.2."
_COEFFICIENTS = [declared.name.upper() for declared in fields_of(MagicFormula) if declared.kind is float]
_OF_PRESSURE = ("PPX1", "PPX2", "PPX3", "PPX4", "PPY1", "PPY2", "PPY3", "PPY4", "PPY5")
_USED = {*_COEFFICIENTS, *_OF_PRESSURE, "LKYC"}
_NOT_IN_MF6 = ("PHY3", "LGAX", "LGAY")
_OF_FORCES = (LONGITUDINAL, LATERAL, "SCALING_COEFFICIENTS", "TURNSLIP_COEFFICIENTS")
_OF_MOMENTS = ("LTR", "LRES", "LGAZ", "LS", "LGYR", "LMX", "LVMX", "LMY", "LKZC", "LMP")
_MOMENTS = ("ALIGNING", "OVERTURNING", "ROLLING")

Coefficients = dict[str, float]


def read_tyre_file(
    path: Path, pressure: float | None = None, notes: list[str] | None = None
) -> dict[str, float | bool]:
    """A `MagicFormula` table, at `pressure` in Pa or else the file's. `notes` learns what is left out."""
    file, notes = TirEntries(path, _USED), [] if notes is None else notes
    mf6 = _is_mf6(file)
    file.require("FNOMIN", "PCY1", "PDY1", "PKY1", "PKY2")
    file.check_whole()
    file.unit("ANGLE")
    ignored = set(_NOT_IN_MF6) if mf6 else {"PKY6", "PKY7", "PPY5", "LKYC"}
    p = {key.lower(): file.number(key) for key in _COEFFICIENTS if key in file.entries and key not in ignored}
    if any(file.number(key) for key in ("PCX1", "PDX1", "PKX1")):
        file.require("PCX1", "PDX1", "PKX1")
    else:
        p = {name: value for name, value in p.items() if not (name[0] in "pr" and name[2] == "x")}
        notes.append(
            "The file has no longitudinal fit. Fx takes the lateral grip, and a slip stiffness of 20 times the load."
        )
    p["fnomin"] *= file.unit("FORCE")
    p["unloaded_radius"] = p.get("unloaded_radius", 0.0) * file.unit("LENGTH")
    rise = _pressure_rise(file, pressure, notes)
    _inflate(file, p, rise)
    if mf6:
        _from_mf6(file, p, rise)
    notes += _left_out(file, p, ignored)
    return {**p, "measured_on_right": file.text("TYRESIDE") == "RIGHT", "mf6": mf6}


def _is_mf6(file: TirEntries) -> bool:
    if file.text(key := "PROPERTY_FILE_FORMAT") not in _FORMATS:
        raise InputError(f"{file.place(key)}: the format {file.text(key)!r:.40} is not supported. {_SUPPORTED}")
    if (fit := file.number("FITTYP", 6)) not in _FIT_TYPES:
        raise InputError(f"{file.place('FITTYP')}: FITTYP = {fit:g} is not supported. {_SUPPORTED}")
    return fit > 60 or ("FITTYP" not in file and "6" in file.text(key))


def _pressure_rise(file: TirEntries, pressure: float | None, notes: list[str]) -> float:
    """As a share of the nominal pressure: Pacejka's dpi."""
    nominal, stated = (
        next((file.number(key) for key in keys if key in file), 0.0)
        for keys in (("NOMPRES", "IP_NOM"), ("INFLPRES", "IP"))
    )
    depends = any(file.number(key) for key in _OF_PRESSURE)
    if pressure is not None and not (depends and nominal > 0):
        raise InputError(f"{file.path}: its fit does not depend on the pressure. Leave the pressure out.")
    if pressure is not None:
        stated = pressure / file.unit("PRESSURE")
    if nominal <= 0 or stated <= 0 or stated == nominal:
        notes += ["The file gives no nominal pressure, so its pressure terms are ignored."] * (depends and nominal <= 0)
        return 0.0
    effect = "The forces allow for that" if depends else "The file has no terms for that, so it is ignored"
    notes.append(f"The pressure is {stated / nominal - 1:+.0%} from the nominal one. {effect}.")
    return stated / nominal - 1


def _inflate(file: TirEntries, p: Coefficients, rise: float) -> None:
    """4.E13, 4.E15, 4.E23 and 4.E25: the pressure only scales coefficients."""
    for linear, square, names in (
        ("PPX1", "PPX2", "pkx1 pkx2"),
        ("PPX3", "PPX4", "pdx1 pdx2"),
        ("PPY1", "", "pky1"),
        ("PPY2", "", "pky2 pky5"),
        ("PPY3", "PPY4", "pdy1 pdy2"),
    ):
        factor = 1 + file.number(linear) * rise + file.number(square) * rise**2
        if factor <= 0:
            raise InputError(f"{file.path}: at {rise:+.0%} of pressure, {linear} reverses a force. Check the pressure.")
        _scale(p, names, factor)


def _from_mf6(file: TirEntries, p: Coefficients, rise: float) -> None:
    camber = file.number("LKYC", 1.0)
    _scale(p, "pky6 pky7", camber * (1 + file.number("PPY5") * rise))  # 4.E30
    _scale(p, "pvy3 pvy4", camber)  # 4.E28
    for scale, names in (("lmux", "pvx1 pvx2"), ("lmuy", "pvy1 pvy2 pvy3 pvy4")):
        _scale(p, names, 10 / (1 + 9 * abs(p.get(scale, 1.0))))  # 4.E8: vertical shifts follow the friction less
    # The relaxation length is the cornering stiffness over the carcass's own, here at the nominal load.
    carcass = file.number("LATERAL_STIFFNESS") if "LATERAL_STIFFNESS" in file else 0.0
    carcass *= file.unit("FORCE") / file.unit("LENGTH") * (1 + file.number("PCFY3") * rise)
    if carcass > 0 and p["pky2"] and p["unloaded_radius"] and not p.get("pty1"):
        angle = math.atan(1 / p["pky2"])
        stiffness = p["pky1"] * p["fnomin"] * math.sin(p.get("pky4", 2.0) * angle) * p.get("lky", 1.0)
        p["pty1"], p["pty2"] = abs(stiffness / carcass / p["unloaded_radius"] / math.sin(2 * angle)), p["pky2"]


def _scale(p: Coefficients, names: str, factor: float) -> None:
    p |= {name: p[name] * factor for name in names.split() if name in p}


def _left_out(file: TirEntries, p: Coefficients, ignored: set[str]) -> list[str]:
    notes = []
    if not (p.get("rbx1") and p.get("rcx1") and p.get("rby1") and p.get("rcy1")):
        notes.append("The file has no fit for combined slip, so the two forces share the grip by a friction ellipse.")
    if file.last_section in (LATERAL, LONGITUDINAL):
        last = max(file.entries, key=lambda key: file.entries[key].line)
        notes.append(
            f"The file ends with {last} = {file.text(last)}. The terms that it does not give are taken as zero."
        )
    terms = [
        key
        for key, entry in file.entries.items()
        if (entry.section in _OF_FORCES or key in ("LMUV", "PCFY1", "PCFY2"))
        and (key not in _USED or key in ignored)
        and key not in _OF_MOMENTS
        and not _is_neutral(key, entry.text)
    ]
    terms += [f"the {kind.lower()} moment" for kind in _MOMENTS if f"{kind}_COEFFICIENTS" in file.sections]
    return notes + [f"Not modelled, and so ignored: {', '.join(terms)}."] * bool(terms)


def _is_neutral(key: str, text: str) -> bool:
    try:
        return float(text) == (key.startswith("L") and key != "LMUV")
    except ValueError:
        return False
