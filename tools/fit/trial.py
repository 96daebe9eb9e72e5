"""Trying a vehicle file on a log."""

import copy
import dataclasses
import itertools
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import numpy.typing as npt

from yawline.controller.car import CarModel
from yawline.controller.design.calibrate import Tuning
from yawline.controller.estimation.select import Estimator
from yawline.controller.situation import Estimate, Measured
from yawline.controller.tick import ControllerState
from yawline.hil.recording.columns import Signals
from yawline.hil.setup.car_model import car_model
from yawline.numerics.record import bytes_of, dtype_of
from yawline.numerics.record_fields import choice_name
from yawline.numerics.settings import Table, override
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Floats, Log
from yawline.tools.logs.log_controller import LogController

STEP = 0.01  # s; noise is stated for this period, so a fit serves every other
ESTIMATING = ("decode", "condition", "supervise", "estimate")  # blocks

Mask = npt.NDArray[np.bool_]


def understood(table: Table, estimator: Estimator = Estimator.EKF) -> tuple[CarModel, Tuning]:
    """What the controller makes of a vehicle file's content."""
    vehicle = Vehicle.model_validate(table)
    tuning = Tuning.model_validate(
        vehicle.controller | {"estimator": choice_name(estimator), "law": "off", "step": STEP}
    )
    return car_model(vehicle), tuning


def rms_deg(angles: Floats) -> float:
    return math.degrees(math.sqrt(np.mean(angles**2)))


@dataclasses.dataclass(frozen=True)
class Trial:
    """Estimators run over all rows, but only the reference in the `fitted` rows may guide a choice."""

    log: Log
    fitted: Mask

    @property
    def beta(self) -> Floats:
        return self.log.reference["beta"]

    def up_to_last_fitted(self) -> "Trial":
        """Later rows change no estimate of a fitted one."""
        rows = slice(np.flatnonzero(self.fitted)[-1] + 1)
        return Trial(self.log.part(rows), self.fitted[rows])

    def by_stretch(self, work: Callable[[slice], Floats]) -> Floats:
        """The controller starts afresh in each stretch of rows, so they are worked on side by side."""
        edges = sorted({0, *np.flatnonzero(self.log.starts), len(self.fitted)})
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return np.concatenate(list(pool.map(work, itertools.starmap(slice, itertools.pairwise(edges)))))

    def controller(self, table: Table, estimator: Estimator) -> LogController:
        return LogController(*understood(table, estimator), self.log.inputs, ESTIMATING)

    def estimates(self, table: Table, estimator: Estimator) -> Signals:
        controller = self.controller(table, estimator)
        return controller.record(self.log, controller.state.situation.estimate).view(dtype_of(Estimate))[:, 0]

    def measured(self, table: Table) -> Signals:
        """The sensors, corrected by the file's offsets alone."""
        controller = self.controller(override(table, {"controller.learning.doubt": 0.0}), Estimator.EKF)
        return controller.record(self.log, controller.state.situation.measured).view(dtype_of(Measured))[:, 0]

    def sideslip(self, table: Table, estimator: Estimator) -> Floats:
        original = self.controller(table, estimator)

        def of_stretch(rows: slice) -> Floats:
            controller = copy.copy(original)
            controller.state = ControllerState()
            estimate = np.frombuffer(bytes_of(controller.state.situation.estimate), dtype_of(Estimate))
            return controller.record(self.log.part(rows), estimate["beta"])[:, 0]

        return self.by_stretch(of_stretch)
