"""The figures of a stability study, and its result in words."""

import math

import numpy as np

from yawline.hil.judging.metrics import Metrics
from yawline.numerics.scalar import GRAVITY
from yawline.plant.handling.car import HandlingCar
from yawline.plant.handling.region import find_region
from yawline.plant.handling.steady import critical_speeds, linear_gains, most_ay, steady_turns
from yawline.tools.stability.region_map import areas
from yawline.tools.stability.subject import Subject

# Unit and meaning, by the name in summary.json.
FIGURES = {
    "critical_speed": ("m/s", "critical speed, driving straight"),
    "critical_speed_at_0_5_g": ("m/s", "critical speed in a turn of 0.5 g"),
    "critical_speed_at_0_8_g": ("m/s", "critical speed in a turn of 0.8 g"),
    "characteristic_speed": ("m/s", "speed of the greatest yaw-rate gain, if the car understeers"),
    "understeer_gradient": ("rad s^2/m", "understeer gradient at the road wheels"),
    "understeer_gradient_steer_wheel_deg": ("deg s^2/m", "the same at the steering wheel"),
    "stiffness_front": ("N/rad", "cornering stiffness of the front axle"),
    "stiffness_rear": ("N/rad", "cornering stiffness of the rear axle"),
    "max_ay": ("m/s^2", "most steady lateral acceleration"),
    "yaw_rate_gain": ("1/s", "steady yaw rate over road-wheel angle"),
    "sideslip_gain": ("", "steady sideslip over road-wheel angle"),
    "speed": ("m/s", "speed of this study"),
    "diamond_area": ("rad^2/s", "area of the diamond, driving straight"),
    "rectangle_area": ("rad^2/s", "area of the rectangle, driving straight"),
    "uncontrolled_area": ("rad^2/s", "area that the full car recovers from without a controller"),
    "closed_loop_area": ("rad^2/s", "area that it recovers from with the law"),
    "map_nodes": ("", "nodes of the map"),
    "map_seconds": ("s", "time taken for the map"),
    "map_share_with_region": ("", "share of its nodes that have a stable region"),
}


def open_loop_figures(subject: Subject) -> Metrics:
    """One that the car does not have, such as an understeering car's critical speed, is None."""
    car, road, track = subject.car, subject.run.road, subject.at()
    straight, region = steady_turns(track, 0.0), find_region(track)
    critical = critical_speeds(car, GRAVITY * np.array([0.0, 0.5, 0.8]), road.grade, 0.0, road.mu)
    gradient, gains = float(straight.understeer_gradient), linear_gains(track)
    figures = {
        "critical_speed": critical[0],
        "critical_speed_at_0_5_g": critical[1],
        "critical_speed_at_0_8_g": critical[2],
        "characteristic_speed": math.sqrt(car.wheelbase / gradient) if gradient > 0.0 else math.nan,
        "understeer_gradient": gradient,
        "understeer_gradient_steer_wheel_deg": subject.wheel_deg(gradient),
        "stiffness_front": straight.front_stiffness,
        "stiffness_rear": straight.rear_stiffness,
        "max_ay": most_ay(track),
        "yaw_rate_gain": gains[0],
        "sideslip_gain": gains[2],
        "speed": subject.speed,
        "diamond_area": areas(np.array(region)),
        "rectangle_area": np.ptp(region.corners, axis=0).prod() if region.exists else 0.0,
    }
    return {name: float(value) if math.isfinite(value) else None for name, value in figures.items()}


def sentence(subject: Subject, metrics: Metrics) -> str:
    critical, track = metrics["critical_speed"], subject.at()
    if critical is None:
        first = "Driving straight, the car is stable at any speed that it can reach."
    else:
        first = f"The car oversteers, and is unstable above {_speed(critical)}."
    front_limits = np.max(track.front) * track.front_length < np.max(track.rear) * track.rear_length
    parts = [
        first,
        f"At {_speed(subject.speed)} it holds {metrics['max_ay']:.1f} m/s², "
        f"limited by the {'front' if front_limits else 'rear'} axle.",
    ]
    controlled, free = metrics.get("closed_loop_area"), metrics.get("uncontrolled_area")
    if controlled and free and controlled != free:
        parts.append(f"With its controller it recovers from a region {controlled / free:.2f} times as large.")
    return " ".join(parts)


def toe_note(subject: Subject) -> list[str]:
    """What toe would change, where the car has some and the study leaves it out."""
    run = subject.run
    toed = HandlingCar(run.vehicle, run, toe=True)
    if [axle.toe for axle in toed.axles] == [axle.toe for axle in subject.car.axles]:
        return []
    critical = critical_speeds(toed, 0.0, run.road.grade, 0.0, run.road.mu)[0]
    effect = "there is no critical speed" if math.isnan(critical) else f"the critical speed is {_speed(critical)}"
    return [f"The axle curves leave out the car's toe. With it (--set map.toe=true), {effect}."]


def _speed(speed: float) -> str:
    return f"{speed:.1f} m/s ({3.6 * speed:.1f} km/h)"
