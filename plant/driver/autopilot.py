"""An automated driver: a path-following MPC that steers through a lag (after Zebito 2025, 1.1.4).

State: vy, yaw rate, distance and heading off the path, road-wheel angle. At each solve the axle curves are linearised
at the present slip angles, so the model stiffens and softens with the road and the turn.
"""

import math

from yawline.numerics.kernel import kernel
from yawline.numerics.qp import solve_qp
from yawline.numerics.qp_problem import Qp
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import low_pass
from yawline.plant.chassis.records import Motion
from yawline.plant.driver.controls import DriverState
from yawline.plant.driver.path_follower import FollowerState, Route, curvature_ahead
from yawline.plant.handling.axles import force_at, slope_at
from yawline.plant.handling.single_track import SingleTrack

PERIOD = 0.1  # s
HORIZON = 30
MOVES = 3  # the last is held to the horizon
SUBSTEPS = 20
HEADING_WEIGHT = 10.0  # m/rad
MOVE_WEIGHT = 100.0  # m/rad
MOST_STEER, MOST_MOVE = 0.26, 0.05  # rad; rad a period
LEAST_STIFFNESS = 0.1  # of that at no slip
LEAST_SPEED = 3.0  # m/s
FREE = MOVES  # the row of the response with no command


@record
class SteeringMpc:
    enabled: bool = field("", "it follows the path, in place of the human driver")
    lag: float = field("s", "time constant of the steering")
    steering_ratio: float = field("", "steering-wheel angle over road-wheel angle")
    car: SingleTrack = field("", "the car and its axle curves, as it believes them to be")


@record
class SteeringMpcState:
    due: float = field("s", "until the next solve")
    command: float = field("rad", "road-wheel angle asked for")
    stiffness: Array[float] = field("N/rad", "tangent, of each axle", shape=2)
    offset: Array[float] = field("N", "the tangent's force at no slip", shape=2)
    errors: Array[float] = field(
        "m", "weighted errors after each unit move, then with none", shape=(MOVES + 1, 2 * HORIZON)
    )
    qp: Qp = field("", "the commands")


@kernel
def _predict(
    mpc: SteeringMpc,
    state: SteeringMpcState,
    route: Route,
    place: FollowerState,
    driver: DriverState,
    motion: Motion,
    row: int,
) -> None:
    car, speed, step = mpc.car, max(motion.vx, LEAST_SPEED), PERIOD / SUBSTEPS
    free = 1.0 if row == FREE else 0.0
    point = route.points[place.waypoint]
    sine = motion.sin_heading * point.cos - motion.cos_heading * point.sin
    cosine = motion.cos_heading * point.cos + motion.sin_heading * point.sin
    heading = free * (math.atan2(sine, cosine) - point.curvature * place.along)
    vy, yaw_rate, distance = free * motion.vy, free * motion.yaw_rate, free * driver.path_error
    steer = free * driver.steer_wheel / mpc.steering_ratio
    for stage in range(HORIZON):
        command = 1.0 if row == min(stage, MOVES - 1) else 0.0
        bend = free * curvature_ahead(route, place, (stage + 0.5) * PERIOD * speed)
        for _ in range(SUBSTEPS):
            steer = low_pass(steer, command, step, mpc.lag)
            front = free * state.offset[0] + state.stiffness[0] * (steer - (vy + car.front_length * yaw_rate) / speed)
            rear = free * state.offset[1] + state.stiffness[1] * (car.rear_length * yaw_rate - vy) / speed
            distance += step * (vy + speed * heading)
            heading += step * (yaw_rate - speed * bend)
            vy += step * ((front + rear) / car.mass - speed * yaw_rate)
            yaw_rate += step * (car.front_length * front - car.rear_length * rear) / car.yaw_inertia
        state.errors[row, 2 * stage], state.errors[row, 2 * stage + 1] = distance, HEADING_WEIGHT * heading


@kernel
def _linearise(car: SingleTrack, state: SteeringMpcState, motion: Motion, steer: float) -> None:
    speed = max(motion.vx, LEAST_SPEED)
    for axle in range(2):
        curve = car.front if axle == 0 else car.rear
        arm = car.front_length if axle == 0 else -car.rear_length
        slip = (steer if axle == 0 else 0.0) - (motion.vy + arm * motion.yaw_rate) / speed
        state.stiffness[axle] = max(slope_at(curve, slip), LEAST_STIFFNESS * slope_at(curve, 0.0))
        state.offset[axle] = force_at(curve, slip) - state.stiffness[axle] * slip


@kernel
def _choose_command(state: SteeringMpcState) -> None:
    """The variables are the commands in units of the largest move, and the rows are their moves."""
    qp, last, moving = state.qp, state.command / MOST_MOVE, (MOVE_WEIGHT * MOST_MOVE) ** 2
    qp.variables, qp.rows, qp.max_iterations = MOVES, MOVES, 4 * MOVES
    for i in range(MOVES):
        for j in range(MOVES + 1):
            total = 0.0
            for entry in range(2 * HORIZON):
                total += MOST_MOVE * state.errors[i, entry] * state.errors[j, entry]
            if j == FREE:
                qp.gradient[i] = total
            else:
                qp.hessian[i, j] = MOST_MOVE * total
        qp.hessian[i, i] += moving * (2.0 if i < MOVES - 1 else 1.0)
        qp.matrix[i, i] = 1.0
        if i > 0:
            qp.hessian[i, i - 1] -= moving
            qp.matrix[i, i - 1] = -1.0
        qp.lower[i], qp.upper[i] = -MOST_STEER / MOST_MOVE, MOST_STEER / MOST_MOVE
        qp.lower[MOVES + i], qp.upper[MOVES + i] = (last if i == 0 else 0.0) - 1.0, (last if i == 0 else 0.0) + 1.0
    qp.gradient[0] -= moving * last
    solve_qp(qp)
    state.command = MOST_MOVE * min(max(qp.x[0], last - 1.0), last + 1.0)


@kernel
def steer_by_mpc(
    mpc: SteeringMpc,
    state: SteeringMpcState,
    route: Route,
    place: FollowerState,
    driver: DriverState,
    motion: Motion,
    step: float,
) -> None:
    """Turn the steering wheel, after `locate_car`."""
    if state.due < 0.5 * step:
        state.due = PERIOD
        _linearise(mpc.car, state, motion, driver.steer_wheel / mpc.steering_ratio)
        for row in range(MOVES + 1):
            _predict(mpc, state, route, place, driver, motion, row)
        _choose_command(state)
    state.due -= step
    driver.steer_wheel = low_pass(driver.steer_wheel, state.command * mpc.steering_ratio, step, mpc.lag)
