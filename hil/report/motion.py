"""The plots of a run's report: what the car and the controller did, against the uncontrolled car."""

import itertools
from collections.abc import Sequence

import numpy as np

from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.report.page import Section
from yawline.hil.report.plot import Colour, Line, Plot
from yawline.hil.report.traces import Traces
from yawline.hil.scenario import Run
from yawline.plant.driver.course import build_course

Marks = Sequence[tuple[float, str]]

TIME = "time (s)"
_WHEEL_COLOURS: tuple[Colour, ...] = ("blue", "orange", "green", "pink")


def motion_sections(run: Run, ours: Traces, free: Traces, marks: Marks) -> list[Section]:
    """`free` is the uncontrolled car. A plot for which the run has no columns is left out."""

    def against(column: str, x: str = "t") -> list[Line]:
        uncontrolled = free.lines("uncontrolled", column, "dashed", "grey", x)
        return [*uncontrolled, *ours.lines("controlled" if free else "this run", column, "solid", "blue", x)]

    def estimate(column: str, x: str = "t") -> list[Line]:
        return ours.lines("estimated", column, "thin", "orange", x)

    def over_time(title: str, label: str, *groups: list[Line]) -> Plot:
        return Plot(title, TIME, label, [line for group in groups for line in group], marks=marks)

    path = against("y", "x")
    motion = [
        Plot("Path", "x (m)", "y (m)", path and [*_course(run), *path], equal_axes=_is_compact(ours), wide=True),
        over_time("Sideslip", "sideslip (deg)", against("beta") if free else []),
        over_time(
            "Sideslip, true and estimated",
            "sideslip (deg)",
            ours.lines("true", "beta", "solid", "blue"),
            estimate("beta_est"),
        ),
        over_time("Yaw rate", "yaw rate (deg/s)", against("yaw_rate")),
        over_time(
            "Yaw rate and its references",
            "yaw rate (deg/s)",
            ours.lines("yaw rate", "yaw_rate", "solid", "blue"),
            ours.lines("handling", "yaw_rate_handling", "dotted", "green"),
            ours.lines("stability", "yaw_rate_stability", "dotted", "pink"),
            ours.lines("merged", "yaw_rate_ref", "thin", "black"),
        ),
        over_time("Steering wheel", "angle (deg)", against("steer_wheel")),
        over_time("Lateral acceleration", "acceleration (m/s²)", against("ay")),
        over_time("Speed", "speed (m/s)", against("vx"), estimate("vx_est")),
        Plot(
            "Phase plane",
            "sideslip (deg)",
            "yaw rate (deg/s)",
            against("yaw_rate", "beta") or estimate("yaw_rate", "beta_est"),
        ),
    ]
    control = [
        over_time("Stability index of sideslip", "index (1 is the bound)", against("index_beta")),
        over_time("Stability index of yaw rate", "index (1 is the bound)", against("index_yaw_rate")),
        over_time("Stability weight", "0 handling, 1 stability", against("stability_weight")),
        over_time(
            "Yaw moment",
            "moment (N m)",
            ours.lines("demanded", "mz_demand", "solid", "blue"),
            ours.lines("allocated", "mz_achieved", "thin", "orange"),
        ),
        over_time("Brake torques (dotted: requested)", "torque (N m)", _torques(ours, "brake")),
        over_time("Drive torques (dotted: requested)", "torque (N m)", _torques(ours, "motor")),
        over_time("Drive cut", "share", ours.lines("cut", "drive_cut") if ours.is_used("drive_cut") else []),
        over_time("Estimated friction", "side force over load", estimate("mu_est")),
        over_time("Supervisor: 0 init, 1 active, 2 degraded, 3 off", "mode", ours.lines("mode", "mode", "steps")),
    ]
    slips = [
        ours.lines(w.upper(), f"slip_ratio_{w}", "solid", c) for w, c in zip(WHEEL_NAMES, _WHEEL_COLOURS, strict=True)
    ]
    chain = [
        over_time("DC power", "power (W)", ours.lines("power", "dc_power")),
        Plot("Wheel slip", TIME, "slip ratio", list(itertools.chain(*slips)), marks=marks, y_range=(-0.5, 0.5)),
        over_time("DC link", "voltage (V)", ours.lines("voltage", "dc_voltage")),
        over_time(
            "Start-up: 3 is ready to drive, 5 a hard error", "state", ours.lines("state", "drive_state", "steps")
        ),
    ]
    sections = (("Drive chain", chain if run.inverters else []), ("Motion", motion), ("Controller", control))
    return [Section(title, drawn) for title, plots in sections if (drawn := [plot for plot in plots if plot.lines])]


def _torques(traces: Traces, actuator: str) -> list[Line]:
    lines = []
    for wheel, colour in zip(WHEEL_NAMES, _WHEEL_COLOURS, strict=True):
        applied, requested = f"{actuator}_torque_{wheel}", f"{actuator}_request_{wheel}"
        if traces.is_used(applied):
            lines += traces.lines(wheel.upper(), applied, "solid", colour)
        if traces.is_used(requested):
            lines += traces.lines("" if traces.is_used(applied) else wheel.upper(), requested, "dotted", colour)
    return lines


def _is_compact(traces: Traces) -> bool:
    """A lane change drawn to scale is a flat line, and a circle that is not drawn to scale is an egg."""
    path = traces.curve("y", "x")
    return path is not None and bool(np.ptp(path[1]) > 0.3 * np.ptp(path[0]))


def _course(run: Run) -> list[Line]:
    if run.driver.path.kind == "straight":
        return []
    course = build_course(run.vehicle, run.driver.path)
    lines = [Line("planned", course.line.real, course.line.imag, "dotted", "green")]
    edges = [
        point
        for start, end, *sides in course.lanes
        for side in sides
        for point in ((start, side), (end, side), (np.nan, np.nan))
    ]
    if marked := edges or course.cones:
        x, y = np.transpose(marked)
        lines.append(Line("cones", x, y, "solid" if edges else "points", "red"))
    return lines
