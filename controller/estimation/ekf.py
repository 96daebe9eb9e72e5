"""The sideslip EKF: a two-track model with saturating tyres, corrected by the gyro, ay and the forward speed.

    vy' = (Yf + Yr)/m + g_y - r*vx           r' = (a*Yf - b*Yr + Mx)/Jz          Y = tyre model + m*error

Mx is the moment of the applied wheel torques. Each axle's force error is a state whose noise grows as the tyres
saturate. So the filter leans on the tyre model while that is linear, where it learns the stiffness, and on integrating
ay in a slide, where it learns the friction. All states after the first two are Gauss-Markov processes about zero.
Offsets and gravity, g_y, come from conditioning.
"""

import math
from enum import IntEnum

from yawline.controller.car import CarModel
from yawline.controller.conditioning.learner import LEAST_GRIP
from yawline.controller.estimation.tyre import Axle, TyreShape, evaluate_axle
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, clamp, dead_zone, low_pass, ramp


class Slot(IntEnum):
    VY = 0  # m/s
    YAW_RATE = 1  # rad/s
    GRIP = 2  # ln(friction / the car's dry grip)
    BANK = 3  # m/s^2 of the corrected ay that still does not turn the car
    STIFFNESS_FRONT = 4  # relative error
    STIFFNESS_REAR = 5
    ERROR_FRONT = 6  # m/s^2, force error over mass
    ERROR_REAR = 7


STATES = len(Slot)
NOISE_STEP = 0.01  # s; sensor noise is stated for this period
UNPROVEN_LOG_GRIP = -0.2  # friction falls no further than this unless tyres are seen to slide
LEAST_LOG_GRIP = -2.5
GRIPPING_ROOM = 1.2
SETTLING_TIME = 0.2  # s
DISBELIEF_TIME = 0.5  # s
PROVEN_SHARE = 0.8  # of the friction in use, allowing for noise and slopes
MOST_STIFFNESS_ERROR = 0.6
MOST_BANK = 4.0  # m/s^2
MOST_VY = 100.0  # m/s
ADAPT_FROM = 3.0  # m/s; slower than this, steering geometry outweighs what the tyres do
ADAPT_FULLY = 6.0  # m/s
REGAIN_TIME = 0.2  # s
TELLING_FROM = 0.25  # m/s^2, an axle's force over the car's mass
TELLING_FULLY = 0.7  # m/s^2


@record
class EkfTuning:
    yaw_rate_noise: float = field("rad/s", "least gyro noise at 100 Hz", default=0.004, above=0.0, high=1.0)
    ay_noise: float = field("m/s^2", "least ay noise at 100 Hz; more is measured", default=0.1, above=0.0, high=20.0)
    ax_error: float = field(
        "m/s^2", "noise at 100 Hz in the forward speed's balance", default=0.7, above=0.0, high=1.0e3
    )
    asymmetry: float = field("m/s^2", "ay that the tyre model should not explain", default=0.0, low=-3.0, high=3.0)
    vy_drift: float = field("m/s^1.5", "drift of the integrated lateral speed", default=0.04, low=0.0, high=10.0)
    force_error: float = field("m/s^2", "error of an idle axle's force over mass", default=0.04, above=0.0, high=10.0)
    linear_error: float = field("", "relative force error of linear tyres", default=0.05, low=0.0, high=2.0)
    sliding_error: float = field("", "relative force error of sliding tyres", default=0.3, low=0.0, high=2.0)
    lag_error: float = field("s", "unmodelled lag of the tyre forces", default=0.03, low=0.0, high=1.0)
    steer_lag: float = field("s", "known lag from steering signal to side force", default=0.0, low=0.0, high=1.0)
    error_time: float = field("s", "how long a force error lasts", default=0.1, low=0.02, high=100.0)
    grip_spread: float = field("", "standard deviation of ln(friction)", default=0.6, low=0.0, high=3.0)
    grip_headroom: float = field("", "most ln(friction / the dry grip)", default=0.5, low=0.0, high=1.0)
    grip_time: float = field("s", "how long friction is remembered", default=20.0, low=0.1, high=1.0e4)
    bank_spread: float = field("m/s^2", "what the learnt bank leaves in ay", default=0.3, low=0.0, high=5.0)
    bank_time: float = field("s", "how long that lasts", default=30.0, low=0.1, high=1.0e4)
    bank_at_limit: float = field("", "how far a bank is learnt while tyres slide", default=0.4, low=0.0, high=1.0)
    stiffness_spread: float = field("", "relative uncertainty of an axle's stiffness", default=0.15, low=0.0, high=1.0)
    bias_time: float = field("s", "how long stiffness errors last", default=300.0, low=1.0, high=1.0e5)
    tyre: TyreShape = field("", "the tyre curve")


