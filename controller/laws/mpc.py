"""Linear MPC (after Lidfors Lindqvist 2021, 4.36-4.52), relinearised every tick, with the actuators' lag in its model.

    minimise   the sum over the horizon of  (weight Jz e_r)^2 + Mz^2 + (smoothing dMz/dt)^2 + envelope slack^2
    such that  |Mz| and |dMz/dt| are within the actuators' and the road's limits,
               sideslip and yaw rate are within the stability bounds, each widened by its slack

The reference keeps its present trend. The moment is held over blocks that grow longer, which leaves six
moves and two slacks to solve for. The QP's unit is the actuators' whole moment; errors count as the moment that the
first cost term equates them with. If the solve fails, the QP's fallback still keeps the moment and rate limits.
"""

from yawline.controller.car import CarModel
from yawline.controller.laws.prediction import HORIZON, Response, relinearise, respond
from yawline.controller.laws.single_track import SingleTrack, weight_for
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.qp import solve_qp
from yawline.numerics.qp_problem import UNBOUNDED, Qp
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, dead_zone, low_pass

MOVES = 6
VARIABLES = MOVES + 2
RATE_ROWS = MOVES - 1
CHECK_EVERY = 4  # intervals between the points at which the envelope is checked
ROWS = RATE_ROWS + 4 * (HORIZON // CHECK_EVERY)
SIDESLIP_WORTH = 3.0  # 1/s, the yaw-rate slack that costs as much as one radian of sideslip slack
DISTURBANCE_LAGS = 3.0  # a quicker filter would take an actuator that is late for a disturbance, and oscillate
NEGLIGIBLE = 1e-4  # the smoothing alone would never let the moment reach zero


@record
class MpcGains:
    interval: float = field("s", "length of one of the horizon's intervals")
    block_start: Array[int] = field("", "the interval in which each move begins", shape=MOVES)
    bandwidth: float = field("rad/s", "about the gain on yaw rate, over yaw inertia")
    smoothing: float = field("s", "weight of the moment's rate")
    envelope: float = field("", "weight of leaving the envelope, against that of the yaw-rate error")
    moment: float = field("N m", "the actuators' largest moment")
    rate: float = field("N m/s", "fastest change of the moment")
    lag: float = field("s", "time from a demand to its effect")
    max_iterations: int = field("", "the QP's iteration cap")


@record
class MpcState:
    move: float = field("", "the last first move")
    applied: float = field("N m", "the moment that is thought to act now")
    disturbance: float = field("rad/s^2", "yaw acceleration that neither the tyre model nor that moment explains")
    free: Response = field("", "the path without further demand")
    forced: Response = field("", "the effect of the whole moment, demanded from now on")
    effect: Array[float] = field("", "each move's effect at one point of the horizon", shape=MOVES)
    qp: Qp = field("", "this tick's problem")


@kernel
def mpc_law(gains: MpcGains, state: MpcState, model: SingleTrack, car: CarModel, situation: Situation) -> float:
    state.applied = low_pass(state.applied, situation.mz_achieved, situation.step, gains.lag)
    relinearise(model, car, situation)
    unexplained = situation.estimate.yaw_acceleration - model.yaw_acceleration - state.applied / car.yaw_inertia
    state.disturbance = low_pass(state.disturbance, unexplained, situation.step, DISTURBANCE_LAGS * gains.lag)
    model.yaw_acceleration += state.disturbance
    respond(state.free, model, gains.interval, gains.lag, state.applied / car.yaw_inertia, 0.0)
    model.beta_rate = 0.0
    model.yaw_acceleration = 0.0
    respond(state.forced, model, gains.interval, gains.lag, 0.0, gains.moment / car.yaw_inertia)

    scale = weight_for(model, gains.bandwidth) * car.yaw_inertia / gains.moment
    _pose_moves(gains, state, car, situation)
    _pose_tracking(gains, state, car, situation, scale)
    _pose_envelope(gains, state, situation, scale)
    solve_qp(state.qp)
    state.move = state.qp.x[0] if abs(state.qp.x[0]) > NEGLIGIBLE else 0.0
    return gains.moment * state.move


@kernel
def _pose_moves(gains: MpcGains, state: MpcState, car: CarModel, situation: Situation) -> None:
    """Start the problem with the cost and the limits of the moment and its rate."""
    qp = state.qp
    qp.variables = VARIABLES
    qp.rows = ROWS
    qp.max_iterations = gains.max_iterations
    for i in range(VARIABLES):
        qp.gradient[i] = 0.0
        for j in range(VARIABLES):
            qp.hessian[i, j] = 0.0
    # All four tyres pulling their hardest, half the track from the centre line.
    most = min(0.5 * car.track * car.mass * situation.estimate.ay_max / gains.moment, 1.0)
    duration = situation.step
    for i in range(MOVES):
        length = (gains.block_start[i + 1] if i + 1 < MOVES else HORIZON) - gains.block_start[i]
        change = gains.rate * duration / gains.moment
        smoothing = gains.smoothing * gains.smoothing / (duration * gains.interval)
        qp.hessian[i, i] = length + smoothing
        if i == 0:
            qp.gradient[0] = -smoothing * state.move
            qp.lower[0] = clamp(state.move - change, -most, most)
            qp.upper[0] = clamp(state.move + change, -most, most)
        else:
            qp.hessian[i - 1, i - 1] += smoothing
            qp.hessian[i, i - 1] = -smoothing
            qp.lower[i] = -most
            qp.upper[i] = most
            qp.matrix[i - 1, i - 1] = -1.0
            qp.matrix[i - 1, i] = 1.0
            qp.lower[VARIABLES + i - 1] = -change
            qp.upper[VARIABLES + i - 1] = change
        duration = length * gains.interval


@kernel
def _set_effect(gains: MpcGains, state: MpcState, forced: Array[float], k: int, scale: float) -> None:
    """A move is a step up where its block starts, and a step down where the next one does."""
    later = 0.0
    for i in range(MOVES - 1, -1, -1):
        since = k - gains.block_start[i]
        step = scale * forced[since] if since >= 0 else 0.0
        state.effect[i] = step - later
        later = step


@kernel
def _pose_tracking(gains: MpcGains, state: MpcState, car: CarModel, situation: Situation, scale: float) -> None:
    qp = state.qp
    error_now = situation.reference.yaw_rate - situation.estimate.yaw_rate
    # Steering that keeps moving leaves the car behind its reference, as a steady moment the other way would.
    trend = situation.reference.yaw_acceleration * car.yaw_inertia / gains.moment
    for k in range(HORIZON):
        _set_effect(gains, state, state.forced.yaw_rate, k, scale)
        coming = error_now + trend * state.forced.yaw_rate[k] - state.free.yaw_rate[k]
        error = scale * dead_zone(coming, situation.reference.tolerance)
        for i in range(MOVES):
            qp.gradient[i] -= state.effect[i] * error
            for j in range(i + 1):
                qp.hessian[i, j] += state.effect[i] * state.effect[j]


@kernel
def _pose_envelope(gains: MpcGains, state: MpcState, situation: Situation, scale: float) -> None:
    qp = state.qp
    bounds = situation.stability
    for slack in range(MOVES, VARIABLES):
        qp.hessian[slack, slack] = gains.envelope * HORIZON
        qp.lower[slack] = -UNBOUNDED  # a negative slack only costs, so it needs no bound
        qp.upper[slack] = UNBOUNDED
    row = RATE_ROWS
    for k in range(CHECK_EVERY - 1, HORIZON, CHECK_EVERY):
        yaw_rate = situation.estimate.yaw_rate + state.free.yaw_rate[k]
        _set_effect(gains, state, state.forced.yaw_rate, k, scale)
        _soft_rows(state, row, MOVES, bounds.yaw_rate_low - yaw_rate, bounds.yaw_rate_high - yaw_rate, scale)
        beta = situation.estimate.beta + state.free.beta[k]
        _set_effect(gains, state, state.forced.beta, k, SIDESLIP_WORTH * scale)
        _soft_rows(state, row + 2, MOVES + 1, bounds.beta_low - beta, bounds.beta_high - beta, SIDESLIP_WORTH * scale)
        row += 4


@kernel
def _soft_rows(state: MpcState, row: int, slack: int, low: float, high: float, scale: float) -> None:
    """Two rows that hold the moves' effect between low - slack and high + slack."""
    qp = state.qp
    for i in range(MOVES):
        qp.matrix[row, i] = state.effect[i]
        qp.matrix[row + 1, i] = state.effect[i]
    qp.matrix[row, slack] = 1.0
    qp.lower[VARIABLES + row] = scale * low
    qp.upper[VARIABLES + row] = UNBOUNDED
    qp.matrix[row + 1, slack] = -1.0
    qp.lower[VARIABLES + row + 1] = -UNBOUNDED
    qp.upper[VARIABLES + row + 1] = scale * high
