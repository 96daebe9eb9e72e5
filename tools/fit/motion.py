"""The car's true motion and its sensors, averaged over short windows so that vibration drops out."""

import dataclasses

import numpy as np

from yawline.controller.estimation.select import Estimator
from yawline.hil.recording.columns import Signals
from yawline.numerics.settings import Table
from yawline.tools.fit.trial import STEP, Trial
from yawline.tools.logs.log import Floats


@dataclasses.dataclass(frozen=True)
class Motion:
    """A row for each window that lies wholly in the fitted rows."""

    measured: Signals
    vx: Floats
    vy: Floats
    vx_rate: Floats
    vy_rate: Floats
    yaw_acceleration: Floats


def true_speed(trial: Trial, table: Table) -> Floats:
    """The best forward speed that the log has."""
    given = trial.log.reference.get("vx_true", trial.log.inputs.get("vx"))
    return trial.estimates(table, Estimator.EKF)["vx"] if given is None else given


def motion_of(trial: Trial, table: Table, seconds: float) -> Motion:
    measured, vx = trial.measured(table), true_speed(trial, table)
    vy = vx * np.tan(trial.beta)
    half = round(0.5 * seconds / STEP)
    windows = np.arange(0, len(vx) - 2 * half, half)[:, None] + np.arange(2 * half + 1)
    windows = windows[(trial.fitted & np.isfinite(vy) & ~trial.log.starts)[windows].all(axis=1)]
    # A triangular mean of a rate is the difference of two plain means, so nothing noisy is differentiated.
    weights = (half - abs(np.arange(-half, half + 1))) / half**2

    def mean(values: Floats) -> Floats:
        return np.tensordot(values[windows], weights, (1, 0))

    def rate(values: Floats) -> Floats:
        return mean(np.gradient(values, STEP))

    means = measured[windows[:, half]]
    for name in measured.dtype.names or ():
        if measured[name].dtype == np.float64:
            means[name] = mean(measured[name])
    return Motion(means, mean(vx), mean(vy), rate(vx), rate(vy), rate(measured["yaw_rate"]))