@record
class EkfState:
    started: bool = field("", "the filter has been initialised")
    x: Array[float] = field("", "the states, by Slot", shape=STATES)
    covariance: Array[float] = field("", "their covariance", shape=(STATES, STATES))
    spread: Array[float] = field("", "each Gauss-Markov state's standard deviation", shape=STATES)
    decay: Array[float] = field("", "the share of each such state that is forgotten in a step", shape=STATES)
    front: Axle = field("", "front tyres")
    rear: Axle = field("", "rear tyres")
    lagged_force: Array[float] = field("N", "each axle's force, as late as it may really come", shape=2)
    ay: float = field("m/s^2", "modelled side force over mass")
    yaw_acceleration: float = field("rad/s^2", "modelled")
    ay_by_state: Array[float] = field("", "gradient of ay", shape=STATES)
    yaw_by_state: Array[float] = field("", "gradient of the yaw acceleration", shape=STATES)
    cross: Array[float] = field("", "scratch: a row times the covariance", shape=STATES)
    other_cross: Array[float] = field("", "scratch: a second such row", shape=STATES)
    least_grip: float = field("", "the least ln(friction / the dry grip) that a slide has shown")
    age: float = field("s", "since the start")
    steer: float = field("rad", "lagged road-wheel angle")
    yaw_rate_innovation: float = field("rad/s", "gyro less its prediction")
    ay_innovation: float = field("m/s^2", "ay less its prediction")


@kernel
def start_ekf(tuning: EkfTuning, state: EkfState, car: CarModel, situation: Situation) -> None:
    """Start from the linear steady state for the measured yaw rate and ay."""
    measured = situation.measured
    step = situation.step
    for i in range(STATES):
        state.x[i] = 0.0
        state.spread[i] = tuning.stiffness_spread
        state.decay[i] = step / tuning.bias_time
    state.spread[Slot.VY] = 0.05 + 0.02 * abs(situation.estimate.vx)
    state.spread[Slot.YAW_RATE] = 0.05
    state.spread[Slot.GRIP] = tuning.grip_spread
    state.decay[Slot.GRIP] = step / tuning.grip_time
    state.spread[Slot.BANK] = tuning.bank_spread
    state.decay[Slot.BANK] = step / tuning.bank_time
    for axle in range(2):
        state.spread[Slot.ERROR_FRONT + axle] = tuning.force_error + 0.25 * abs(measured.ay)
        state.decay[Slot.ERROR_FRONT + axle] = step / (tuning.error_time + step)
    for i in range(STATES):
        for j in range(STATES):
            state.covariance[i, j] = state.spread[i] * state.spread[i] if i == j else 0.0
    rear_force = car.mass * measured.ay * car.front_length / (car.front_length + car.rear_length)
    rear_drift = situation.estimate.vx * rear_force / car.stiffness_rear
    state.x[Slot.VY] = measured.yaw_rate * car.rear_length - rear_drift
    state.x[Slot.YAW_RATE] = measured.yaw_rate
    state.steer = measured.steer
    state.age = 0.0
    state.least_grip = UNPROVEN_LOG_GRIP


