"""Tuning each sideslip estimator against the reference."""

import dataclasses

import numpy as np

from yawline.controller.design.estimators import design_estimators
from yawline.controller.design.network import train_network, with_false_offsets
from yawline.controller.estimation.network import NetworkState, NetworkWeights
from yawline.controller.estimation.select import Estimator
from yawline.numerics.record import dtype_of
from yawline.numerics.settings import Table, dump, flatten, override
from yawline.tools.fit.rerun import Rerun
from yawline.tools.fit.search import Factor, Shift, search
from yawline.tools.fit.trial import ESTIMATING, STEP, Trial, understood
from yawline.tools.logs.log_controller import LogController

PRICE = 0.003
# For each key under [controller], the uncertainty of its logarithm. The EKF's grip_spread is not among them: a log
# of one road would shrink it, and the controller would then miss a slippery one.
SPREADS = {
    Estimator.EKF: {
        "ekf.yaw_rate_noise": 0.7,
        "ekf.ay_noise": 0.7,
        "ekf.ax_error": 1.0,
        "ekf.vy_drift": 1.0,
        "ekf.force_error": 1.0,
        "ekf.linear_error": 0.8,
        "ekf.sliding_error": 0.6,
        "ekf.error_time": 1.0,
        "ekf.grip_time": 1.5,
        "ekf.bank_spread": 0.8,
        "ekf.bank_time": 1.5,
        "ekf.stiffness_spread": 0.6,
        "ekf.tyre.softness": 0.5,
        "ekf.tyre.rear_grip": 0.05,
        "ekf.tyre.combined_slip": 0.2,
    },
    Estimator.KINEMATIC: dict.fromkeys(
        ["kinematic.turning", "kinematic.straight_yaw_rate", "kinematic.straight_decay", "kinematic.decay"], 1.0
    ),
    Estimator.PARAMETRIC: {"parametric.gradient": 1.0, "parametric.softening": 1.0, "parametric.smoothing": 1.0},
    Estimator.BLEND: dict.fromkeys(
        ["blend.crossover", "blend.least_share", "blend.full_ax", "blend.full_yaw_acceleration"], 1.0
    ),
    Estimator.ADAPTIVE: {
        f"adaptive.noise.{name}": 0.3
        for name in ("ax", "ay", "vy_walk", "yaw_rate_walk", "incline_walk", "grip_walk", "stiffness_walk")
    },
}
# The EKF also trims what the equations of motion gave: by how much each may move.
STEER_TRIM = 0.003  # rad
TRIMMED_GAINS = {"controller.offsets.ay_gain": 0.02, "controller.offsets.steer_gain": 0.03} | dict.fromkeys(
    ["tyres.stiffness_front", "tyres.stiffness_rear", "tyres.grip"], 0.1
)
RESTART = 30.0  # s; a filter is tuned to be right from a cold start, not after learning the whole log


def fit_estimator(trial: Trial, table: Table, estimator: Estimator, earlier: Table | None) -> Table:
    """Fit the EKF first: the others see the sensors through its offsets. `earlier` is a fit to much the same rows."""
    if estimator == Estimator.NETWORK:
        return _fit_network(trial, table)
    restarts = trial.log.starts | (np.arange(len(trial.fitted)) % round(RESTART / STEP) == 0)
    trial = Trial(dataclasses.replace(trial.log, starts=restarts), trial.fitted).up_to_last_fitted()
    car, tuning = understood(table, estimator)
    tuning.parametric = design_estimators(car, tuning, STEP).parametric
    now = flatten(table | {"controller": dump(tuning)})
    spreads = {f"controller.{key}": spread for key, spread in SPREADS[estimator].items()}
    knobs: dict[str, Factor] = {}
    if estimator == Estimator.EKF:
        spreads |= TRIMMED_GAINS
        knobs["controller.offsets.steer"] = Shift(now["controller.offsets.steer"], STEER_TRIM)
        knobs["controller.ekf.asymmetry"] = Shift(0.0, 0.15)
        knobs["controller.ekf.steer_lag"] = Shift(0.03, 0.01)
        knobs["controller.ekf.bank_at_limit"] = Shift(0.3, 0.1)
    elif estimator == Estimator.PARAMETRIC:
        knobs["controller.parametric.asymmetry"] = Shift(0.0, 0.5)
    knobs |= {key: Factor(now[key], spread) for key, spread in spreads.items()}
    sideslip = trial.sideslip if estimator == Estimator.EKF else Rerun(trial, table).sideslip
    hint = None if earlier is None else flatten(earlier)
    return search(table, knobs, lambda tried: (sideslip(tried, estimator) - trial.beta)[trial.fitted], PRICE, hint)


def _fit_network(trial: Trial, table: Table) -> Table:
    car, tuning = understood(table, Estimator.NETWORK)
    tuning.network = NetworkWeights()  # the features do not depend on them
    controller = LogController(car, tuning, trial.log.inputs, ESTIMATING)
    states = controller.record(trial.log, controller.state.estimators.network).view(dtype_of(NetworkState))[:, 0]
    rows = trial.fitted & states["started"]
    tuning.network = train_network(car, with_false_offsets(states["features"][rows]), trial.beta[rows])
    return override(table, {"controller.network": dump(tuning)["network"]})
