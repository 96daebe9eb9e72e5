"""Checks that need the inputs' signs and units to be right: the reference sideslip, and the steering's scale."""

import dataclasses
import math
from typing import Any

import numpy as np

from yawline.controller.car import CarModel
from yawline.numerics.tables.units import UNITS
from yawline.tools.logs.checks.relations import Mistake, Relation, flipped, in_unit
from yawline.tools.logs.checks.windows import MIN_WINDOWS, MOVING, Means, finite_rows, fit_line, speed_name, without

LINEAR_AY = 4.0  # m/s^2
UNDERSTEER = (-0.002, 0.012)  # rad per m/s^2: from a loose racing car to a soft van
LINEAR_SHARE = 0.6  # of the log's greatest ay, which may be all that its road allows
# The correlation that the steering needs with the linear model: in those gentle turns, or in any below LINEAR_AY.
GOOD_FIT, EXACT_FIT = 0.97, 0.999

_OTHER_UNITS = {"beta": ("deg", UNITS["angle"]["deg"]), "vy": ("km/h", UNITS["speed"]["km/h"])}


def sideslip(name: str, means: Means) -> tuple[Relation, list[Mistake]]:
    """The lateral speed changes by ay - speed * yaw rate. What goes with ay alone, as body roll does, is left out."""
    title, low, high = f"{name} against ay / vx - yaw_rate", 0.55, 1.8
    speed = means[speed_name(means)]
    gap = np.where(speed > MOVING, means["ay"] - speed * means["yaw_rate"], np.nan)
    lines = []
    for series in (name, "tan_beta") if name == "beta" else (name,):
        change, gaps, ay = finite_rows(means[f"{series}_change"], gap, means["ay"])
        enough = len(ay) >= MIN_WINDOWS and np.std(left := without(gaps, ay)) > 1e-3
        slope, correlation = fit_line(without(change, ay), left) if enough else (None, 0.0)
        lines.append(Relation(title, slope and 1 / slope, correlation, low, high, {name: 1}))
    fitted = [line for line in lines if line.slope is not None]
    unit = in_unit(name, name, *_OTHER_UNITS[name])
    sign = flipped(name, name)
    sign = Mistake(name, -1.0, sign.text.replace(". ", ": it runs against ay / vx - yaw_rate. ", 1))
    for mistakes in ([], [sign], [unit], [sign, unit]):
        for line in fitted:
            if line.holds({name: math.prod(mistake.factor for mistake in mistakes)}):
                return line, mistakes
    return (fitted or lines)[0], []


def steering_scale(means: Means, car: CarModel) -> Relation:
    """steer = scale * wheelbase * yaw rate / speed + understeer * ay, while the tyres are linear.

    A change of speed tells the two terms apart, and so does a low speed. The slope is the scale nearest to 1 that fits.
    """
    size = np.sqrt(means["ay_squared"])
    # A car that has slid is not back to linear at once.
    lately = np.fmax(size, np.fmax(np.roll(size, 1), np.roll(size, 2)))
    gentle = lately < min(LINEAR_SHARE * np.nanmax(size, initial=0.0), LINEAR_AY)
    gripping = abs(means["ay"] - means[speed_name(means)] * means["yaw_rate"]) < 0.3 + 0.4 * size
    # Any line fits a straight and one circle, so an exact fit shows nothing without the turns in between.
    shares = size / np.nanmax(size, initial=0.0)
    graded = np.sum((shares > 0.25) & (shares < 0.8)) > 0.3 * np.sum(shares > 0.25)
    for windows, needed in (((size < LINEAR_AY) & graded, EXACT_FIT), (gentle, GOOD_FIT)):
        relation = _steering_in(windows & gripping, means, car)
        if relation.correlation >= needed and relation.slope is not None:
            return relation
    return dataclasses.replace(relation, slope=None)


def _steering_in(windows: Any, means: Means, car: CarModel) -> Relation:
    title, low, high = "steering against the turn's radius", 0.63, 1.6
    speed, wheelbase = means[speed_name(means)], car.front_length + car.rear_length
    gentle = np.where(windows & (speed > MOVING), speed, np.nan)
    series = means["steer"], wheelbase * means["yaw_rate"] / gentle, speed * means["yaw_rate"]
    steer, geometric, ay, lag = finite_rows(*series, means["yaw_rate_change"] / gentle)
    turning = np.sum(abs(ay) > 0.3)
    steer, geometric, ay = (
        without(values, lag) if len(lag) >= MIN_WINDOWS else values for values in (steer, geometric, ay)
    )
    if turning < MIN_WINDOWS or np.std(ay) < 0.2 or not np.ptp(steer):
        return Relation(title, None, 0.0, low, high, {})
    residual = without(steer, geometric, ay)
    correlation = math.sqrt(max(1 - float(np.var(residual) / np.var(steer)), 0.0))
    bounds = [float((steer - gradient * ay) @ geometric / (geometric @ geometric)) for gradient in UNDERSTEER]
    least, most = min(bounds), max(bounds)
    own = without(geometric, ay)
    if own @ own > 1e-4 * (geometric @ geometric):
        # What the model leaves out does not average away, so the doubt does not shrink with the log's length.
        scale, doubt = float(steer @ own / (own @ own)), float(np.std(residual) / np.std(own))
        least, most = max(least, min(scale - doubt, most)), min(most, max(scale + doubt, least))
    nearest = min(max(1.0, least), most)
    telling = not low <= nearest <= high or (least > 0.5 and most < 2.0)
    return Relation(title, nearest if telling else None, correlation, low, high, {})