@kernel
def linearise(tuning: EkfTuning, state: EkfState, car: CarModel, situation: Situation) -> None:
    """The two accelerations and their gradients at the predicted state, and the size of the force errors."""
    x = state.x
    learnt = situation.learnt
    mu = car.grip * math.exp(x[Slot.GRIP])
    state.steer = low_pass(state.steer, situation.measured.steer, situation.step, tuning.steer_lag)
    state.front.steer = state.steer - learnt.understeer * (situation.estimate.ay - learnt.gravity_y)
    state.front.stiffness = 1.0 + x[Slot.STIFFNESS_FRONT]
    state.front.mu = mu
    state.rear.stiffness = 1.0 + x[Slot.STIFFNESS_REAR]
    state.rear.mu = mu * tuning.tyre.rear_grip
    adapt = ramp(situation.estimate.vx, ADAPT_FROM, ADAPT_FULLY)
    for i in range(STATES):
        state.ay_by_state[i] = 0.0
        state.yaw_by_state[i] = 0.0
    state.ay = 0.0
    state.yaw_acceleration = 0.0
    for index in range(2):
        axle = state.front if index == 0 else state.rear
        evaluate_axle(tuning.tyre, car, situation, 2 * index, x[Slot.VY], x[Slot.YAW_RATE], axle)
        lever = car.front_length if index == 0 else -car.rear_length
        to_ay = 1.0 / car.mass
        to_yaw = lever / car.yaw_inertia
        error = Slot.ERROR_FRONT + index
        stiffness = Slot.STIFFNESS_FRONT + index
        force = axle.force + car.mass * x[error]
        state.ay += to_ay * force
        state.yaw_acceleration += to_yaw * force + axle.moment / car.yaw_inertia
        lagged = state.lagged_force[index] if state.started else axle.force
        lagging = abs(axle.force - lagged)
        state.lagged_force[index] = low_pass(lagged, axle.force, situation.step, tuning.lag_error)
        # A force that is mostly steering noise, or still building up, says nothing of stiffness and grip.
        # Nor does any force until the sensors' noise is known.
        built = adapt * ramp(state.age, 0.05, 0.2) * ramp(lagging / (abs(axle.force) + 1.0), 0.7, 0.3)
        telling = built * ramp(to_ay * abs(axle.force), TELLING_FROM, TELLING_FULLY)
        for output in range(2):
            row = state.ay_by_state if output == 0 else state.yaw_by_state
            scale = to_ay if output == 0 else to_yaw
            row[Slot.VY] += scale * axle.by_vy
            row[Slot.YAW_RATE] += scale * axle.by_vy * lever
            row[Slot.GRIP] += scale * built * axle.by_grip
            row[stiffness] = scale * telling * axle.by_stiffness / (1.0 + x[stiffness])
            row[error] = scale * car.mass
        relative = tuning.linear_error + (tuning.sliding_error - tuning.linear_error) * abs(axle.saturation)
        geometry = (1.0 - adapt) * abs(state.front.steer)
        geometry += learnt.steer_doubt * to_ay * axle.secant if index == 0 else 0.0
        state.spread[error] = tuning.force_error + geometry + to_ay * (relative * abs(axle.force) + lagging)


@kernel
def correct(state: EkfState, innovation: float, variance: float) -> None:
    """Apply one scalar measurement whose row times the covariance is in `cross`."""
    for i in range(STATES):  # unroll
        gain = state.cross[i] / variance
        change = gain * innovation
        state.x[i] += change
        state.ay += state.ay_by_state[i] * change
        state.yaw_acceleration += state.yaw_by_state[i] * change
        for j in range(i + 1):  # unroll
            entry = state.covariance[i, j] - gain * state.cross[j]
            state.covariance[i, j] = entry
            state.covariance[j, i] = entry


@kernel
def times_covariance(state: EkfState, row: Array[float], product: Array[float]) -> float:
    """product = P*row; returns row'*P*row."""
    quadratic = 0.0
    for i in range(STATES):  # unroll
        total = 0.0
        for j in range(STATES):
            total += state.covariance[i, j] * row[j]
        product[i] = total
        quadratic += row[i] * total
    return quadratic


