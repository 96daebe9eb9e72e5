"""The laws' gains, computed from the car."""

import math
from typing import Annotated

from yawline.controller.car import CarModel
from yawline.controller.laws.pi import SCHEDULE_POINTS, SCHEDULE_SPACING
from yawline.controller.laws.select import Law, LawCalibration
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.settings import Settings

KI_PER_INERTIA = 26000.0 / 700.0  # 1/s^2, the SimRod's (Tristano 2024)
BANDWIDTH = 2.0 * math.pi * 1.6  # rad/s


class LawTuning(Settings):
    law: Annotated[Law, BY_NAME] = Law.PI


def design_laws(car: CarModel, tuning: LawTuning, step: float) -> LawCalibration:
    calibration = LawCalibration(law=tuning.law)
    ki = calibration.pi.ki = KI_PER_INERTIA * car.yaw_inertia
    least = math.sqrt(ki * car.yaw_inertia)
    for point in range(SCHEDULE_POINTS):
        calibration.pi.kp[point] = min(max(_kp(car, (point + 1) * SCHEDULE_SPACING, ki), least), 2.5 * least)
    return calibration


def _kp(car: CarModel, speed: float, ki: float) -> float:
    front, rear = car.stiffness_front, car.stiffness_rear
    balance = rear * car.rear_length - front * car.front_length
    damping = (front * car.front_length**2 + rear * car.rear_length**2) / speed
    s = 1j * BANDWIDTH
    sideslip = (balance / (car.mass * speed**2) - 1.0) / (s + (front + rear) / (car.mass * speed))
    rest = car.yaw_inertia * s + damping - balance * sideslip + ki / s
    discriminant = rest.real**2 + 3.0 * (abs(rest) ** 2 - 4.0 * (ki / BANDWIDTH) ** 2)
    return (rest.real + math.sqrt(max(discriminant, 0.0))) / 3.0
