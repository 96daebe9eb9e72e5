"""Magic Formula coefficients for an axle's tyres, from the forces and slips of one or more logs."""

import dataclasses

import numpy as np

from yawline.hil.judging.metrics import rms
from yawline.plant.tyres.forces import Tyre
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.contact import AXLES, Contacts, modelled
from yawline.tools.tyre.matching import SLIP_OFFSET, STIFFNESS, Unknown, match, starting_tyre
from yawline.tools.tyre.recording import Recording
from yawline.tools.tyre.series import STEP, Flags

STRIDE = 5  # rows; the signals are filtered, so the rows between add nothing
CORRELATED = 0.5  # s
MOST_SLIP_ANGLE, MOST_SLIP_RATIO = 0.35, 0.3
LEAST_SIDE_FORCE = 0.15  # over load
LEAST_SOFTENING = 0.12  # share of its linear force that the harder-worked axle has to lose
PEAK_SHOWN = 0.9  # of the fitted peak
MOST_MISFIT = 0.4


@dataclasses.dataclass(frozen=True)
class AxleFit:
    tyre: Tyre
    slip_offset: float  # rad, beyond that of the reconstruction
    misfit: float  # RMS of the side force that the fit misses, over that of the force
    softening: float
    peak_used: float  # the hardest cornering in the logs, over the fitted peak
    linear_stiffness: float  # N/rad, of the best straight line through the same points
    # A point each `STRIDE` rows, for the axle as a whole.
    slip_angle: Floats
    force: Floats
    fitted_force: Floats
    load: Floats


def fit_axles(contacts: Contacts, vehicle: Vehicle, log: Recording) -> tuple[AxleFit, AxleFit]:
    """`log` is the one that a refusal names."""
    fits = _fit(contacts.axle(0), vehicle, 0, log), _fit(contacts.axle(1), vehicle, 1, log)
    if max(fit.softening for fit in fits) < LEAST_SOFTENING:
        raise log.refusal(
            "too little excitation: the tyres stay in their linear range, so the log says nothing of their peak. "
            "Corner harder, or use `yawline tyre chirp` for the stiffness alone."
        )
    return fits


def _usable(axle: Contacts) -> Flags:
    sliding = (abs(axle.slip_angle) > MOST_SLIP_ANGLE) | (abs(axle.slip_ratio) > MOST_SLIP_RATIO)
    return np.asarray(~sliding.any(axis=1) & (axle.load.sum(axis=1) > 1.0))[::STRIDE]


def _fit(axle: Contacts, vehicle: Vehicle, index: int, log: Recording) -> AxleFit:
    start, used = starting_tyre(vehicle, index), _usable(axle)
    fx, fy, load = (values[::STRIDE][used].sum(axis=1) for values in (axle.fx, axle.fy, axle.load))
    if used.sum() * STRIDE * STEP < 3 or np.ptp(np.percentile(fy / load, [2, 98])) < LEAST_SIDE_FORCE:
        raise log.refusal(
            f"too little excitation: the {AXLES[index]} axle's side force hardly changes. "
            "Log corners from gentle to the limit, or a slow steering ramp."
        )
    measured = np.isfinite(axle.slip_ratio[::STRIDE][used, 0])

    def residuals(tyre: Tyre, shifted: Contacts) -> Floats:
        along, across, _ = (values[used].sum(axis=1) for values in modelled(tyre, shifted, STRIDE))
        # Fx counts for less: its split between the axles may rest on the vehicle file.
        return np.append((across - fy) / load, 0.5 * ((along - fx) / load)[measured])

    p = start.formula
    unknowns = {
        "stiffness": STIFFNESS,
        "grip": Unknown(1.0, 0.4, 0.1, 4.0 / start.grip),
        "shape": Unknown(float(np.clip(p.pcy1 * p.lcy, 1.1, 1.8)), 0.1, 1.05, 1.9),
        "curvature": Unknown(0.0, 0.7, -4.0, 0.9),
        "relaxation_length": Unknown(start.relaxation_length or vehicle.wheels.radius, 0.2, 0.0, 3.0),
        "grip_along": Unknown(1.0, 0.1, 0.6, 1.6),
        "slip_offset": SLIP_OFFSET,
    }
    if measured.any():
        unknowns["slip_stiffness"] = Unknown(1.0, 0.5, 0.2, 5.0)
    found = match(start, axle, unknowns, residuals, CORRELATED / (STRIDE * STEP))
    _, fitted, slip = (values[used].sum(axis=1) for values in modelled(found.tyre, found.axle, STRIDE))
    slip, misfit = slip / 2, rms(fitted - fy) / rms(fy)
    if misfit > MOST_MISFIT or not 1.01 * STIFFNESS.low < found.values["stiffness"] < 0.99 * STIFFNESS.high:
        raise log.refusal(
            f"no tyre curve fits the {AXLES[index]} axle ({misfit:.0%} of its force is unexplained). "
            "Check the signals, and that the road is the same throughout."
        )
    hardest = abs(slip) >= np.percentile(abs(slip), 95)
    return AxleFit(
        tyre=found.tyre,
        slip_offset=found.values["slip_offset"],
        misfit=misfit,
        softening=float(1 - abs(fitted[hardest]).sum() / (2 * found.tyre.stiffness * abs(slip[hardest]).sum())),
        peak_used=float(np.percentile(abs(fitted) / load, 99) / found.tyre.grip),
        linear_stiffness=float(-(slip @ fy) / (slip @ slip)),
        slip_angle=slip,
        force=fy,
        fitted_force=fitted,
        load=load,
    )