@kernel
def update(tuning: EkfTuning, state: EkfState, car: CarModel, situation: Situation) -> None:
    measured = situation.measured
    x = state.x
    oversampling = NOISE_STEP / situation.step
    bank = x[Slot.BANK]
    learnt = situation.learnt
    state.age += situation.step
    for i in range(STATES):
        state.cross[i] = state.covariance[i, Slot.YAW_RATE + 0]
    noise = max(tuning.yaw_rate_noise, learnt.yaw_rate_noise + learnt.held_for * abs(state.yaw_acceleration))
    state.yaw_rate_innovation = measured.yaw_rate - x[Slot.YAW_RATE]
    correct(state, state.yaw_rate_innovation, state.cross[Slot.YAW_RATE] + oversampling * noise * noise)

    noise = max(tuning.ay_noise, learnt.ay_noise)
    noise *= oversampling * noise
    # A rolled body's accelerometer also reads a part of gravity.
    state.ay_innovation = (measured.ay - tuning.asymmetry) / (1.0 + GRAVITY * car.roll_gradient) - state.ay
    correct(state, state.ay_innovation, max(times_covariance(state, state.ay_by_state, state.cross), 0.0) + noise)

    # In a turn, a wrong lateral speed shows in the forward one: vx' = ax + r vy.
    if measured.has_ax and situation.estimate.speed_trust > 0.5:
        for i in range(STATES):
            state.cross[i] = measured.yaw_rate * state.covariance[i, Slot.VY + 0]
        noise = oversampling * (tuning.ax_error * tuning.ax_error + learnt.ax_doubt * learnt.ax_doubt)
        innovation = -learnt.ax_gap - measured.yaw_rate * x[Slot.VY]
        correct(state, innovation, measured.yaw_rate * state.cross[Slot.VY] + noise)

    # A filter that believes in a slide integrates ay, and a wrong bank would keep it there.
    astray = dead_zone(x[Slot.VY] - learnt.vy_gripping, GRIPPING_ROOM * learnt.vy_room)
    if astray != 0.0 and not learnt.sliding and state.age > SETTLING_TIME:
        for i in range(STATES):
            state.cross[i] = state.covariance[i, Slot.VY + 0]
        correct(state, -astray, state.cross[Slot.VY] + oversampling * learnt.vy_room * learnt.vy_room)

    x[Slot.VY] = clamp(x[Slot.VY], -MOST_VY, MOST_VY)
    # The road has at least the friction that the car is using.
    estimate = situation.estimate
    load = estimate.load[0] + estimate.load[1] + estimate.load[2] + estimate.load[3]
    proven = PROVEN_SHARE * car.mass * math.sqrt(estimate.ax * estimate.ax + state.ay * state.ay) / load
    x[Slot.GRIP] += 1.0 - state.front.mu / max(proven, state.front.mu)
    x[Slot.GRIP] = clamp(x[Slot.GRIP], LEAST_LOG_GRIP, tuning.grip_headroom)
    # Friction falls only while tyres are seen to slide. Otherwise the filter is drawn back to what was believed.
    state.least_grip = min(x[Slot.GRIP] if learnt.sliding else max(x[Slot.GRIP], state.least_grip), UNPROVEN_LOG_GRIP)
    x[Slot.GRIP] = max(x[Slot.GRIP], low_pass(x[Slot.GRIP], state.least_grip, situation.step, DISBELIEF_TIME))
    # Near the limit a misjudged tyre curve looks like a bank, and a wrong bank makes the sideslip drift.
    linear = max(ramp(max(state.front.saturation, state.rear.saturation), 0.4, 0.1), tuning.bank_at_limit)
    x[Slot.BANK] = clamp(bank + linear * (x[Slot.BANK] - bank), -MOST_BANK, MOST_BANK)
    for axle in range(2):
        slot = Slot.STIFFNESS_FRONT + axle
        x[slot] = clamp(x[slot], -MOST_STIFFNESS_ERROR, MOST_STIFFNESS_ERROR)


@kernel
def regain_grip(state: EkfState, car: CarModel, situation: Situation) -> None:
    """Sliding tyres tell nothing of the sideslip, so a wrong one would stay. But rolling tyres that slide do push."""
    estimate = situation.estimate
    x = state.x
    pushing = abs(state.rear.force + car.mass * x[Slot.ERROR_REAR]) / (estimate.load[2] + estimate.load[3])
    idle = 1.0 - ramp(pushing, 0.5 * LEAST_GRIP, LEAST_GRIP)
    rolling = 1.0 - ramp(abs(estimate.slip[2]) + abs(estimate.slip[3]), 0.05, 0.1)
    slow = 1.0 - ramp(abs(estimate.vx), ADAPT_FROM, ADAPT_FULLY)
    contradiction = ramp(state.rear.saturation, 0.3, 0.6) * max(idle * rolling, slow * (1.0 - min(pushing, 1.0)))
    sideways = x[Slot.VY] - x[Slot.YAW_RATE] * car.rear_length
    x[Slot.VY] -= contradiction * sideways * situation.step / REGAIN_TIME
    state.covariance[0, 0] += contradiction * sideways * sideways * situation.step / REGAIN_TIME


