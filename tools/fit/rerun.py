"""One estimator alone, on a recording of all that comes before it in the tick."""

from typing import Any

import numpy as np

from yawline.controller.car import CarModel
from yawline.controller.design.estimators import design_estimators
from yawline.controller.estimation.select import (
    Estimator,
    EstimatorCalibration,
    EstimatorState,
    reset_estimator,
    run_estimator,
)
from yawline.controller.situation import Situation
from yawline.controller.supervisor.supervise import SupervisorState
from yawline.numerics.kernel import kernel
from yawline.numerics.record import dtype_of
from yawline.numerics.settings import Table
from yawline.tools.fit.trial import STEP, Mask, Trial, understood
from yawline.tools.logs.log import Floats


class Rerun:
    """For tuning only: the speed filter and the supervisor have seen the EKF's sideslip, and not this estimator's."""

    def __init__(self, trial: Trial, table: Table) -> None:
        controller = trial.controller(table, Estimator.EKF)
        self._situations = controller.record(trial.log, controller.state.situation).view(dtype_of(Situation))[:, 0]
        supervisor = controller.record(trial.log, controller.state.supervisor).view(dtype_of(SupervisorState))[:, 0]
        self._restarts, self._has_input = supervisor["restart"].copy(), supervisor["has_input"].copy()
        self._trial = trial

    def sideslip(self, table: Table, estimator: Estimator) -> Floats:
        car, tuning = understood(table, estimator)
        calibration = design_estimators(car, tuning, STEP)

        def of_stretch(rows: slice) -> Floats:
            recorded = self._situations[rows], self._restarts[rows], self._has_input[rows]
            beta = np.empty(rows.stop - rows.start)
            _run_rows(calibration, EstimatorState(), car, np.empty(1, dtype_of(Situation)), *recorded, beta)
            return beta

        return self._trial.by_stretch(of_stretch)


@kernel
def _run_rows(
    calibration: EstimatorCalibration,
    state: EstimatorState,
    car: CarModel,
    scratch: Any,
    situations: Any,
    restarts: Mask,
    has_input: Mask,
    beta: Floats,
) -> None:
    for row in range(len(beta)):
        scratch[0] = situations[row]
        if restarts[row]:
            reset_estimator(state)
        if has_input[row]:
            run_estimator(calibration, state, car, scratch[0])
        beta[row] = scratch[0].estimate.beta
