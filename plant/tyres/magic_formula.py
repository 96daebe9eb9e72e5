"""The Magic Formula tyre, MF 5.2 / PAC2002 and MF 6, for Fx and Fy (Pacejka, Tire and Vehicle Dynamics, chapter 4).

Axes are those of a .tir file: a positive slip angle gives a negative side force. The functions are formulas
for numerics/lanes.py.
"""

from yawline.numerics.lane_math import at_least, at_most, atan, cos, exp, sign, sin, sqrt
from yawline.numerics.lanes import branch, together
from yawline.numerics.record import field, record

LEAST_FRICTION = 0.05  # a fit extrapolated far beyond its loads must not reverse the force
LEAST_STIFFNESS = 1e-9


@record
class MagicFormula:
    """Coefficients under their .tir names."""

    fnomin: float = field("N", "nominal load", low=1.0, high=1e6)
    unloaded_radius: float = field("m", "free radius, for the relaxation length", default=0.0, low=0.0, high=3.0)
    measured_on_right: bool = field("", "the fit is of a right-hand tyre; the other side is mirrored", default=False)
    mf6: bool = field("", "camber acts as in MF 6, by pky6 and pky7 in place of phy3", default=False)
    pcx1: float = field("", "shape of Fx", default=1.5, low=0.5, high=3.0)
    pdx1: float = field("", "longitudinal friction; 0 takes the lateral one", default=0.0, low=-5.0, high=5.0)
    pdx2: float = field("", "its change with load", default=0.0)
    pdx3: float = field("", "its change with camber squared", default=0.0)
    pex1: float = field("", "curvature of Fx", default=0.0)
    pex2: float = field("", "its change with load", default=0.0)
    pex3: float = field("", "its change with load squared", default=0.0)
    pex4: float = field("", "its difference between driving and braking", default=0.0)
    pkx1: float = field("", "slip stiffness over load", default=20.0, low=0.5, high=500.0)
    pkx2: float = field("", "its change with load", default=0.0)
    pkx3: float = field("", "its exponent of load", default=0.0, low=-10.0, high=10.0)
    phx1: float = field("", "horizontal shift of Fx", default=0.0)
    phx2: float = field("", "its change with load", default=0.0)
    pvx1: float = field("", "vertical shift of Fx over load", default=0.0)
    pvx2: float = field("", "its change with load", default=0.0)
    rbx1: float = field("", "slope of the loss of Fx to slip angle", default=0.0)
    rbx2: float = field("", "its change with slip ratio", default=0.0)
    rbx3: float = field("", "its change with camber squared (MF 6)", default=0.0)
    rcx1: float = field("", "shape of that loss", default=0.0)
    rex1: float = field("", "curvature of that loss", default=0.0)
    rex2: float = field("", "its change with load", default=0.0)
    rhx1: float = field("", "shift of that loss", default=0.0)
    pcy1: float = field("", "shape of Fy", low=0.5, high=3.0)
    pdy1: float = field("", "lateral friction", low=-5.0, high=5.0)
    pdy2: float = field("", "its change with load", default=0.0)
    pdy3: float = field("", "its change with camber squared", default=0.0)
    pey1: float = field("", "curvature of Fy", default=0.0)
    pey2: float = field("", "its change with load", default=0.0)
    pey3: float = field("", "its difference between left and right", default=0.0)
    pey4: float = field("", "that difference's change with camber", default=0.0)
    pey5: float = field("", "the curvature's change with camber squared (MF 6)", default=0.0)
    pky1: float = field("1/rad", "greatest cornering stiffness over nominal load; either sign")
    pky2: float = field("", "load of that stiffness over nominal load")
    pky3: float = field("", "its change with camber", default=0.0)
    pky4: float = field("", "shape of that stiffness over load (MF 6)", default=2.0, above=0.0, high=10.0)
    pky5: float = field("", "change of its load with camber squared (MF 6)", default=0.0)
    pky6: float = field("1/rad", "camber stiffness over load (MF 6)", default=0.0)
    pky7: float = field("1/rad", "its change with load (MF 6)", default=0.0)
    phy1: float = field("rad", "horizontal shift of Fy", default=0.0)
    phy2: float = field("rad", "its change with load", default=0.0)
    phy3: float = field("", "its change with camber", default=0.0)
    pvy1: float = field("", "vertical shift of Fy over load", default=0.0)
    pvy2: float = field("", "its change with load", default=0.0)
    pvy3: float = field("", "its change with camber", default=0.0)
    pvy4: float = field("", "its change with camber and load", default=0.0)
    rby1: float = field("", "slope of the loss of Fy to slip ratio", default=0.0)
    rby2: float = field("", "its change with slip angle", default=0.0)
    rby3: float = field("rad", "shift of that change", default=0.0)
    rby4: float = field("", "the slope's change with camber squared (MF 6)", default=0.0)
    rcy1: float = field("", "shape of that loss", default=0.0)
    rey1: float = field("", "curvature of that loss", default=0.0)
    rey2: float = field("", "its change with load", default=0.0)
    rhy1: float = field("", "shift of that loss", default=0.0)
    rhy2: float = field("", "its change with load", default=0.0)
    rvy1: float = field("", "side force that slip ratio induces", default=0.0)
    rvy2: float = field("", "its change with load", default=0.0)
    rvy3: float = field("", "its change with camber", default=0.0)
    rvy4: float = field("", "its change with slip angle", default=0.0)
    rvy5: float = field("", "its shape in slip ratio", default=0.0)
    rvy6: float = field("", "its slope in slip ratio", default=0.0)
    pty1: float = field("", "greatest relaxation length over free radius", default=0.0)
    pty2: float = field("", "load of that length over nominal load", default=0.0)
    lfzo: float = field("", "scale of nominal load", default=1.0, above=0.0)
    lcx: float = field("", "scale of the shape of Fx", default=1.0, above=0.0)
    lmux: float = field("", "scale of longitudinal friction", default=1.0, above=0.0)
    lex: float = field("", "scale of the curvature of Fx", default=1.0)
    lkx: float = field("", "scale of slip stiffness", default=1.0, above=0.0)
    lhx: float = field("", "scale of the horizontal shift of Fx", default=1.0)
    lvx: float = field("", "scale of the vertical shift of Fx", default=1.0)
    lgax: float = field("", "scale of camber for Fx", default=1.0)
    lcy: float = field("", "scale of the shape of Fy", default=1.0, above=0.0)
    lmuy: float = field("", "scale of lateral friction", default=1.0, above=0.0)
    ley: float = field("", "scale of the curvature of Fy", default=1.0)
    lky: float = field("", "scale of cornering stiffness", default=1.0, above=0.0)
    lhy: float = field("", "scale of the horizontal shift of Fy", default=1.0)
    lvy: float = field("", "scale of the vertical shift of Fy", default=1.0)
    lgay: float = field("", "scale of camber for Fy", default=1.0)
    lxal: float = field("", "scale of the effect of slip angle on Fx", default=1.0)
    lyka: float = field("", "scale of the effect of slip ratio on Fy", default=1.0)
    lvyka: float = field("", "scale of the side force that slip ratio induces", default=1.0)
    lsgal: float = field("", "scale of the relaxation length", default=1.0, low=0.0)


