"""The plant's tick without our chassis: driver, actuators and sensors around a motion that an FMU writes."""

import functools
import math

from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import Kernel, kernel
from yawline.numerics.scalar import GRAVITY
from yawline.plant.chassis.dynamics import advance, find_forces
from yawline.plant.chassis.records import Chassis, Motion
from yawline.plant.road.surroundings import Surroundings, friction_at
from yawline.plant.tick import plant_tick


@kernel
def complete_motion(chassis: Chassis, road: Surroundings, motion: Motion, time: float, step: float) -> None:
    """What the sensors and the FMU's inputs need besides its outputs, on a level road."""
    cos, sin = math.cos(motion.heading), math.sin(motion.heading)
    motion.cos_heading, motion.sin_heading = cos, sin
    motion.steer = motion.steer_wheel / chassis.steering_ratio
    motion.gravity_down = motion.felt_az = GRAVITY
    motion.felt_ax, motion.felt_ay = motion.ax, motion.ay
    for index in range(WHEELS):
        corner = chassis.corners[index]
        x, y = motion.x + corner.x * cos - corner.y * sin, motion.y + corner.x * sin + corner.y * cos
        motion.wheels[index].mu = friction_at(road, x, y) * road.wheel_scale[index]


@kernel
def reckon(chassis: Chassis, road: Surroundings, motion: Motion, step: float) -> None:
    """The pose, for as long as the FMU gives none."""
    motion.x += step * (motion.vx * motion.cos_heading - motion.vy * motion.sin_heading)
    motion.y += step * (motion.vx * motion.sin_heading + motion.vy * motion.cos_heading)
    motion.distance += step * math.sqrt(motion.vx**2 + motion.vy**2)
    motion.heading += step * motion.yaw_rate


@functools.cache  # it reads the code of the whole plant, which no other run should wait for
def tick_around_fmu() -> Kernel[..., None]:
    return plant_tick.replacing(find_forces, complete_motion).replacing(advance, reckon)
