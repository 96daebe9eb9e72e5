"""The inertial sensors' noise, offsets and gain, from the equations of motion alone."""

import math

import numpy as np

from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import Table, override
from yawline.tools.fit.motion import motion_of
from yawline.tools.fit.search import Factor, Shift, search, tidy
from yawline.tools.fit.trial import Trial, understood
from yawline.tools.logs.log import Floats

WINDOW = 1.0  # s
NOISE_ROWS = 50
LEAST_DRIFT = 0.02  # m/s^1.5
HEADROOM = 2.0  # of the supervisor's noise limit, over the roughest stretches


def fit_sensors(trial: Trial, table: Table) -> Table:
    car, tuning = understood(table)
    usual, roughest = np.transpose([_noise(trial, name) for name in ("yaw_rate", "ax", "ay")])
    vibration = {"yaw_rate": tidy(HEADROOM * roughest[0]), "acceleration": tidy(HEADROOM * max(roughest[1:]))}
    blank = {"yaw_rate": 0.0, "ax": 0.0, "ay": 0.0, "ay_gain": 1.0}
    table = override(table, {"controller.vibration": vibration, "controller.offsets": blank})
    motion = motion_of(trial, table, WINDOW)

    def errors(candidate: Table) -> Floats:
        offsets = candidate["controller"]["offsets"]
        yaw_rate = motion.measured["yaw_rate"] - offsets["yaw_rate"]
        ay = (motion.measured["ay"] - offsets["ay"]) / offsets["ay_gain"] / (1.0 + GRAVITY * car.roll_gradient)
        along = motion.measured["ax"] - offsets["ax"] - motion.vx_rate + yaw_rate * motion.vy
        return np.append(ay - motion.vy_rate - yaw_rate * motion.vx, along)

    knobs = {
        "controller.offsets.yaw_rate": Shift(0.0, 0.02),
        "controller.offsets.ax": Shift(0.0, 0.7),
        "controller.offsets.ay": Shift(0.0, 0.7),
        "controller.offsets.ay_gain": Factor(1.0, 0.08),
    }
    table = search(table, knobs, errors, price=0.01)
    drift = float(np.std(errors(table)[: len(motion.vx)])) * math.sqrt(0.5 * WINDOW)
    noise = {
        "yaw_rate_noise": min(max(tidy(usual[0]), tuning.ekf.yaw_rate_noise), 1.0),
        "ay_noise": min(max(tidy(0.5 * usual[2]), tuning.ekf.ay_noise), 20.0),
        "vy_drift": max(tidy(0.5 * drift), LEAST_DRIFT),
    }
    return override(table, {"controller.ekf": noise})


def _noise(trial: Trial, name: str) -> tuple[float, float]:
    """A signal's standard deviation about its smooth course: usually, and where the ride is roughest."""
    bends = np.diff(trial.log.inputs[name], 2)
    bends = bends[trial.fitted[2:] & np.isfinite(bends)]
    spreads = np.sqrt(np.mean(bends[: len(bends) // NOISE_ROWS * NOISE_ROWS].reshape(-1, NOISE_ROWS) ** 2, axis=1) / 6)
    return float(np.median(spreads)), float(np.percentile(spreads, 98))