def _angle(shape: float, curvature: float, slip: float) -> float:
    """The argument of the formula's sine or cosine, for a slip already multiplied by B."""
    return shape * atan(slip - at_most(curvature, 1.0) * (slip - atan(slip)))


def _sine(shape: float, curvature: float, slip: float) -> float:
    return sin(_angle(shape, curvature, slip))


def _cosine(shape: float, curvature: float, slip: float) -> float:
    return cos(_angle(shape, curvature, slip))


def _rise(steepness: float, value: float) -> float:
    """1 over cos(atan(steepness * value)), but quicker."""
    return sqrt(1.0 + (steepness * value) * (steepness * value))


def stiffness_share(p: MagicFormula, load: float, camber: float) -> float:
    """The cornering stiffness over pky1 times the nominal load (Pacejka's 4.E25)."""
    ratio = load / ((p.pky2 + p.pky5 * camber * camber) * p.fnomin * p.lfzo)
    return at_least(sin(p.pky4 * atan(abs(ratio))), LEAST_STIFFNESS)


def magic_formula(
    p: MagicFormula, load: float, slip_ratio: float, slip_angle: float, camber: float, rolling: float
) -> tuple[float, float, float, float]:
    """Fx, Fy, slip stiffness and the peak of Fx, at a positive load.

    `rolling` goes from 0 at rest to 1 at speed. It fades the shifts, which would otherwise push a parked car.
    """
    nominal = p.fnomin * p.lfzo
    extra = load / nominal - 1.0

    camber_x = camber * p.lgax
    friction_x = (p.pdx1 + p.pdx2 * extra) * (1.0 - p.pdx3 * camber_x * camber_x) * sign(p.pdx1)
    peak_x = at_least(friction_x, LEAST_FRICTION) * p.lmux * load
    stiffness_x = load * at_least(p.pkx1 + p.pkx2 * extra, 0.1 * p.pkx1) * p.lkx
    stiffness_x *= branch(p.pkx3 != 0.0, lambda: exp(p.pkx3 * at_most(extra, 3.0)), lambda: 1.0)
    x = (slip_ratio + (p.phx1 + p.phx2 * extra) * p.lhx * rolling) * stiffness_x / peak_x
    shape_x = p.pcx1 * p.lcx
    curvature_x = (p.pex1 + (p.pex2 + p.pex3 * extra) * extra) * (1.0 - p.pex4 * sign(x)) * p.lex
    shift_x = load * (p.pvx1 + p.pvx2 * extra) * p.lvx * p.lmux * rolling

    camber_y = camber * p.lgay
    friction_y = (p.pdy1 + p.pdy2 * extra) * (1.0 - p.pdy3 * camber_y * camber_y) * sign(p.pdy1)
    peak_y = at_least(friction_y, LEAST_FRICTION) * p.lmuy * load
    ratio = load / (p.pky2 * nominal)
    stiffness_y = abs(p.pky1 * nominal) * branch(
        (p.pky4 != 2.0) | (p.pky5 != 0.0),
        lambda: stiffness_share(p, load, camber_y),
        lambda: abs(2.0 * ratio / (1.0 + ratio * ratio)),  # sin(2 atan(ratio)), but quicker
    )
    stiffness_y *= at_least(1.0 - p.pky3 * abs(camber_y), 0.1) * p.lky
    by_camber = branch(
        p.mf6 != 0,  # 4.E27: the shift that makes up the camber stiffness, with the vertical one
        lambda: load * ((p.pvy3 + p.pvy4 * extra) * p.lmuy - p.pky6 - p.pky7 * extra) / stiffness_y,
        lambda: p.phy3,
    )
    y = (slip_angle + ((p.phy1 + p.phy2 * extra) * p.lhy + by_camber * camber_y) * rolling) * stiffness_y / peak_y
    shape_y = p.pcy1 * p.lcy
    lopsided = (p.pey3 + p.pey4 * camber_y) * sign(y)
    curvature_y = (p.pey1 + p.pey2 * extra) * (1.0 + p.pey5 * camber_y * camber_y - lopsided) * p.ley
    shift_y = load * ((p.pvy1 + p.pvy2 * extra) * p.lvy + (p.pvy3 + p.pvy4 * extra) * camber_y) * p.lmuy * rolling

    def by_ellipse() -> tuple[float, float]:
        """With no combined-slip fit, both curves are read at the joint normalised slip."""
        joint = sqrt(x * x + y * y) + 1e-12
        curves = (shape_x, curvature_x, joint / shape_x), (shape_y, curvature_y, joint / shape_y)
        pure_x, pure_y = together(_sine, *curves)
        return peak_x * pure_x * x / joint + shift_x, shift_y - peak_y * pure_y * y / joint

    def by_weights() -> tuple[float, float]:
        """A weight is the share of a pure-slip force that the other slip leaves: a cosine, over that at no slip."""
        slope_x = (p.rbx1 + p.rbx3 * camber * camber) * p.lxal / _rise(p.rbx2, slip_ratio)
        slope_y = (p.rby1 + p.rby4 * camber * camber) * p.lyka / _rise(p.rby2, slip_angle - p.rby3)
        bend_x, bend_y, offset_y = p.rex1 + p.rex2 * extra, p.rey1 + p.rey2 * extra, p.rhy1 + p.rhy2 * extra
        left_x, whole_x, left_y, whole_y = together(
            _cosine,
            (p.rcx1, bend_x, slope_x * (slip_angle + p.rhx1)),
            (p.rcx1, bend_x, slope_x * p.rhx1),
            (p.rcy1, bend_y, slope_y * (slip_ratio + offset_y)),
            (p.rcy1, bend_y, slope_y * offset_y),
        )
        pure_x, pure_y = together(_sine, (shape_x, curvature_x, x / shape_x), (shape_y, curvature_y, y / shape_y))
        fx = (peak_x * pure_x + shift_x) * at_most(at_least(left_x / whole_x, 0.0), 1.0)
        fy = (shift_y - peak_y * pure_y) * at_most(at_least(left_y / whole_y, 0.0), 1.0)
        induced = peak_y * sign(p.pdy1) * (p.rvy1 + p.rvy2 * extra + p.rvy3 * camber) * p.lvyka * rolling
        return fx, fy + induced / _rise(p.rvy4, slip_angle) * sin(p.rvy5 * atan(p.rvy6 * slip_ratio))

    fx, fy = branch((p.rbx1 * p.rcx1 == 0.0) | (p.rby1 * p.rcy1 == 0.0), by_ellipse, by_weights)
    return fx, fy, stiffness_x, peak_x
