"""The driver's plans, from a scenario's [driver] tables."""

import itertools
import math
from typing import Any

import numpy as np
import numpy.typing as npt

from yawline.dbc.signals import WHEELS
from yawline.numerics.errors import InputError
from yawline.numerics.scalar import AIR_DENSITY, GRAVITY
from yawline.plant.course import Course
from yawline.plant.driver import (
    LEAST_STEERING_GAIN,
    PATH_POINTS,
    Route,
    SpeedPlan,
    SteeringKind,
    SteeringPlan,
    Trace,
)
from yawline.plant.manoeuvre import Driver, SpeedInput, SteeringInput
from yawline.plant.properties import LinearProperties

FINEST_SPACING = 0.25  # m
NO_SPEED_LIMIT = 1000.0  # m/s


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


def plan_steering(plan: SteeringPlan, driver: Driver, car: LinearProperties, lock: float, speed: float) -> None:
    steering = driver.steering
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

    wheelbase = car.front_length + car.rear_length
    plan.lock, plan.lag, plan.preview = lock * car.steering_ratio, driver.lag, driver.preview
    plan.kinematic_gain = car.steering_ratio * wheelbase
    plan.understeer_gain = car.steering_ratio * car.understeer_gradient
    plan.response_gain = car.mass * car.front_length / (wheelbase * car.stiffness_rear)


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
