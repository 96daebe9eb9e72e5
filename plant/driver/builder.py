"""The driver's plans, from a scenario's [driver] tables."""

import itertools
import math
from typing import Any

import numpy as np
import numpy.typing as npt

from yawline.dbc.signals import WHEELS
from yawline.numerics.errors import InputError
from yawline.numerics.scalar import AIR_DENSITY, GRAVITY
from yawline.plant.chassis.dynamics import RACK_DAMPING
from yawline.plant.chassis.records import Chassis
from yawline.plant.driver.controls import SpeedPlan, SteeringKind, SteeringPlan, Trace
from yawline.plant.driver.course import Course
from yawline.plant.driver.path_follower import PATH_POINTS, Follower, Route
from yawline.plant.driver.settings import Driver, SpeedInput, SteeringInput
from yawline.plant.properties import LinearProperties

FINEST_SPACING = 0.25  # m
NO_SPEED_LIMIT = 1000.0  # m/s
BOLDNESS = 0.9  # the share of the dry grip that the driver will ask for at once
LEAST_STEERING_GAIN = 0.3  # of the kinematic one, near and beyond an oversteering car's critical speed


def steering_amplitude(steering: SteeringInput, car: LinearProperties, speed: float) -> float:
    """The size of an open-loop input at the steering wheel, in radians, for a run that starts at `speed`."""
    if steering.amplitude_deg is not None:
        return math.radians(steering.amplitude_deg)
    if steering.lateral_acceleration is None:
        return 0.0
    if abs(speed) < 1:
        raise InputError("driver.steering.lateral_acceleration: it needs a speed. Set start.speed, or amplitude_deg.")
    kinematic = (car.front_length + car.rear_length) / speed**2
    per_acceleration = max(kinematic + car.understeer_gradient, LEAST_STEERING_GAIN * kinematic)
    return car.steering_ratio * per_acceleration * steering.lateral_acceleration


def plan_steering(
    plan: SteeringPlan, steering: SteeringInput, car: LinearProperties, lock: float, speed: float
) -> None:
    plan.lock = lock * car.steering_ratio
    plan.kind, plan.start, plan.frequency = steering.kind, steering.start, steering.frequency
    plan.amplitude, plan.rate = steering_amplitude(steering, car, speed), math.radians(steering.rate_deg)
    plan.duration = steering.duration or math.inf
    if steering.kind == SteeringKind.SINE:
        plan.duration = steering.cycles / steering.frequency
    elif steering.kind == SteeringKind.SINE_WITH_DWELL:
        plan.duration, plan.dwell = 1 / steering.frequency + steering.dwell, steering.dwell
    elif steering.kind == SteeringKind.SWEEP:
        plan.chirp = (steering.end_frequency - steering.frequency) / plan.duration
    _fill(plan.table, steering.times, np.radians(steering.angles_deg))


def build_follower(driver: Driver, car: LinearProperties, chassis: Chassis) -> Follower:
    downforce = 0.5 * AIR_DENSITY * max(car.downforce_area_front + car.downforce_area_rear, 0.0)
    return Follower(
        preview=driver.preview,
        lag=driver.lag,
        lead=driver.lag + 2 * RACK_DAMPING / chassis.rack_frequency,
        relaxation_length=chassis.corners[0].tyre.relaxation_length,
        lock=chassis.steering_lock * car.steering_ratio,
        steering_ratio=car.steering_ratio,
        grip_limit=BOLDNESS * car.grip * GRAVITY,
        downforce_limit=BOLDNESS * car.grip * downforce / car.mass,
        mass=car.mass,
        yaw_inertia=car.yaw_inertia,
        front_length=car.front_length,
        rear_length=car.rear_length,
        stiffness_front=car.stiffness_front,
        stiffness_rear=car.stiffness_rear,
    )


def plan_speed(plan: SpeedPlan, speed: SpeedInput, car: LinearProperties, start_speed: float) -> None:
    plan.start, plan.distance, plan.acceleration = speed.start, speed.distance, speed.acceleration
    plan.target = start_speed if speed.target is None else speed.target
    plan.holds_pedals, plan.throttle, plan.brake = speed.holds_pedals, speed.throttle or 0.0, speed.brake or 0.0
    plan.torque_gain = car.mass * car.wheel_radius + WHEELS * car.wheel_inertia / car.wheel_radius
    plan.drag = 0.5 * AIR_DENSITY * car.drag_area / car.mass
    plan.rolling = GRAVITY * car.rolling_resistance
    plan.brake_torque = sum(car.pedal_torque)
    _fill(plan.table, speed.times, speed.speeds)


def plan_route(route: Route, course: Course, speed: SpeedInput) -> None:
    """Sample the course evenly, and a loop with a whole number of points."""
    line = course.line
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    spacing = max(FINEST_SPACING, along[-1] / (0.95 * PATH_POINTS))
    lead = 0.0 if course.loop_start is None else along[course.loop_start]
    count = max(int((along[-1] - lead) / spacing), 3)
    spacing = (along[-1] - lead) / count
    before = int(lead / spacing)
    places = lead + spacing * np.arange(-before, count)
    points = np.interp(places, along, line)

    closed = course.loop_start is not None
    chords = np.diff(points, append=points[before] if closed else 2 * points[-1] - points[-2])
    turns = np.angle(chords / np.append(chords[-1] if closed and before == 0 else chords[0], chords[:-1]))
    heading = np.angle(chords) - turns / 2
    route.count, route.loop_start, route.spacing = len(points), before if closed else -1, spacing
    waypoints: Any = route.points[: len(points)]
    waypoints["x"], waypoints["y"], waypoints["curvature"] = points.real, points.imag, turns / spacing
    waypoints["cos"], waypoints["sin"] = np.cos(heading), np.sin(heading)
    waypoints["speed"] = _speed_limits(np.abs(turns) / spacing, route, speed)


def _speed_limits(curvature: npt.NDArray[np.float64], route: Route, speed: SpeedInput) -> list[float]:
    """The fastest profile within the ellipse of the driver's lateral and longitudinal acceleration."""
    if speed.lateral_acceleration is None:
        return [NO_SPEED_LIMIT] * len(curvature)
    usage = (curvature / speed.lateral_acceleration + NO_SPEED_LIMIT**-2).tolist()  # of the limit, per speed squared
    squares = [1 / share for share in usage]
    gain = 2 * speed.acceleration * float(route.spacing)
    order = [*range(route.count), *(range(route.loop_start, route.count) if route.loop_start >= 0 else ())]
    for sweep in (order[::-1], order):
        for known, unknown in itertools.pairwise(sweep):
            spare = math.sqrt(max(1 - (squares[known] * usage[known]) ** 2, 0))
            squares[unknown] = min(squares[unknown], squares[known] + gain * spare)
    return [math.sqrt(square) for square in squares]


def _fill(trace: Trace, times: list[float], values: npt.ArrayLike) -> None:
    trace.count = len(times)
    trace.times[: len(times)] = times
    trace.values[: len(times)] = values
