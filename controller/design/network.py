"""Training the sideslip network: on a log's features, or on a simulated drive of the car model when there is no log."""

import functools
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import numpy.typing as npt

from yawline.controller.car import CarModel
from yawline.controller.estimation.network import (
    FEATURES,
    SLOWNESS,
    UNITS,
    NetworkState,
    NetworkWeights,
    update_features,
)
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import dtype_of
from yawline.numerics.scalar import GRAVITY

Floats = npt.NDArray[np.float64]

MEMBERS = 4  # small networks from different starts; their mean varies less than any one of them
ITERATIONS = 25
DECAY = 1e-4  # weight decay, on standardised features and target
MODEL_DECAY = 3e-3  # the model is not the car, so its details are not worth learning
JITTER = 0.1  # of a signal's spread
MOST_SAMPLES = 4000
EPISODES = 160
EPISODE_SECONDS = 5.0
SIMULATION_STEP = 0.01  # s
SPUN = 0.2  # rad of sideslip, where an episode ends: a controlled car stays well below it


def train_network(car: CarModel, features: Floats, beta: Floats, decay: float = DECAY) -> NetworkWeights:
    """Weights that give `beta` from these rows of features. The same rows always give the same weights."""
    stride = math.ceil(len(beta) / MOST_SAMPLES)
    rows = features[::stride]
    dynamic = beta[::stride] - rows[:, 1] * car.rear_length / (car.front_length + car.rear_length)
    mean, size = rows.mean(axis=0), float(dynamic.std()) + 1e-9
    # A feature that hardly varies, such as the speed on a skid pad, must not have its noise magnified.
    spread = np.maximum(rows.std(axis=0), 0.1 * np.abs(mean) + 1e-6)
    inputs = np.column_stack([(rows - mean) / spread, np.ones(len(rows))])
    with ThreadPoolExecutor(min(MEMBERS, os.cpu_count() or 1)) as pool:
        members = list(pool.map(functools.partial(_train_member, inputs, dynamic / size, decay), range(MEMBERS)))
    hidden = np.vstack([member[0] for member in members])
    linear = size * np.mean([member[2] for member in members], axis=0)
    return NetworkWeights(
        low=features.min(axis=0),
        high=features.max(axis=0),
        hidden=hidden[:, :-1] / spread,
        hidden_bias=hidden[:, -1] - hidden[:, :-1] @ (mean / spread),
        output=np.concatenate([member[1] for member in members]) * size / MEMBERS,
        linear=linear[:-1] / spread,
        bias=linear[-1] - linear[:-1] @ (mean / spread),
    )


def with_false_offsets(features: Floats) -> Floats:
    """Random offsets of steering, ay and ax keep the network from leaning on those of one log."""
    steer, ay, ax = (
        JITTER * features[:, [1, 2, 4]].std(axis=0) * np.random.default_rng(0).normal(size=(len(features), 3))
    ).T
    offsets = np.zeros_like(features)
    offsets[:, [1, 2, 4]] = offsets[:, [6, 7, 9]] = np.column_stack([steer, ay, ax])
    offsets[:, 10] = ay * features[:, SLOWNESS]
    return features + offsets


def network_from_model(car: CarModel) -> NetworkWeights:
    """Weights learnt from a single-track model of the car, on roads from ice to dry."""
    return _network_from_model(np.asarray(car).tobytes())


@functools.lru_cache(maxsize=8)
def _network_from_model(packed_car: bytes) -> NetworkWeights:
    car = np.frombuffer(bytearray(packed_car), dtype_of(CarModel))[0]
    random = np.random.default_rng(0)
    ticks = round(EPISODE_SECONDS / SIMULATION_STEP)
    episodes = []
    for _ in range(EPISODES):
        rows = np.zeros((ticks, FEATURES + 1))
        draws, noise = random.uniform(-1.0, 1.0, 12), random.normal(size=(ticks, 4))
        episodes.append(rows[: _drive(car, NetworkState(), Situation(step=SIMULATION_STEP), draws, noise, rows)])
    table = np.vstack(episodes)
    return train_network(car, table[:, :FEATURES], table[:, FEATURES], MODEL_DECAY)


