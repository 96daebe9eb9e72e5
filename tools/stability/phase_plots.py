"""The report's sections in the plane of sideslip and yaw rate: portraits, regions and bifurcations."""

import itertools
from collections.abc import Mapping

import numpy as np
import numpy.typing as npt

from yawline.hil.report.page import Block, Cell, Section, Table
from yawline.hil.report.plot import Colour, Heatmap, Line, Plot, Style
from yawline.numerics.kernel import kernel
from yawline.numerics.record_fields import choice_name
from yawline.numerics.scalar import GRAVITY
from yawline.plant.handling.axles import Floats
from yawline.plant.handling.equilibria import Equilibrium, Kind
from yawline.plant.handling.region import Region, find_region, returns
from yawline.plant.handling.single_track import SPIN_SLIP, SingleTrack, step_state, time_step
from yawline.tools.stability.closed_loop import PulseRegion
from yawline.tools.stability.region_map import Regions, areas
from yawline.tools.stability.subject import SLOWEST, Subject

BETA, YAW_RATE = "sideslip (deg)", "yaw rate (deg/s)"
AREA = "diamond's area (deg²/s)"
SQUARE_DEG = np.degrees(1.0) ** 2
_MARKS: tuple[tuple[str, tuple[Kind, ...], Colour], ...] = (
    ("stable point", (Kind.NODE, Kind.FOCUS), "green"),
    ("saddle", (Kind.SADDLE,), "red"),
    ("unstable point", (Kind.SOURCE,), "pink"),
)