@kernel
def predict(tuning: EkfTuning, state: EkfState, situation: Situation) -> None:
    """Forward Euler. Only the first two rows of the Jacobian are dense, and they are built in the gradients' place."""
    x = state.x
    step = situation.step
    vx = situation.estimate.vx
    vy_row = state.ay_by_state
    yaw_row = state.yaw_by_state
    # At walking pace the tyres settle within a step; a longer stride than that would overshoot and diverge.
    vy_step = step / max(1.0, -1.5 * step * vy_row[Slot.VY])
    yaw_step = step / max(1.0, -1.5 * step * yaw_row[Slot.YAW_RATE])
    x[Slot.VY] += vy_step * (state.ay + situation.learnt.gravity_y - x[Slot.BANK] - x[Slot.YAW_RATE] * vx)
    x[Slot.YAW_RATE] += yaw_step * state.yaw_acceleration
    vy_row[Slot.BANK] -= 1.0
    vy_row[Slot.YAW_RATE] -= vx
    for i in range(STATES):
        vy_row[i] *= vy_step
        yaw_row[i] *= yaw_step
    vy_row[Slot.VY] += 1.0
    yaw_row[Slot.YAW_RATE] += 1.0

    state.spread[Slot.BANK] = max(tuning.bank_spread, situation.learnt.ay_doubt)
    covariance = state.covariance
    vy_variance = times_covariance(state, vy_row, state.cross)
    yaw_variance = times_covariance(state, yaw_row, state.other_cross)
    shared = 0.0
    for i in range(STATES):
        shared += state.cross[i] * yaw_row[i]
    covariance[0, 0] = max(vy_variance, 0.0) + step * tuning.vy_drift * tuning.vy_drift
    covariance[1, 1] = max(yaw_variance, 0.0) + step * tuning.yaw_rate_noise * tuning.yaw_rate_noise
    covariance[0, 1] = shared
    covariance[1, 0] = shared
    for i in range(2, STATES):  # unroll
        kept = 1.0 - state.decay[i]
        x[i] *= kept
        covariance[i, 0] = kept * state.cross[i]
        covariance[i, 1] = kept * state.other_cross[i]
        covariance[0, i] = covariance[i, 0]
        covariance[1, i] = covariance[i, 1]
        for j in range(2, i + 1):  # unroll
            entry = covariance[i, j] * kept * (1.0 - state.decay[j])
            covariance[i, j] = entry
            covariance[j, i] = entry
        covariance[i, i] += 2.0 * state.decay[i] * state.spread[i] * state.spread[i]


@kernel
def publish(state: EkfState, car: CarModel, situation: Situation) -> None:
    estimate = situation.estimate
    x = state.x
    estimate.vy = x[Slot.VY]
    estimate.beta = math.atan(x[Slot.VY] / max(abs(estimate.vx), 1.0))
    estimate.yaw_rate = situation.measured.yaw_rate
    estimate.yaw_acceleration = state.yaw_acceleration
    estimate.ay = state.ay + situation.learnt.gravity_y - x[Slot.BANK]
    # Low friction is believed only as far as the tyres have shown it.
    doubt = math.sqrt(max(state.covariance[Slot.GRIP + 0, Slot.GRIP + 0], 0.0))
    mu = max(state.front.mu, car.grip * math.exp(state.least_grip))
    estimate.mu = max(mu, min(mu * (1.0 + doubt), car.grip))
    load = estimate.load[0] + estimate.load[1] + estimate.load[2] + estimate.load[3]
    estimate.ay_max = estimate.mu * load / car.mass
    estimate.stiffness_front = state.front.secant
    estimate.stiffness_rear = state.rear.secant


@kernel
def run_ekf(tuning: EkfTuning, state: EkfState, car: CarModel, situation: Situation) -> None:
    if not state.started:
        start_ekf(tuning, state, car, situation)
    linearise(tuning, state, car, situation)
    update(tuning, state, car, situation)
    regain_grip(state, car, situation)
    publish(state, car, situation)
    predict(tuning, state, situation)
    state.started = True
