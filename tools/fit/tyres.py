"""Stiffness, grip and the steering's offset: the tyre model at the true slip angles against the measured forces."""

from typing import Any

import numpy as np

from yawline.controller.car import CarModel
from yawline.controller.estimation.speed import LEAST_SLIP_SPEED, SpeedState, read_wheels
from yawline.controller.estimation.tyre import Axle, TyreShape, evaluate_axle
from yawline.controller.estimation.wheels import WheelState, estimate_wheel_forces
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import Table, override
from yawline.plant.chassis.nominal import nominal_tyres
from yawline.plant.vehicle import Vehicle
from yawline.tools.fit.motion import motion_of
from yawline.tools.fit.search import Factor, Shift, search, tidy
from yawline.tools.fit.trial import Trial, understood
from yawline.tools.logs.log import Floats

WINDOW = 0.4  # s
SETTLED = 1.0e6  # s; a step after which no lag remains


def fit_tyres(trial: Trial, table: Table) -> Table:
    table = override(table, {"controller.offsets": {"steer": 0.0, "steer_gain": 1.0}})
    motion, (car, _) = motion_of(trial, table, WINDOW), understood(table)
    front, rear = nominal_tyres(Vehicle.model_validate(table))
    ay = motion.measured["ay"] / (1.0 + GRAVITY * car.roll_gradient)

    def errors(candidate: Table) -> Floats:
        car, tuning = understood(candidate)
        measured = motion.measured.copy()
        measured["steer"] = (measured["steer"] - tuning.offsets.steer) / tuning.offsets.steer_gain
        found = np.column_stack([motion.vx, motion.vy, ay, motion.yaw_acceleration])
        _force_errors(
            car, tuning.ekf.tyre, Situation(step=SETTLED), WheelState(), SpeedState(), Axle(), measured, found
        )
        return found[:, :2].ravel()

    knobs = {
        "tyres.stiffness_front": Factor(2.0 * float(front.stiffness), 0.6),
        "tyres.stiffness_rear": Factor(2.0 * float(rear.stiffness), 0.6),
        "tyres.grip": Factor(max(float(car.grip), float(np.percentile(abs(ay), 98)) / GRAVITY), 0.25),
        "controller.ekf.tyre.rear_grip": Factor(1.0, 0.1),
        "controller.ekf.tyre.softness": Factor(1.0, 0.5),
        "controller.ekf.tyre.combined_slip": Factor(0.8, 0.4),
        "controller.offsets.steer": Shift(0.0, 0.02),
        "controller.offsets.steer_gain": Factor(1.0, 0.07),
    }
    if motion.measured["wheel_valid"].any():
        knobs["tyres.slip_stiffness"] = Factor(float(car.slip_stiffness), 0.4)
    table["tyres"] = {key: value for key, value in table["tyres"].items() if key != "grip_rear"}
    return search(table, knobs, errors, price=0.01)


def with_rear_grip(table: Table) -> Table:
    """The controller takes the lesser of the two as the front's, so the plant's rear is never the lesser."""
    ratio = max(table["controller"]["ekf"]["tyre"]["rear_grip"], 1.0)
    return override(table, {"tyres.grip_rear": min(tidy(ratio * table["tyres"]["grip"]), 4.0)})


@kernel
def _force_errors(
    car: CarModel,
    shape: TyreShape,
    situation: Situation,
    wheels: WheelState,
    speed: SpeedState,
    axle: Axle,
    measured: Any,
    rows: Floats,
) -> None:
    """Each row comes as vx, vy, ay and yaw acceleration. Its first two become the axles' errors."""
    estimate = situation.estimate
    for row in range(len(rows)):
        situation.measured = measured[row]
        estimate.vx, estimate.vy, estimate.ay = rows[row, 0], rows[row, 1], rows[row, 2]
        estimate_wheel_forces(wheels, car, situation)
        read_wheels(speed, car, situation)
        for wheel in range(WHEELS):
            slip = (speed.wheel_vx[wheel] - estimate.vx) / max(estimate.vx, LEAST_SLIP_SPEED)
            estimate.slip[wheel] = slip if situation.measured.wheel_valid[wheel] else 0.0
        force, moment = car.mass * estimate.ay, car.yaw_inertia * rows[row, 3]
        for index in range(2):
            axle.steer = situation.measured.steer
            axle.stiffness = 1.0
            axle.mu = car.grip * (1.0 if index == 0 else shape.rear_grip)
            evaluate_axle(shape, car, situation, 2 * index, estimate.vy, situation.measured.yaw_rate, axle)
            rows[row, index] = axle.force
            moment -= axle.moment
        wheelbase = car.front_length + car.rear_length
        rows[row, 0] -= (force * car.rear_length + moment) / wheelbase
        rows[row, 1] -= (force * car.front_length - moment) / wheelbase
