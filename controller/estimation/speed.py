"""Forward speed from the wheel speeds and ax.

ax is integrated, and each wheel corrects the result with a fuzzy weight (after Masoero 2025): a wheel is trusted as
far as it rolls free and agrees with the prediction. The agreement that is asked for widens while no wheel is trusted,
so the estimate always finds the wheels again.
"""

import math

from yawline.controller.car import CarModel, wheel_y
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, ramp

DRIFT = 0.05  # (m/s)^2 a second, of the integrated acceleration
WHEEL_NOISE = 0.06  # m/s, of one free wheel at 100 Hz
RADIUS_ERROR = 0.003
SLIP_ERROR = 0.7  # share of a wheel's modelled slip that may be wrong
GRADE_TIME = 1.5  # s, to learn what ax reads beyond the car's acceleration
MOST_GRADE = 4.0  # m/s^2
LEAST_SLIP_SPEED = 3.0  # m/s; slip is not defined at rest


@record
class SpeedState:
    started: bool = field("", "the filter holds a first sample")
    variance: float = field("m^2/s^2", "of the speed")
    grade: float = field("m/s^2", "the part of ax that is slope or bias")
    vy: float = field("m/s", "lateral speed, from the sideslip filter")
    wheel_vx: Array[float] = field("m/s", "the car's speed if this wheel rolled without slip", shape=WHEELS)


@kernel
def read_wheels(state: SpeedState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    cosine = max(math.cos(measured.steer), 0.5)
    sideways = (state.vy + measured.yaw_rate * car.front_length) * math.sin(measured.steer)
    for wheel in range(WHEELS):
        rim = measured.wheel_spin[wheel] * car.wheel_radius
        if wheel < 2:
            rim = (rim - sideways) / cosine
        state.wheel_vx[wheel] = rim + measured.yaw_rate * wheel_y(car, wheel)


@kernel
def fuse_wheels(state: SpeedState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    estimate = situation.estimate
    step = situation.step
    if not state.started:
        state.variance = 1.0e4
        estimate.vx = 0.0
    predicted = estimate.vx + step * (measured.ax - state.grade + measured.yaw_rate * state.vy)
    state.variance += step * DRIFT
    speed = abs(predicted)
    # A car that speeds up can only have wheels that read high, and one that slows down wheels that read low.
    regime = clamp(estimate.ax, -1.0, 1.0)
    information = 0.0
    pull = 0.0
    for wheel in range(WHEELS):
        if measured.wheel_valid[wheel]:
            slip_speed = speed * estimate.force_x[wheel] / car.slip_stiffness
            gap = state.wheel_vx[wheel] - slip_speed - predicted
            spread = WHEEL_NOISE + RADIUS_ERROR * speed + SLIP_ERROR * abs(slip_speed)
            slipping = ramp(gap * regime, 0.0, 0.1)
            width = (3.0 - 2.0 * slipping) * (0.1 + 0.008 * speed + math.sqrt(state.variance))
            disagreement = 1.0 + (gap * gap) / (width * width)
            trust = 1.0 / (disagreement * disagreement * disagreement)
            weight = trust * step / (0.01 * spread * spread)
            information += weight
            pull += weight * gap
    state.variance = 1.0 / (1.0 / state.variance + information)
    correction = state.variance * pull
    estimate.vx = predicted + correction
    if state.started:
        bounded = clamp(correction, -step * MOST_GRADE, step * MOST_GRADE)
        state.grade = clamp(state.grade - bounded / GRADE_TIME, -MOST_GRADE, MOST_GRADE)
    state.started = state.started or information > 0.0


@kernel
def estimate_speed(state: SpeedState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    estimate = situation.estimate
    read_wheels(state, car, situation)
    if measured.has_vx:
        estimate.vx = measured.vx
    else:
        fuse_wheels(state, car, situation)
    speed = max(abs(estimate.vx), LEAST_SLIP_SPEED)
    for wheel in range(WHEELS):
        estimate.slip[wheel] = (state.wheel_vx[wheel] - estimate.vx) / speed if measured.wheel_valid[wheel] else 0.0
