"""The adaptive extended Kalman filter: 14 states, with road bank and slope, grip and both axles' stiffness.

The step is linearly implicit, x += dt (I - dt J)^-1 f, so the stiff wheels are stable at any period and speed, and
(I - dt J)^-1 is also the transition matrix. Measurements are taken one at a time, which needs no other inverse.
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.estimation.double_track import (
    AX,
    AY,
    GRIP,
    OUTPUTS,
    PITCH,
    ROLL,
    ROLL_RATE,
    SPIN,
    STATES,
    STIFFNESS,
    TILT,
    VX,
    VY,
    YAW_RATE,
    Held,
    evaluate_model,
    hold_inputs,
)
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp

READINGS = 8  # ax, ay, yaw rate, speed and four wheels
SHAKEN = 3  # the first readings, whose noise is measured
VIBRATION_MEMORY = 0.5  # s
NUDGE = 1e-3  # of each state, for the Jacobian: large enough for float32
OUTLIER = 16.0  # a squared innovation beyond this many variances counts for less
MOST_INCLINE = 0.5  # rad


@record
class AdaptiveNoise:
    """Standard deviations: of one reading, and of how far a state strays from the model in a second."""

    ax: float = field("m/s^2", "accelerometer", default=1.0, above=0.0)
    ay: float = field("m/s^2", "accelerometer", default=0.4, above=0.0)
    yaw_rate: float = field("rad/s", "gyro", default=0.01, above=0.0)
    speed: float = field("m/s", "speed sensor", default=0.1, above=0.0)
    wheel_speed: float = field("m/s", "at the rim", default=0.3, above=0.0)
    vx_walk: float = field("m/s", "forward speed", default=0.05, above=0.0)
    vy_walk: float = field("m/s", "sideways speed", default=0.05, above=0.0)
    yaw_rate_walk: float = field("rad/s", "yaw rate", default=0.1, above=0.0)
    wheel_walk: float = field("m/s", "rim speed; five times this without torque signals", default=1.0, above=0.0)
    incline_walk: float = field("rad", "bank and slope", default=0.015, above=0.0)
    grip_walk: float = field("", "scale on the grip", default=0.03, above=0.0)
    stiffness_walk: float = field("", "scales on the stiffness", default=0.005, above=0.0)


@record
class AdaptiveSetup:
    noise: AdaptiveNoise = field("", "how far each sensor and the model are trusted")
    pitch_gradient: float = field("rad s^2/m", "body pitch per unit of ax", default=0.002, low=0.0, high=0.05)


@record
class AdaptiveState:
    started: bool = field("", "the filter holds values")
    bank: float = field("rad", "the road's bank, left edge high")
    slope: float = field("rad", "the road's slope, downhill")
    x: Array[float] = field("", "the states", shape=STATES)
    covariance: Array[float] = field("", "of the states", shape=(STATES, STATES))
    previous: Array[float] = field("", "the last ax, ay and yaw rate", shape=SHAKEN)
    vibration: Array[float] = field("", "their noise as a variance, from successive samples", shape=SHAKEN)
    held: Held = field("", "this tick's inputs")
    outputs: Array[float] = field("", "scratch: the model at the tick's start", shape=OUTPUTS)
    scratch: Array[float] = field("", "scratch", shape=OUTPUTS)
    change: Array[float] = field("", "scratch: the states' change over the tick", shape=STATES)
    jacobian: Array[float] = field("", "scratch: of the model", shape=(OUTPUTS, STATES))
    transition: Array[float] = field("", "scratch", shape=(STATES, STATES))


@kernel
def adaptive_sideslip(setup: AdaptiveSetup, state: AdaptiveState, car: CarModel, situation: Situation) -> float:
    x, estimate = state.x, situation.estimate
    # Too slow for a tyre model, or lost (a NaN fails the comparison too): follow the EKF, and start again from it.
    slow = estimate.vx < 0.4 * math.sqrt(GRAVITY * (car.front_length + car.rear_length))
    if not state.started or not abs(x[VX] - estimate.vx) + 0.1 * abs(x[VY]) < 2.0 + 0.5 * estimate.vx:
        _restart(state, car, situation, STATES)
    elif slow:
        _restart(state, car, situation, GRIP)
    _measure_vibration(state, situation)
    if slow:
        return estimate.beta
    state.held.pitch_gradient = setup.pitch_gradient
    hold_inputs(state.held, car, situation, x[GRIP])
    evaluate_model(state.held, car, situation, x, state.outputs)
    for column in range(STATES):
        kept = x[column]
        x[column] += NUDGE * (1.0 if column < SPIN or column >= GRIP else 1.0 / car.wheel_radius)
        nudge = x[column] - kept
        evaluate_model(state.held, car, situation, x, state.scratch)
        x[column] = kept
        for row in range(OUTPUTS):
            state.jacobian[row, column] = (state.scratch[row] - state.outputs[row]) / nudge
    _predict(setup.noise, state, car, situation)
    _correct(setup.noise, state, car, situation)
    for index in range(STATES):
        x[index] += state.change[index]
    x[TILT] = clamp(x[TILT], -MOST_INCLINE, MOST_INCLINE)
    x[PITCH] = clamp(x[PITCH], -MOST_INCLINE, MOST_INCLINE)
    x[GRIP] = clamp(x[GRIP], 0.05, 2.0)
    x[STIFFNESS] = clamp(x[STIFFNESS], 0.2, 2.0)
    x[STIFFNESS + 1] = clamp(x[STIFFNESS + 1], 0.2, 2.0)
    state.bank = x[TILT] - x[ROLL]
    state.slope = x[PITCH] + setup.pitch_gradient * estimate.ax
    beta = math.atan2(x[VY], abs(x[VX]))
    return beta if math.isfinite(beta) else estimate.beta


@kernel
def _measure_vibration(state: AdaptiveState, situation: Situation) -> None:
    measured = situation.measured
    for reading in range(SHAKEN):
        value = measured.ax if reading == 0 else measured.ay if reading == 1 else measured.yaw_rate
        jump = value - state.previous[reading]
        state.previous[reading] = value
        state.vibration[reading] += (0.5 * jump * jump - state.vibration[reading]) * situation.step / VIBRATION_MEMORY


@kernel
def _restart(state: AdaptiveState, car: CarModel, situation: Situation, count: int) -> None:
    """Start the first `count` states afresh."""
    x, estimate = state.x, situation.estimate
    for index in range(count):
        for other in range(STATES):
            state.covariance[index, other] = 0.0
            state.covariance[other, index] = 0.0
        value, spread = 0.0, 0.01
        if index <= VY:
            value, spread = estimate.vx * (1.0 if index == VX else math.tan(estimate.beta)), 0.2
        elif index == YAW_RATE:
            value = estimate.yaw_rate
        elif index >= GRIP:
            value, spread = 1.0, 0.3 if index == GRIP else 0.05
        elif index >= SPIN:
            value, spread = estimate.vx / car.wheel_radius, 0.3 / car.wheel_radius
        x[index] = value
        state.covariance[index, index] = spread * spread
    state.started = True


@kernel
def _predict(noise: AdaptiveNoise, state: AdaptiveState, car: CarModel, situation: Situation) -> None:
    step, transition, covariance = situation.step, state.transition, state.covariance
    for row in range(STATES):
        for column in range(STATES):
            transition[row, column] = (1.0 if row == column else 0.0) - step * state.jacobian[row, column]
    # Gauss-Jordan in place. The diagonal is at least about 1, so no row has to be exchanged.
    for pivot in range(STATES):
        inverse = 1.0 / transition[pivot, pivot]
        transition[pivot, pivot] = 1.0
        for column in range(STATES):
            transition[pivot, column] *= inverse
        for row in range(STATES):
            factor = transition[row, pivot]
            if row != pivot and factor != 0.0:
                transition[row, pivot] = 0.0
                for column in range(STATES):
                    transition[row, column] -= factor * transition[pivot, column]
    # The noise joins before the step, so that a wheel's share of it is damped like the wheel itself.
    for index in range(STATES):
        walk = noise.stiffness_walk
        if index <= VY:
            walk = noise.vx_walk if index == VX else noise.vy_walk
        elif index == YAW_RATE:
            walk = noise.yaw_rate_walk
        elif index <= ROLL_RATE:
            walk = 0.001 if index == ROLL else 0.03
        elif index <= PITCH:
            walk = noise.incline_walk
        elif index < GRIP:
            walk = noise.wheel_walk / car.wheel_radius * (1.0 if situation.measured.has_torques else 5.0)
        elif index == GRIP:
            walk = noise.grip_walk if covariance[GRIP, GRIP] < 0.09 else 0.0  # unseen for long: no wider than at first
        elif covariance[index, index] > 0.01:
            walk = 0.0
        covariance[index, index] += step * (walk * walk + (step * state.vibration[index] if index <= VY else 0.0))
    product = state.jacobian  # its first rows are free now
    for row in range(STATES):
        change = 0.0
        for column in range(STATES):
            change += transition[row, column] * state.outputs[column]
            total = 0.0
            for inner in range(STATES):
                total += transition[row, inner] * covariance[inner, column]
            product[row, column] = total
        state.change[row] = step * change
    for row in range(STATES):
        for column in range(row + 1):
            total = 0.0
            for inner in range(STATES):
                total += product[row, inner] * transition[column, inner]
            covariance[row, column] = total
            covariance[column, row] = total


@kernel
def _correct(noise: AdaptiveNoise, state: AdaptiveState, car: CarModel, situation: Situation) -> None:
    measured, covariance, change, gain = situation.measured, state.covariance, state.change, state.scratch
    for reading in range(READINGS):
        wheel = reading - (READINGS - WHEELS)
        if (reading == 3 and not measured.has_vx) or (wheel >= 0 and not measured.wheel_valid[wheel]):
            continue
        if reading < 2:
            output = AX if reading == 0 else AY
            spread = noise.ax if reading == 0 else noise.ay
            innovation = (measured.ax if reading == 0 else measured.ay) - state.outputs[output]
            variance = 0.0
            for row in range(STATES):
                total = 0.0
                for column in range(STATES):
                    total += covariance[row, column] * state.jacobian[output, column]
                gain[row] = total
                variance += state.jacobian[output, row] * total
                innovation -= state.jacobian[output, row] * change[row]
        else:
            index, value, spread = YAW_RATE, measured.yaw_rate, noise.yaw_rate
            if reading == 3:
                index, value, spread = VX, measured.vx, noise.speed
            elif wheel >= 0:
                index, value, spread = SPIN + wheel, measured.wheel_spin[wheel], noise.wheel_speed / car.wheel_radius
            for row in range(STATES):
                gain[row] = covariance[row, index]
            innovation = value - state.x[index] - change[index]
            variance = covariance[index, index]
        variance = max(variance, 0.0) + spread * spread + (state.vibration[reading] if reading < SHAKEN else 0.0)
        variance *= math.sqrt(max(innovation * innovation / (OUTLIER * variance), 1.0))
        for row in range(STATES):
            factor = gain[row] / variance
            change[row] += factor * innovation
            for column in range(STATES):
                covariance[row, column] -= factor * gain[column]