@kernel
def _drive(car: CarModel, state: NetworkState, situation: Situation, draws: Floats, noise: Floats, rows: Floats) -> int:
    """Fill `rows` with the features and the sideslip of one random manoeuvre, and return their count."""
    a, b, measured = car.front_length, car.rear_length, situation.measured
    vx = math.sqrt(GRAVITY * (a + b)) * (4.8 + 3.4 * draws[0])
    limit = GRAVITY * car.grip * (0.65 + 0.42 * draws[1])
    front, rear = car.stiffness_front * (1.0 + 0.1 * draws[2]), car.stiffness_rear * (1.0 + 0.1 * draws[3])
    front_peak = car.mass * limit * b / (a + b) * (0.95 + 0.05 * draws[4])
    rear_peak = car.mass * limit * a / (a + b)
    amplitude = 2.0 * limit * (a + b) / (vx * vx) + 2.0 * front_peak / front * abs(draws[5])
    vy, r = 0.0, 0.0
    for tick in range(len(rows)):
        t = tick * situation.step
        steer = amplitude * (draws[6] * math.sin(0.7 * t) + draws[7] * math.sin((3.5 + 2.5 * draws[8]) * t))
        steer = max(-0.5, min(0.5, steer))
        ax = 0.3 * limit * draws[9] * math.sin(1.2 * t)
        moment = 0.4 * rear_peak * b * draws[10] * math.sin(4.0 * t)  # the controller's own
        ay = 0.0
        for _ in range(5):
            step = 0.2 * situation.step
            force_front = front_peak * math.tanh(front * (steer - (vy + a * r) / vx) / front_peak)
            force_rear = rear_peak * math.tanh(rear * (b * r - vy) / vx / rear_peak)
            ay = (force_front + force_rear) / car.mass
            vx += step * (ax + r * vy)
            vy += step * (ay - r * vx)
            r += step * (a * force_front - b * force_rear + moment) / car.yaw_inertia
        if abs(vy) > SPUN * vx or vx < 3.0:
            return tick
        measured.steer = steer
        measured.yaw_rate = r + 0.003 * (noise[tick, 0] + draws[11])
        measured.level_ax = ax + 0.1 * noise[tick, 1] + 0.5 * noise[0, 1]  # slopes and wheel slip upset this balance
        measured.level_ay = ay * (1.0 + GRAVITY * car.roll_gradient) + 0.1 * (noise[tick, 2] + noise[0, 2])
        measured.ax, measured.ay = measured.level_ax, measured.level_ay
        situation.estimate.vx = vx * (1.0 + 0.01 * noise[0, 3])
        update_features(state, situation)
        for index in range(FEATURES):
            rows[tick, index] = state.features[index]
        rows[tick, FEATURES] = math.atan(vy / vx)
    return len(rows)


def _train_member(inputs: Floats, target: Floats, decay: float, seed: int) -> tuple[Floats, Floats, Floats]:
    """One small network's hidden, output and linear weights, by Levenberg-Marquardt."""
    count, width = inputs.shape
    units = UNITS // MEMBERS
    split = units * width
    weights = np.concatenate([np.random.default_rng(seed).normal(0.0, 0.3, split), np.zeros(units + width)])
    penalty = count * decay * np.concatenate([np.ones(split + units), np.full(width, 0.1)])

    def evaluate(trial: Floats) -> tuple[float, Floats, Floats]:
        activity = np.tanh(inputs @ trial[:split].reshape(units, width).T)
        error = activity @ trial[split:-width] + inputs @ trial[-width:] - target
        return float(error @ error + penalty @ trial**2), error, activity

    cost, error, activity = evaluate(weights)
    damping = 0.01 * count
    for _ in range(ITERATIONS):
        slopes = (1.0 - activity**2) * weights[split:-width]
        jacobian = np.hstack([(slopes[:, :, None] * inputs[:, None, :]).reshape(count, split), activity, inputs])
        curvature, gradient = jacobian.T @ jacobian, jacobian.T @ error + penalty * weights
        for _ in range(8):
            trial = weights - np.linalg.solve(curvature + np.diag(penalty + damping), gradient)
            outcome = evaluate(trial)
            if outcome[0] < cost:
                weights, (cost, error, activity) = trial, outcome
                damping /= 3.0
                break
            damping *= 4.0
    return weights[:split].reshape(units, width), weights[split:-width], weights[-width:]
