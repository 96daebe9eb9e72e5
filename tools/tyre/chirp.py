"""Cornering stiffness and relaxation length from a steering chirp (Mosconi, 2022, chapter 3).

The source matches gain and delay of side force over slip angle. Matching the band-passed force itself does the same,
and also allows for changing speed and for the tyre's first softening.
"""

import dataclasses

import numpy as np

from yawline.hil.judging.metrics import rms
from yawline.plant.tyres.forces import Tyre
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.contact import AXLES, Contacts, modelled
from yawline.tools.tyre.matching import SLIP_OFFSET, STIFFNESS, Unknown, match, starting_tyre
from yawline.tools.tyre.series import STEP, quick_part, smooth
from yawline.tools.tyre.trick import Reconstruction

BAND = 0.2, 2.5  # Hz
FREQUENCIES = np.arange(0.5, 2.51, 0.125)  # Hz, of the plotted response
FAST = 1.0  # Hz
LEAST_FAST_SHARE = 0.25  # of the steering's RMS lies above `FAST`
LEAST_SPEED, LEAST_TIME = 8.0, 5.0  # m/s, s
MOST_GRIP_USED = 0.7
MOST_MISFIT = 0.3
UNKNOWNS = {
    "stiffness": STIFFNESS,
    "relaxation_length": Unknown(0.3, 10.0, 0.0, 5.0),
    "grip": Unknown(1.0, 1.0, 0.2, 10.0),
    "slip_offset": SLIP_OFFSET,
}


@dataclasses.dataclass(frozen=True)
class AxleResponse:
    stiffness: float  # N/rad, of the axle at its static load and no slip
    stiffness_error: float
    relaxation_length: float
    relaxation_error: float
    misfit: float  # RMS of the force that the model misses, over that of the force
    force: Floats
    fitted_force: Floats
    response: Floats  # complex: -force / slip angle at `FREQUENCIES`
    fitted_response: Floats


def identify(drive: Reconstruction, vehicle: Vehicle) -> tuple[AxleResponse, AxleResponse]:
    log = drive.log
    if np.sum(log.vx > LEAST_SPEED) * STEP < LEAST_TIME:
        raise log.refusal(f"too short or too slow. Log a chirp of {LEAST_TIME:g} s or more above {LEAST_SPEED:g} m/s.")
    fast_share = rms(quick_part(log.steer, log.starts, FAST)) / (np.std(log.steer) + 1e-9)
    if fast_share < LEAST_FAST_SHARE or np.std(log.ay) < 0.3:
        raise log.refusal(
            f"too little excitation above {FAST:g} Hz to show the tyres' delay. "
            "Sweep the steering from about 0.1 to 3.5 Hz in 20 s, at about 0.3 g."
        )
    return _identify(drive, vehicle, 0), _identify(drive, vehicle, 1)


def _identify(drive: Reconstruction, vehicle: Vehicle, index: int) -> AxleResponse:
    log, axle, start = drive.log, drive.contacts.axle(index), starting_tyre(vehicle, index)
    force, load = axle.fy.sum(axis=1), float(axle.load.sum(axis=1).mean())

    def in_band(values: Floats) -> Floats:
        return smooth(quick_part(values, log.starts, BAND[0]), log.starts, BAND[1])

    def residuals(tyre: Tyre, shifted: Contacts) -> Floats:
        return in_band(modelled(tyre, shifted)[1].sum(axis=1) - force) / load

    found = match(start, axle, UNKNOWNS, residuals, correlated=1 / (2 * BAND[1] * STEP))
    misfit = rms(residuals(found.tyre, found.axle)) * load / rms(in_band(force))
    if misfit > MOST_MISFIT or not 1.01 * STIFFNESS.low < found.values["stiffness"] < 0.99 * STIFFNESS.high:
        raise log.refusal(
            f"the {AXLES[index]} axle's force does not follow its slip angle ({misfit:.0%} is unexplained). "
            "Steer harder, and check the signals and the vehicle's mass and yaw inertia."
        )
    if np.percentile(abs(force), 98) > MOST_GRIP_USED * min(found.tyre.grip, 1.5 * start.grip) * load:
        raise log.refusal(f"the {AXLES[index]} tyres leave their linear range. Repeat the chirp with less steering.")
    fitted, slip = modelled(found.tyre, found.axle)[1].sum(axis=1), found.axle.slip_angle.mean(axis=1)
    return AxleResponse(
        stiffness=2 * float(found.tyre.stiffness),
        stiffness_error=2 * float(start.stiffness) * found.errors["stiffness"],
        relaxation_length=found.values["relaxation_length"],
        relaxation_error=found.errors["relaxation_length"],
        misfit=misfit,
        force=force,
        fitted_force=fitted,
        response=_response(log.steer, slip, force),
        fitted_response=_response(log.steer, slip, fitted),
    )


def _response(steer: Floats, slip: Floats, force: Floats) -> Floats:
    """Cross-spectra with the steering, so that noise in the slip angle does not lower the gain."""
    spectra = np.fft.rfft([steer - steer.mean(), slip - slip.mean(), force - force.mean()])
    near = abs(np.fft.rfftfreq(len(steer), STEP) - FREQUENCIES[:, None]) <= 0.2
    power, with_slip, with_force = (spectra * spectra[0].conj()) @ near.T
    return np.where(power.real > 0.02 * power.real.max(), -with_force / with_slip, np.nan)
