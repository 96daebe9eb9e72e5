"""Sideslip from a physics-infused network (after Tristano, PhD thesis, 2024).

    beta = steer b / l + network(features)

The geometry is given, and the network learns only the part that the tyres cause. It has one hidden layer beside a
linear path. Its features are terms of the equations of motion, each behind a lag, which gives it a short memory.
"""

import math

from yawline.controller.car import CarModel
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, low_pass

FEATURES = 12
QUICK_FEATURES = 6  # the first ones
SLOWNESS = 0  # the feature 1 / vx
UNITS = 24
QUICK_LAG = 0.08  # s
SLOW_LAG = 0.5  # s
LEAST_SPEED = 0.5  # m/s


@record
class NetworkWeights:
    low: Array[float] = field("", "each feature's least value in training", shape=FEATURES)
    high: Array[float] = field("", "each feature's greatest value in training", shape=FEATURES)
    hidden: Array[float] = field("", "from the features to the hidden units", shape=(UNITS, FEATURES))
    hidden_bias: Array[float] = field("", "of the hidden units", shape=UNITS)
    output: Array[float] = field("rad", "from the hidden units to the sideslip", shape=UNITS)
    linear: Array[float] = field("", "from the features straight to the sideslip", shape=FEATURES)
    bias: float = field("rad", "of the sideslip")


@record
class NetworkState:
    started: bool = field("", "the lags hold values")
    vx: float = field("m/s", "the previous tick's speed")
    terms: Array[float] = field("", "scratch: the features before their lags, then within range", shape=FEATURES)
    features: Array[float] = field("", "the network's inputs", shape=FEATURES)


@kernel
def update_features(state: NetworkState, situation: Situation) -> None:
    measured, terms = situation.measured, state.terms
    vx = max(situation.estimate.vx, LEAST_SPEED)
    r = measured.yaw_rate
    terms[SLOWNESS] = 1.0 / vx
    terms[1] = measured.steer
    terms[2] = measured.ay
    terms[3] = r / vx
    terms[4] = measured.ax
    terms[5] = r * vx
    for index in range(4):
        terms[QUICK_FEATURES + index] = terms[1 + index]
    terms[10] = 0.0
    terms[11] = 0.0
    if state.started:
        terms[10] = measured.level_ay / vx - r  # the rate of the sideslip
        terms[11] = r * ((vx - state.vx) / situation.step - measured.level_ax) / vx  # r^2 beta
    for index in range(FEATURES):
        lag = QUICK_LAG if index < QUICK_FEATURES else SLOW_LAG
        lag = lag if state.started else 0.0
        state.features[index] = low_pass(state.features[index], terms[index], situation.step, lag)
    state.vx = vx
    state.started = True


@kernel
def network_sideslip(weights: NetworkWeights, state: NetworkState, car: CarModel, situation: Situation) -> float:
    update_features(state, situation)
    dynamic = weights.bias
    for index in range(FEATURES):
        state.terms[index] = clamp(state.features[index], weights.low[index], weights.high[index])
        dynamic += weights.linear[index] * state.terms[index]
    for unit in range(UNITS):
        total = weights.hidden_bias[unit]
        for index in range(FEATURES):
            total += weights.hidden[unit, index] * state.terms[index]
        dynamic += weights.output[unit] * math.tanh(total)
    # Below the speeds that it was trained at, the tyres' part fades as the lateral acceleration does.
    fade = min(weights.high[SLOWNESS] / state.features[SLOWNESS], 1.0)
    return state.features[1] * car.rear_length / (car.front_length + car.rear_length) + fade * fade * dynamic