@kernel
def trace(car: SingleTrack, beta: float, yaw_rate: float, pace: float, path: Floats) -> None:
    """Fill the rows of `path` with states until the car spins. Rows grow apart; a negative `pace` goes back in time."""
    step = 0.5 * pace * time_step(car)
    for row in range(len(path)):
        path[row, 0], path[row, 1] = beta, yaw_rate
        for _ in range(1 + row // 12):
            beta, yaw_rate = step_state(car, beta, yaw_rate, step)
        if abs(car.rear_length * yaw_rate / car.speed - beta) > SPIN_SLIP:
            break


def phase_section(subject: Subject) -> Section:
    plots: list[Block] = []
    rows: list[list[Cell]] = []
    for steer in (0.0, subject.steer):
        car, case = subject.at(steer=steer), _case(subject, steer)
        region = find_region(car)
        plots.append(_plane(f"Phase portrait, {case}", car, [*_portrait(car, region), *_marks(region)]))
        plots.append(_plane(f"Regions, {case}", car, [*_rectangle(region), *_open_loop(car, region)]))
        rows += [[case, choice_name(Kind(p.kind)), *np.degrees([p.beta, p.yaw_rate]).round(3)] for p in _all(region)]
    text = (
        "The steering wheel is held and no controller acts. The rectangle and the diamond both span the saddles on "
        "either side of the stable point. Where the rear axle slides before a saddle, that state stands in for it."
    )
    return Section("Phase plane", [text, *plots, Table(["Case", "Kind", BETA, YAW_RATE], rows, "Equilibria")])


def closed_loop_plot(subject: Subject, steer: float, found: Mapping[str, PulseRegion | None]) -> Plot:
    car = subject.at(steer=steer)
    colours: tuple[Colour, ...] = ("grey", "orange")
    outlines = [
        _outline(name, np.column_stack([region.beta, region.yaw_rate]), "solid", colour)
        for (name, region), colour in zip(found.items(), colours[-len(found) :], strict=True)
        if region is not None
    ]
    reach = np.abs(np.hstack([np.array([line.x, line.y]) for line in outlines] or [np.zeros((2, 1))])).max(axis=1)
    lines = [*_open_loop(car, find_region(car)), *outlines]
    for region in list(found.values())[1:]:
        if region is not None and region.switched_off.any():
            x, y = np.degrees([region.beta, region.yaw_rate])[:, region.switched_off > 0.0]
            lines.append(Line("supervisor switches off", x, y, "points", "black"))
    return _plane(f"Closed loop over open loop, {_case(subject, steer)}", car, lines, 1.1 * reach)


def bifurcation_section(subject: Subject) -> Section:
    grip, steer = GRAVITY * subject.run.road.mu, subject.steer
    steers = np.linspace(0.0, np.clip(4 * steer or 0.05, -subject.car.lock, subject.car.lock), 81)
    speeds = np.linspace(max(0.3 * subject.speed, SLOWEST), max(subject.car.top_speed, subject.speed + 1), 81)
    grades, pulls, frictions = np.linspace(-0.4, 0.2, 61), grip * np.linspace(-0.6, 0.3, 61), np.linspace(0.1, 1.2, 56)
    sweeps = (
        ("speed", "Speed", "speed (m/s)", speeds, speeds),
        ("steer", "Steer", "steering-wheel angle (deg)", steers, subject.wheel_deg(steers)),
        ("grade", "Grade", "grade (%, negative downhill)", grades, 100 * grades),
        ("ax", "Acceleration", "forward acceleration (m/s²)", pulls, pulls),
        ("mu", "Friction", "road friction", frictions, frictions),
    )
    blocks: list[Block] = [
        f"The equilibria as one condition changes, from {subject.speed:.1f} m/s with {_case(subject, steer)}. "
        "Where the stable point meets a saddle, both vanish and no steady turn is left."
    ]
    for key, title, label, values, shown in sweeps:
        regions = [find_region(subject.at(**{"steer": steer, key: float(value)})) for value in values]
        for part, y_label in (("yaw_rate", YAW_RATE), ("beta", BETA)):
            lines = []
            for name, kinds, colour in _MARKS:
                pairs = zip(shown, regions, strict=True)
                if found := [(x, getattr(p, part)) for x, region in pairs for p in _all(region) if p.kind in kinds]:
                    x, y = np.transpose(found)
                    lines.append(Line(name, x, np.degrees(y), "points", colour))
            blocks.append(Plot(f"{title}: {y_label.split(' (')[0]}", label, y_label, lines))
    return Section("Bifurcations", blocks)


def map_section(subject: Subject, regions: Regions) -> Section:
    speeds, steers, grades, pulls, frictions = subject.axes
    road, sizes = subject.run.road, SQUARE_DEG * areas(regions)
    wanted = subject.speed, 0.0, road.grade, 0.0, road.mu
    near = [int(np.abs(np.subtract(axis, value)).argmin()) for axis, value in zip(subject.axes, wanted, strict=True)]
    others = (
        ("steer", "steering-wheel angle (deg)", subject.wheel_deg(steers)),
        ("grade", "grade (%)", np.multiply(100, grades)),
        ("acceleration", "forward acceleration (m/s²)", pulls),
        ("friction", "road friction", frictions),
    )
    blocks: list[Block] = [
        f"Cuts through the {regions.size:,} nodes of map.csv, nearest to straight driving on this road. "
        "A blank cell has no stable region."
    ]
    for axis, (name, label, values) in enumerate(others, 1):
        cut = sizes[tuple(slice(None) if index in (0, axis) else place for index, place in enumerate(near))].T
        heatmap = Heatmap(AREA, speeds, values, np.where(cut > 0.0, cut, np.nan))
        blocks.append(Plot(f"Region by speed and {name}", "speed (m/s)", label, [], heatmap=heatmap))
    return Section("Stability map", blocks)


def _case(subject: Subject, steer: float) -> str:
    return f"{subject.wheel_deg(steer):.3g}° at the steering wheel" if steer else "driving straight"


def _all(region: Region) -> list[Equilibrium]:
    return list(region.equilibria.points[: region.equilibria.count])


def _window(car: SingleTrack) -> Floats:
    return np.array([1.5 * car.sliding_slip + car.rear_length * car.most_yaw_rate / car.speed, 2.5 * car.most_yaw_rate])


def _plane(title: str, car: SingleTrack, lines: list[Line], at_least: npt.ArrayLike = 0.0) -> Plot:
    beta, yaw_rate = np.maximum(np.degrees(_window(car)), at_least)
    return Plot(title, BETA, YAW_RATE, lines, x_range=(-beta, beta), y_range=(-yaw_rate, yaw_rate))


def _paths(name: str, car: SingleTrack, starts: list[Floats], pace: float, style: Style, colour: Colour) -> Line:
    paths = np.full((len(starts), 56 if pace > 0 else 400, 2), np.nan)
    for start, path in zip(starts, paths, strict=True):
        trace(car, start[0], start[1], pace, path[:-1])
    x, y = np.degrees(paths.reshape(-1, 2).T)
    return Line(name if starts else "", x, y, style, colour)


def _portrait(car: SingleTrack, region: Region) -> list[Line]:
    starts = [_window(car) * place for place in itertools.product(np.linspace(-1, 1, 10), np.linspace(-1, 1, 7))]
    safe = [region.exists and returns(car, region, start[0], start[1]) for start in starts]
    return [
        _paths("does not return", car, [s for s, ok in zip(starts, safe, strict=True) if not ok], 1.0, "thin", "grey"),
        _paths("returns", car, list(itertools.compress(starts, safe)), 1.0, "thin", "sky"),
        _separatrices(car, region),
    ]


def _separatrices(car: SingleTrack, region: Region) -> Line:
    """Backwards in time, a state next to a saddle leaves along the saddle's stable direction."""
    saddles = [point for point in _all(region) if point.kind == Kind.SADDLE]
    starts = [np.array([point.beta, point.yaw_rate + nudge]) for point in saddles for nudge in (-1e-4, 1e-4)]
    return _paths("separatrix", car, starts, -0.2, "dashed", "black")


def _marks(region: Region) -> list[Line]:
    groups = [(name, [p for p in _all(region) if p.kind in kinds], colour) for name, kinds, colour in _MARKS]
    return [
        Line(name, np.degrees([p.beta for p in points]), np.degrees([p.yaw_rate for p in points]), "points", colour)
        for name, points, colour in groups
        if points
    ]


def _outline(name: str, corners: npt.ArrayLike, style: Style, colour: Colour) -> Line:
    points = np.degrees(corners)
    x, y = np.vstack([points, points[:1]]).T
    return Line(name, x, y, style, colour)


def _rectangle(region: Region) -> list[Line]:
    (left, low), (right, high) = np.asarray(region.corners)
    corners = [(left, low), (right, low), (right, high), (left, high)]
    return [_outline("rectangle", corners, "solid", "orange")] if region.exists else []


def _open_loop(car: SingleTrack, region: Region) -> list[Line]:
    centre, short, long = np.asarray(region.centre), np.asarray(region.short), np.asarray(region.long)
    diamond = _outline("diamond", [centre + short, centre + long, centre - short, centre - long], "area", "sky")
    return [*([diamond] if region.exists else []), _separatrices(car, region), *_marks(region)]
