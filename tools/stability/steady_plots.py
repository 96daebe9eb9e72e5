"""The report's sections on the axles, on steady cornering and on the yaw moment."""

import math

import numpy as np

from yawline.hil.report.page import Section
from yawline.hil.report.plot import Colour, Line, Plot
from yawline.numerics.record import copy_of
from yawline.numerics.scalar import GRAVITY
from yawline.plant.handling.axles import SLIPS, Floats, axle_curve, forces_at, slopes_at
from yawline.plant.handling.steady import critical_speeds, linear_gains, most_ay, steady_turns
from yawline.tools.stability.subject import Subject
from yawline.tools.stability.yaw_moment import STEERING_ROOM, moment_from_steering, moment_grid

AY = "lateral acceleration (m/s²)"
SPEED = "speed (m/s)"
_AXLES: tuple[tuple[str, Colour], ...] = (("front", "blue"), ("rear", "orange"))


def axle_section(subject: Subject) -> Section:
    car, road, track = subject.car, subject.run.road, subject.at()
    slips = SLIPS[: np.searchsorted(SLIPS, 1.5 * track.sliding_slip)]
    forces, shares, slopes = [], [], []
    for index, load in enumerate(car.axle_loads(subject.speed, road.grade, 0.0)):
        name, colour = _AXLES[index]
        curve, even = car.curve(index, load, road.mu), copy_of(car.axles[index])
        even.transfer = 0.0
        force, without = forces_at(curve, slips) / 1e3, forces_at(axle_curve(even, load, road.mu), slips) / 1e3
        carried = car.mass * (car.rear_length, car.front_length)[index] / car.wheelbase
        forces += [Line(name, np.degrees(slips), force, "solid", colour)]
        forces += [Line(f"{name}, no load transfer", np.degrees(slips), without, "dotted", colour)]
        shares.append(Line(name, np.degrees(slips), 1e3 * force / carried, "solid", colour))
        slopes.append(Line(name, np.degrees(slips), slopes_at(curve, slips) / 1e3, "solid", colour))
    grades = np.linspace(-0.4, 0.2, 25)
    turns = [steady_turns(subject.at(grade=grade), 0.0) for grade in grades]
    by_grade = [
        Line("front", 100 * grades, [turn.front_stiffness / 1e3 for turn in turns], "solid", "blue"),
        Line("rear", 100 * grades, [turn.rear_stiffness / 1e3 for turn in turns], "solid", "orange"),
    ]
    slip = "slip angle (deg)"
    return Section(
        "Axle characteristics",
        [
            "Side force moves load to the outer wheel, which costs the axle grip. The axle that can hold less "
            "lateral acceleration sets the limit: the front one by understeer, the rear one by a spin.",
            Plot("Side force", slip, "force (kN)", forces),
            Plot("Lateral acceleration that each axle holds", slip, AY, shares),
            Plot("Tangent stiffness", slip, "stiffness (kN/rad)", slopes),
            Plot("Cornering stiffness on a slope", "grade (%, negative downhill)", "stiffness (kN/rad)", by_grade),
        ],
    )


def steady_section(subject: Subject, critical: float | None) -> Section:
    track, car, road = subject.at(), subject.car, subject.run.road
    ay = np.linspace(0.0, 0.995 * most_ay(track), 200)
    turns = steady_turns(track, ay)
    handling = [
        Line("steer: above 0 is understeer", ay, np.degrees(turns.front_slip - turns.rear_slip)),
        Line("sideslip", ay, -np.degrees(turns.rear_slip)),
    ]
    speeds = np.linspace(1.0, max(min(car.top_speed, 0.85 * (critical or math.inf)), 2.0), 60)
    yaw_rate, lateral, beta = np.transpose([linear_gains(subject.at(speed=speed)) for speed in speeds])
    neutral = Line("neutral steer", speeds, speeds / car.wheelbase, "dotted", "grey")
    braking = 0.3 * GRAVITY * road.mu
    cases = ("steady", road.grade, 0.0), (f"braking at {braking:.1f} m/s²", road.grade, -braking)
    limits = [
        Line(name, ay, critical_speeds(car, ay, grade, ax, road.mu))
        for name, grade, ax in (*cases, ("10 % more downhill", road.grade - 0.1, 0.0))
    ]
    top = Line("top speed", ay[[0, -1]], [car.top_speed] * 2, "dotted", "grey")
    highest = 1.3 * max(car.top_speed, min(critical or 0.0, 2 * car.top_speed))
    return Section(
        "Steady cornering",
        [
            "Gains are per degree at the road wheels. A turn is unstable above its critical speed; where a line is "
            "missing, the car understeers and has none in the range shown.",
            Plot("Handling diagram", AY, "angle beyond the kinematic one (deg)", handling),
            Plot("Critical speed", AY, SPEED, [*limits, top], y_range=(0.0, highest)),
            Plot("Yaw-rate gain", SPEED, "gain (deg/s per deg)", [Line("this car", speeds, yaw_rate), neutral]),
            Plot("Lateral-acceleration gain", SPEED, "gain (m/s² per deg)", [Line("", speeds, np.radians(lateral))]),
            Plot("Sideslip gain", SPEED, "gain (deg per deg)", [Line("", speeds, beta)]),
        ],
    )


def moment_section(subject: Subject) -> Section:
    track = subject.at()
    reach = 0.8 * track.sliding_slip
    steer = min(reach + subject.car.wheelbase * most_ay(track) / subject.speed**2, subject.car.lock)
    # Denser near zero, where the tyres are stiff.
    fine = np.linspace(-1.0, 1.0, 97) * np.abs(np.linspace(-1.0, 1.0, 97))
    ay, moment = moment_grid(track, reach * fine, steer * fine)

    def family(name: str, x: Floats, y: Floats, colour: Colour) -> Line:
        x, y = (np.pad(part[::6], ((0, 0), (0, 1)), constant_values=np.nan).ravel() for part in (x, y))
        return Line(name, x, y / 1e3, "thin", colour)

    diagram = [
        family(f"constant sideslip, within ±{math.degrees(reach):.0f}°", ay, moment, "blue"),
        family(f"constant road-wheel angle, within ±{math.degrees(steer):.0f}°", ay.T, moment.T, "orange"),
    ]
    steady = np.linspace(0.0, 0.999 * most_ay(track), 120)
    least, most = moment_from_steering(track, steady)
    band = [Line("steering further in", steady, most / 1e3), Line("countersteering", steady, least / 1e3)]
    return Section(
        "Yaw moment",
        [
            "Steady turns lie where the diagram crosses zero moment. A tip below that line means understeer at the "
            f"limit. The second plot gives the moment that {math.degrees(STEERING_ROOM):g}° more or less at the "
            "road wheels can make in each steady turn.",
            Plot("Yaw-moment diagram", AY, "yaw moment (kN m)", diagram),
            Plot("Moment available from steering", "steady " + AY, "yaw moment (kN m)", band),
        ],
    )
