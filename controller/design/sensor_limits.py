"""What each sensor can believably read on this car."""

from pydantic import Field

from yawline.controller.car import CarModel
from yawline.controller.conditioning.screen import Sensor, SensorLimits
from yawline.controller.conditioning.watch import Limits
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import Settings

NEVER = 1.0e6  # a step in an acceleration or a wheel speed is what a change of road does
MOST_G = 4.0
MOST_SPEED = 120.0  # m/s


class Vibration(Settings):
    """Noise that healthy sensors show on this car, as a standard deviation, where that is more than usual."""

    yaw_rate: float = Field(default=0.0, ge=0.0, le=10.0, description="of the gyro, rad/s")
    acceleration: float = Field(default=0.0, ge=0.0, le=100.0, description="of the accelerometers, m/s^2")


def design_sensor_limits(car: CarModel, vibration: Vibration) -> SensorLimits:
    table = SensorLimits()
    lever = 0.5 * (car.front_length + car.rear_length)
    yaw_acceleration = 2.0 * car.grip * car.mass * GRAVITY * lever / car.yaw_inertia
    # A small car turns faster, as the square root of its size.
    small = max(1.0, (1.25 / lever) ** 0.5)
    table.limits[Sensor.YAW_RATE] = Limits(
        most=4.0 * small, rate=yaw_acceleration, noise=0.04 * small, step=max(0.04, 0.0025 * yaw_acceleration)
    )
    table.limits[Sensor.AY] = Limits(most=MOST_G * GRAVITY, rate=300.0 * small, noise=4.0 * small, step=NEVER)
    table.limits[Sensor.AX] = table.limits[Sensor.AY]
    for sensor in (Sensor.YAW_RATE, Sensor.AY, Sensor.AX):
        limits = table.limits[sensor]
        noise = vibration.yaw_rate if sensor == Sensor.YAW_RATE else vibration.acceleration
        limits.most += 2.0 * max(noise - limits.noise, 0.0)
        limits.noise = max(limits.noise, noise)
        limits.step = max(limits.step, 3.0 * noise)
    by_hand = 1.0 / car.steering_ratio
    table.limits[Sensor.STEERING] = Limits(most=1.0, rate=40.0 * by_hand, noise=0.04 * by_hand, step=0.06 * by_hand)
    by_rim = 1.0 / car.wheel_radius
    table.limits[Sensor.WHEEL_FL :] = Limits(
        most=MOST_SPEED * by_rim, rate=800.0 * by_rim, noise=0.8 * by_rim, step=NEVER
    )
    return table
