"""A log's yaw rate as a car would give it from the steering and the speed alone."""

from typing import Any

import numpy as np

from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import GRAVITY, clamp
from yawline.plant.chassis.dynamics import advance, find_forces
from yawline.plant.chassis.records import Chassis, Motion
from yawline.plant.properties import linear_properties
from yawline.plant.road.surroundings import Surroundings
from yawline.plant.tick import TICK
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.body import SUBSTEPS
from yawline.tools.tyre.contact import MOST_INFERRED_SLIP
from yawline.tools.tyre.series import STEP, Flags, stretches
from yawline.tools.tyre.trick import Reconstruction, chassis_of

HORIZON = 5.0  # s; then the car is put back on the logged motion, so that one slide does not decide the score
MOST_YAW_RATE = 10.0  # rad/s; the linear car has no limit of its own


@kernel
def _drive(chassis: Chassis, road: Surroundings, motion: Motion, restarts: Any, given: Floats, out: Floats) -> None:
    """`given` has rows of steer, vx, vy, yaw rate and each wheel's fx. Vy and yaw rate are read at restarts only."""
    for row in range(len(given)):
        if restarts[row]:
            motion.vy, motion.yaw_rate = given[row, 2], given[row, 3]
        out[row, 0], out[row, 1] = motion.vy, motion.yaw_rate
        after = min(row + 1, len(given) - 1)
        for tick in range(SUBSTEPS):
            motion.steer = given[row, 0] + tick / SUBSTEPS * (given[after, 0] - given[row, 0])
            motion.steer_wheel, motion.vx = motion.steer * chassis.steering_ratio, given[row, 1]
            for index in range(WHEELS):
                wheel = motion.wheels[index]
                rolling = (motion.vx - motion.yaw_rate * chassis.corners[index].y) / chassis.wheel_radius
                room = MOST_INFERRED_SLIP * abs(rolling)
                wheel.speed = clamp(wheel.speed, rolling - room, rolling + room)
                wheel.motor_torque = given[row, 4 + index] * chassis.wheel_radius
            find_forces(chassis, road, motion, 0.0, TICK)
            advance(chassis, road, motion, TICK)


def _restarts(starts: Flags) -> Flags:
    restarts = np.zeros_like(starts)
    for rows in stretches(starts):
        restarts[rows][:: round(HORIZON / STEP)] = True
    return restarts


def _motion(drive: Reconstruction, offsets: Floats) -> Floats:
    """Rows of steer, vx, vy and yaw rate, without the sensors' offsets."""
    log, (front, rear) = drive.log, offsets
    return np.column_stack([drive.rack + front - rear, log.vx, log.vy - rear * log.vx, log.yaw_rate])


def by_the_plant(drive: Reconstruction, vehicle: Vehicle, offsets: Floats) -> Floats:
    return drive_open_loop(vehicle, drive.log.starts, _motion(drive, offsets), drive.contacts.fx)[:, 1]


def drive_open_loop(vehicle: Vehicle, starts: Flags, motion: Floats, fx: Floats) -> Floats:
    """Rows of vy and yaw rate by the 15-degree-of-freedom model, with each wheel driven and braked by `fx`."""
    chassis, road = chassis_of(vehicle), Surroundings(mu=1.0, gravity_down=GRAVITY)
    chassis.rolling_resistance = chassis.steering_compliance = 0.0  # both are in the given forces and angles
    road.wheel_scale[:] = 1.0
    predicted = np.empty((len(starts), 2))
    _drive(chassis, road, Motion(), _restarts(starts), np.hstack([motion, fx]), predicted)
    return predicted


def by_the_linear_car(drive: Reconstruction, vehicle: Vehicle, offsets: Floats, stiffness: Floats) -> Floats:
    """The linear single-track model with these two axle stiffnesses, by the trapezoidal rule."""
    car, (steer, vx, vy, logged) = linear_properties(vehicle), _motion(drive, offsets).T
    arms = np.array([[1.0, car.front_length], [1.0, -car.rear_length]])
    pushes = (arms.T * stiffness) / np.array([[car.mass], [car.yaw_inertia]])
    half = 0.5 * STEP * (-(pushes @ arms) / vx[:, None, None] - np.array([[0, 1], [0, 0]]) * vx[:, None, None])
    inverse = np.linalg.inv(np.eye(2) - half)
    onward, by_steer = inverse @ (np.eye(2) + half), STEP * inverse @ pushes[:, 0]
    yaw_rate, state = np.empty_like(vx), np.zeros(2)
    for row, restart in enumerate(_restarts(drive.log.starts)):
        if restart:
            state = np.array([vy[row], logged[row]])
        else:
            state = onward[row] @ state + by_steer[row] * (steer[row - 1] + steer[row]) / 2
        yaw_rate[row] = state[1]
    return np.asarray(np.clip(yaw_rate, -MOST_YAW_RATE, MOST_YAW_RATE))
