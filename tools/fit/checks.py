"""Whether the logs can tell what a fit asks of them, and how well the plant then follows them."""

import numpy as np

from yawline.controller.estimation.select import Estimator
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import Table
from yawline.plant.vehicle import Vehicle
from yawline.tools.fit.motion import motion_of, true_speed
from yawline.tools.fit.trial import STEP, Mask, Trial, rms_deg, understood
from yawline.tools.tyre.prediction import drive_open_loop

LEAST_TIME = 60.0  # s
CORNERING = 1.5  # m/s^2
LEAST_CORNERING_TIME = 3.0  # s, each way
LEAST_GRIP_USED = 0.7
WINDOW = 0.4  # s
WORSE, NEGLIGIBLE = 1.2, 0.1  # times the error before; deg or deg/s


def excitation_warnings(trial: Trial, table: Table) -> list[str]:
    """`table` is the fitted vehicle."""
    ay = motion_of(trial, table, WINDOW).measured["ay"]
    left, right = (0.5 * WINDOW * np.sum(side * ay > CORNERING) for side in (1, -1))
    used = float(np.percentile(abs(ay), 98)) / (GRAVITY * understood(table)[0].grip)
    found = {
        f"the logs hold {trial.fitted.sum() * STEP:.0f} s of driving. Give {LEAST_TIME:g} s or more.": (
            trial.fitted.sum() * STEP < LEAST_TIME
        ),
        f"the car corners above {CORNERING:g} m/s^2 for {left:.0f} s to the left and {right:.0f} s to the right, so "
        "stiffness and offsets are not identified. Log corners both ways.": min(left, right) < LEAST_CORNERING_TIME,
        f"the car uses only {used:.0%} of its grip, so the grip is not identified and no estimator is fitted near the "
        "limit. Log harder cornering.": used < LEAST_GRIP_USED,
    }
    return [f"Too little excitation: {text}" for text, applies in found.items() if applies]


def plant_warnings(before: dict[str, float], after: dict[str, float]) -> list[str]:
    """Of the errors in open loop."""
    if all(after[name] <= WORSE * before[name] + NEGLIGIBLE for name in before):
        return []
    return [
        "The fit made the plant worse: it follows the held-out stretch less well than the given vehicle does. Use "
        "this file to replay logs, not to simulate the car, or fit longer logs with harder cornering."
    ]


def open_loop_errors(trial: Trial, table: Table, rows: Mask) -> dict[str, float]:
    """The plant gets the logged steering and speed. Its RMS errors in `rows`, in deg and deg/s."""
    measured, vx = trial.measured(table), true_speed(trial, table)
    motion = np.column_stack([measured["steer"], vx, vx * np.tan(trial.beta), measured["yaw_rate"]])
    fx = trial.estimates(table, Estimator.EKF)["force_x"]
    starts = (trial.log.starts | np.diff(rows, prepend=False))[rows]
    vy, yaw_rate = drive_open_loop(Vehicle.model_validate(table), starts, motion[rows], fx[rows]).T
    return {
        "beta_deg": rms_deg(np.arctan(vy / vx[rows]) - trial.beta[rows]),
        "yaw_rate_deg_s": rms_deg(yaw_rate - measured["yaw_rate"][rows]),
    }
