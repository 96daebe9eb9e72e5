"""The ESC test of FMVSS 126 and UN GTR 8 as cases: the scenario `fmvss126` stands for a whole series of runs."""

import dataclasses
import math
import statistics

import numpy as np

from yawline.hil.campaign.cases import Case
from yawline.hil.campaign.file import CampaignCriterion
from yawline.hil.judging.sine_with_dwell import G, amplitudes_deg, reference_angle
from yawline.hil.offline import Simulation
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Table

SERIES = "fmvss126"
SIDES = {"left": 1.0, "right": -1.0}
SPEED = 80 / 3.6
START = 2.0  # s of straight running, the last of which zeroes the signals
RAMP_RATE_DEG, RAMP_END_DEG = 13.5, 200.0
EARLY_LIMIT, LATE_LIMIT = 35.0, 20.0  # %
HEAVY = 3500.0  # kg
LEAST_DISPLACEMENT, LEAST_DISPLACEMENT_HEAVY = 1.83, 1.52  # m
RESPONSIVE_FROM = 5.0  # times A
SMALLEST_REFERENCE_DEG = 1.0


def first_of_series(case: Case) -> Case:
    """A case that can be checked without a simulation."""
    return _with(case, _ramp(1.0)) if is_series(case) else case


def is_series(case: Case) -> bool:
    return bool(case.values["scenario"] == SERIES)


def series_of(case: Case, source: object, numbered: bool) -> list[Case]:
    """Find the steering angle A, and give the sine-with-dwell runs that follow from it."""
    dry = dataclasses.replace(case, values=case.values | {"road.mu": 1.0})
    on_its_road = _reference_deg(case, source)
    reference = on_its_road or _reference_deg(dry, source)
    if reference is None or reference < SMALLEST_REFERENCE_DEG:
        raise InputError(
            f"{source}: slowly increasing steer at 80 km/h does not give 0.375 g at a steering-wheel angle between "
            f"{SMALLEST_REFERENCE_DEG:g} and {RAMP_END_DEG:g} deg. Check the vehicle's tyres, steering and top speed."
        )
    heavy = first_of_series(case).run(source).vehicle.body.mass > HEAVY
    stable = [
        CampaignCriterion(metric="yaw_ratio_early", max=EARLY_LIMIT),
        CampaignCriterion(metric="yaw_ratio_late", max=LATE_LIMIT),
    ]
    least = LEAST_DISPLACEMENT_HEAVY if heavy else LEAST_DISPLACEMENT
    responsive = [*stable, CampaignCriterion(metric="lateral_displacement", min=least)]
    place = {"name": case.name, "reference_deg": reference, "reference_on_dry_road": on_its_road is None}
    return [
        dataclasses.replace(
            _with(case, _sine_with_dwell(side, amplitude)),
            name=f"{case.name + '-' if numbered else ''}{side}-{amplitude:06.2f}",
            criteria=(responsive if amplitude >= round(RESPONSIVE_FROM * reference, 2) else stable) + case.criteria,
            series=place | {"side": side, "amplitude_deg": amplitude},
        )
        for side in SIDES
        for amplitude in amplitudes_deg(reference)
    ]


def _reference_deg(case: Case, source: object) -> float | None:
    angles = []
    for sign in SIDES.values():
        run = _with(case, _ramp(sign)).run(source)
        simulation, second = Simulation(run), round(1.0 / run.controller.step)
        pieces = [simulation.advance(second)]
        while len(pieces) < run.duration and not np.any(np.abs(pieces[-1]["ay"]) > 0.5 * G):
            pieces.append(simulation.advance(second))
        angle = reference_angle(
            *(np.concatenate([rows[name] for rows in pieces]) for name in ("t", "steer_wheel", "ay"))
        )
        if angle is None:
            return None
        angles.append(round(math.degrees(angle), 1))
    return round(statistics.mean(angles), 1)


def _with(case: Case, scenario: Table) -> Case:
    return dataclasses.replace(case, values=case.values | {"scenario": scenario})


def _ramp(sign: float) -> Table:
    steering = {"kind": "ramp", "start": START, "rate_deg": RAMP_RATE_DEG, "amplitude_deg": sign * RAMP_END_DEG}
    duration = START + RAMP_END_DEG / RAMP_RATE_DEG
    return {"name": SERIES, "duration": duration, "start": {"speed": SPEED}, "driver": {"steering": steering}}


def _sine_with_dwell(side: str, amplitude: float) -> Table:
    steering = {"kind": "sine-with-dwell", "start": START, "frequency": 0.7, "amplitude_deg": SIDES[side] * amplitude}
    return {
        "name": f"sine with dwell, {amplitude:g} deg, {side} first",
        "duration": START + 4.0,
        "start": {"speed": SPEED},
        "driver": {"steering": steering, "speed": {"start": START, "throttle": 0.0}},
    }
