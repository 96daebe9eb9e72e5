"""How much yaw moment a car's actuators make, and how soon. Every law's gains follow from this."""

from dataclasses import dataclass

from yawline.controller.car import CarModel
from yawline.numerics.scalar import GRAVITY

UNMODELLED_DELAY = 0.02  # s, for sensors, filters and the build-up of tyre force


@dataclass(frozen=True)
class Authority:
    moment: float  # N m, on a dry road
    rate: float  # N m/s
    lag: float  # s, from a measurement to the moment that answers it

    @property
    def bandwidth(self) -> float:
        """The largest gain over yaw inertia, rad/s, that stays well damped when the tyres damp nothing."""
        return 1.0 / self.lag


def authority_of(car: CarModel, step: float) -> Authority:
    lever = 0.5 * car.track / car.wheel_radius
    side_grip = 0.5 * car.grip * car.mass * GRAVITY * car.wheel_radius
    # To the left: the left wheels hold back and the right ones drive.
    braking = min(car.brake_max[0] + car.brake_max[2], side_grip)
    holding = -car.motor_min[0] - car.motor_min[2]
    vectoring = car.motor_max[1] + car.motor_max[3] + holding
    brakes = sum(car.brake_max[wheel] > 0.0 for wheel in (0, 2))
    motors = sum(torque > 0.0 for torque in car.motor_max)
    torque = max(braking + vectoring, 1.0)
    lag = (braking * car.brake_lag + vectoring * car.motor_lag) / torque
    return Authority(
        moment=lever * min(torque, 2.0 * side_grip),
        rate=lever * (brakes * car.brake_rate + motors * car.motor_rate),
        lag=lag + 2.0 * step + UNMODELLED_DELAY,
    )
