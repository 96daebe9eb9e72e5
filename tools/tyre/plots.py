"""The pictures of the tyre reports."""

import numpy as np

from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.report.page import Section
from yawline.hil.report.plot import Colour, Line, Plot
from yawline.plant.tyres.forces import Tyre
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.chirp import FREQUENCIES, AxleResponse
from yawline.tools.tyre.contact import AXLES, curve
from yawline.tools.tyre.fit import AxleFit
from yawline.tools.tyre.grip import LOST, Grip
from yawline.tools.tyre.recording import Recording
from yawline.tools.tyre.trick import Reconstruction, by_axle

TIME, ANGLE, RATIO = "time (s)", "slip angle (deg)", "slip ratio"
ANGLES, RATIOS = np.radians(np.linspace(-20, 20, 401)), np.linspace(-1, 1, 801)
MOST_DOTS = 2500
AXLE_COLOURS: tuple[Colour, Colour] = ("blue", "orange")


def tyre_sections(tyre: Tyre, loads: list[float]) -> list[Section]:
    degrees, load = np.degrees(ANGLES), loads[len(loads) // 2]
    side = [Line(f"{fz:.0f} N", degrees, curve(tyre, fz, 0.0, ANGLES)[1]) for fz in loads]
    along = [Line(f"{fz:.0f} N", RATIOS, curve(tyre, fz, RATIOS, 0.0)[0]) for fz in loads]
    both = [Line(f"{deg} deg", *curve(tyre, load, RATIOS, np.radians(deg))) for deg in (-2, -4, -8, -12)]
    leaning = [Line(f"{deg} deg", degrees, curve(tyre, load, 0.0, ANGLES, np.radians(deg))[1]) for deg in (-4, 0, 4)]
    pure = [
        Plot("Side force by load", ANGLE, "Fy (N)", side),
        Plot("Drive and braking by load", RATIO, "Fx (N)", along),
    ]
    mixed = [
        Plot("Combined slip by slip angle", "Fx (N)", "Fy (N)", both, equal_axes=True),
        Plot("Side force by camber", ANGLE, "Fy (N)", leaning),
    ]
    return [Section("Pure slip", pure), Section(f"At {load:.0f} N", mixed)]


def over_time(log: Recording, name: str, values: Floats, colour: Colour | None = None, dashed: bool = False) -> Line:
    """The line breaks at each gap."""
    return Line(name, log.t, np.where(log.starts, np.nan, values), "dashed" if dashed else "thin", colour)


def force_sections(drive: Reconstruction, grip: Grip, marks: list[tuple[float, str]]) -> list[Section]:
    log, contacts = drive.log, drive.contacts
    forces, curves, indices = [], [], []
    for index, name in enumerate(AXLES):
        axle, found = contacts.axle(index), by_axle(contacts.fy)[:, index]
        expected = grip.expected[:, index]
        lines = [
            over_time(log, "from the log", found, "blue"),
            over_time(log, "vehicle's tyres", expected, "red", True),
        ]
        forces.append(Plot(f"Side force, {name} axle", TIME, "Fy (N)", lines))
        slip, load = axle.slip_angle.mean(axis=1), axle.load.sum(axis=1)
        dots = [
            _dots("vehicle's tyres", slip, expected / load, "grey"),
            _dots("from the log", slip, found / load, "blue"),
        ]
        curves.append(Plot(f"Curve of the {name} axle", ANGLE, "Fy over load", dots))
        indices.append(over_time(log, name, grip.index[:, index], AXLE_COLOURS[index]))
    indices.append(Line("lost below", log.t[[0, -1]], [LOST, LOST], "dotted", "black"))
    index_plot = Plot("Grip index", TIME, "force over expected", indices, marks=marks, y_range=(0, 1.5), wide=True)
    by_wheel = [
        Plot(title, TIME, label, [over_time(log, name.upper(), values[:, i]) for i, name in enumerate(WHEEL_NAMES)])
        for title, label, values in (
            ("Side force", "Fy (N)", contacts.fy),
            ("Drive and brake force", "Fx (N)", contacts.fx),
            ("Load", "Fz (N)", contacts.load),
            ("Slip angle", ANGLE, np.degrees(contacts.slip_angle)),
            ("Slip ratio", RATIO, contacts.slip_ratio),
        )
        if np.isfinite(values).any()
    ]
    return [Section("Grip", [index_plot, *forces]), Section("Axles", curves), Section("Wheels", by_wheel)]


def chirp_section(log: Recording, axles: tuple[AxleResponse, AxleResponse]) -> Section:
    gains, delays, forces = [], [], []
    for name, colour, axle in zip(AXLES, AXLE_COLOURS, axles, strict=True):
        for fitted, response in enumerate((axle.response, axle.fitted_response)):
            label, delay = name + ", fitted" * fitted, -1e3 * np.angle(response) / (2 * np.pi * FREQUENCIES)
            gains.append(Line(label, FREQUENCIES, abs(response), "solid" if fitted else "points", colour))
            delays.append(Line(label, FREQUENCIES, delay, "solid" if fitted else "points", colour))
        lines = [
            over_time(log, "from the log", axle.force, colour),
            over_time(log, "fitted", axle.fitted_force, "black"),
        ]
        forces.append(Plot(f"Side force, {name} axle", TIME, "Fy (N)", lines))
    top = 1.2 * max(axle.stiffness for axle in axles), *(np.nan_to_num(abs(axle.response)).max() for axle in axles)
    responses = [
        Plot("Side force over slip angle", "frequency (Hz)", "gain (N/rad)", gains, y_range=(0, 1.05 * max(top))),
        Plot("Delay of the side force", "frequency (Hz)", "delay (ms)", delays),
    ]
    return Section("Response", [*responses, *forces])


def fit_section(fits: tuple[AxleFit, AxleFit], static_loads: list[float]) -> Section:
    plots = []
    for name, fit, load in zip(AXLES, fits, static_loads, strict=True):
        angles = np.linspace(-1.3, 1.3, 201) * abs(fit.slip_angle).max()
        steady = (curve(fit.tyre, load, 0.0, angles)[1] - curve(fit.tyre, load, 0.0, -angles)[1]) / (2 * load)
        lines = [
            _dots("from the log", fit.slip_angle, fit.force / fit.load, "sky"),
            Line("fit, at static load and rolling freely", np.degrees(angles), steady, "solid", "black"),
        ]
        plots.append(Plot(f"The {name} axle", ANGLE, "Fy over load", lines))
    return Section("Axle curves", plots)


def _dots(name: str, slip_angle: Floats, values: Floats, colour: Colour) -> Line:
    every = len(values) // MOST_DOTS + 1
    return Line(name, np.degrees(slip_angle[::every]), values[::every], "points", colour)
