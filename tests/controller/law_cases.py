"""Cars and situations for the tests of laws and allocators, from the figures that their sources publish."""

import numpy as np

from yawline.controller.car import CarModel
from yawline.controller.situation import Situation

ACTUATORS = {"brake_rate": 2e4, "motor_rate": 2e4, "brake_lag": 0.04, "motor_lag": 0.01}
SC24_GEAR = 14.69


def _car(mass, inertia, lengths, stiffness, track, radius, **rest):
    return CarModel(
        mass=mass,
        yaw_inertia=inertia,
        front_length=lengths[0],
        rear_length=lengths[1],
        stiffness_front=stiffness[0],
        stiffness_rear=stiffness[1],
        track=track,
        wheel_radius=radius,
        **{**ACTUATORS, **rest},
    )


def simrod(**changes):
    return _car(860, 700, (1.171, 1.164), (37816, 52140), 1.428, 0.302, **{"brake_max": 1000, **changes})


def sc24(**changes):
    motors = {"motor_max": 21 * SC24_GEAR, "motor_min": -10 * SC24_GEAR, "grip": 1.5}
    return _car(277, 120, (0.83875, 0.68625), (36000, 41000), 1.202, 0.239, **{**motors, **changes})


def solar():
    motors = np.array([0, 0, 80, 80])
    return _car(432, 800, (1.5139, 1.4861), (43544, 44690), 1.525, 0.2785, motor_max=motors, motor_min=-motors)


def saloon():
    return _car(1600, 2860, (1.56, 1.04), (127560, 169690), 1.55, 0.328, brake_max=2500)


def driving(car, speed=22.0, error=0.0, tolerance=0.02, step=0.01):
    """Straight ahead on a dry road, with the reference `error` above the yaw rate."""
    situation = Situation(step=step)
    situation.measured.has_torques = True
    situation.measured.wheel_valid[:] = True
    estimate, stability = situation.estimate, situation.stability
    estimate.vx, estimate.mu, estimate.ay_max = speed, car.grip, 9.81 * car.grip
    estimate.stiffness_front, estimate.stiffness_rear = car.stiffness_front, car.stiffness_rear
    shares = np.repeat([car.rear_length, car.front_length], 2) / (car.front_length + car.rear_length)
    estimate.load[:] = 0.5 * 9.81 * car.mass * shares
    stability.beta_low, stability.beta_high = -0.19, 0.19
    stability.yaw_rate_high = estimate.ay_max / max(speed, 3.0)
    stability.yaw_rate_low = -stability.yaw_rate_high
    situation.reference.yaw_rate, situation.reference.tolerance = error, tolerance
    return situation
