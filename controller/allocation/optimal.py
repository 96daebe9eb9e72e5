"""Constrained allocation over every motor and brake.

    minimise   the moment missed, far ahead of: drive force changed, grip used, and brakes used before motors
    such that  each actuator keeps its limits and its rate, each tyre its friction ellipse,
               and the motors together add no drive

Variables 0-3 are the motors' torques and 4-7 the brakes', in units of one wheel's static load times its radius.
"""

from yawline.controller.allocation.room import Room
from yawline.controller.car import CarModel
from yawline.controller.situation import Request
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.qp import solve_qp
from yawline.numerics.qp_problem import UNBOUNDED, Qp
from yawline.numerics.scalar import GRAVITY, clamp

VARIABLES = 2 * WHEELS
MOMENT_WEIGHT = 3000.0  # larger would cost float32 its accuracy
FORCE_WEIGHT = 1.0
BRAKE_WEIGHT = 10.0
BRAKE_PRICE = 2.0  # a cost in proportion to the torque keeps the brakes off while the motors have room
LEAST_GRIP = 0.3  # share of the wheels' mean grip at which a light wheel's cost stops growing
MAX_ITERATIONS = 12
NEGLIGIBLE = 1e-5  # rounding must not reach the bus as a request


@kernel
def allocate_optimally(
    qp: Qp, room: Room, car: CarModel, step: float, mz: float, previous: Request, request: Request
) -> None:
    unit = car.mass * GRAVITY * car.wheel_radius / WHEELS
    qp.variables = VARIABLES
    qp.rows = WHEELS + 1
    qp.max_iterations = MAX_ITERATIONS
    _pose_cost(qp, room, 0.5 * car.track / car.wheel_radius, mz / unit)
    least_total = 0.0
    for wheel in range(WHEELS):
        brake = WHEELS + wheel
        motor_change = car.motor_rate * step
        brake_change = car.brake_rate * step
        qp.lower[wheel] = clamp(previous.motor[wheel] - motor_change, room.motor_low[wheel], room.motor_high[wheel])
        qp.upper[wheel] = clamp(previous.motor[wheel] + motor_change, room.motor_low[wheel], room.motor_high[wheel])
        qp.lower[brake] = clamp(previous.brake[wheel] - brake_change, 0.0, room.brake_high[wheel])
        qp.upper[brake] = clamp(previous.brake[wheel] + brake_change, 0.0, room.brake_high[wheel])
        # Releasing as fast as the actuators can is always allowed, so there is always a solution.
        released_motor = clamp(0.0, qp.lower[wheel], qp.upper[wheel])
        released = released_motor - qp.lower[brake]
        least_total += released_motor
        qp.matrix[wheel, wheel] = 1.0
        qp.matrix[wheel, brake] = -1.0
        qp.matrix[WHEELS, wheel] = 1.0
        qp.lower[VARIABLES + wheel] = min(room.tyre_low[wheel], released)
        qp.upper[VARIABLES + wheel] = max(room.tyre_high[wheel], released)
        if mz * room.lever[wheel] >= 0.0:
            qp.upper[brake] = qp.lower[brake]  # this brake would work against the demand
    for limit in range(VARIABLES + WHEELS):
        qp.lower[limit] /= unit
        qp.upper[limit] /= unit
    qp.lower[VARIABLES + WHEELS] = -UNBOUNDED
    qp.upper[VARIABLES + WHEELS] = max(least_total, 0.0) / unit
    solve_qp(qp)
    for wheel in range(WHEELS):
        request.motor[wheel] = unit * qp.x[wheel] if abs(qp.x[wheel]) > NEGLIGIBLE else 0.0
        request.brake[wheel] = unit * qp.x[WHEELS + wheel] if qp.x[WHEELS + wheel] > NEGLIGIBLE else 0.0


@kernel
def _pose_cost(qp: Qp, room: Room, straight_lever: float, demand: float) -> None:
    mean_grip = max((room.grip[0] + room.grip[1] + room.grip[2] + room.grip[3]) / WHEELS, 1.0)
    weight = MOMENT_WEIGHT / (straight_lever * straight_lever)
    for i in range(VARIABLES):
        forward = 1.0 if i < WHEELS else -1.0
        lever = room.lever[i & 3]
        qp.gradient[i] = -weight * forward * lever * demand
        if i >= WHEELS:
            qp.gradient[i] += BRAKE_PRICE
        for j in range(i + 1):
            direction = forward if j < WHEELS else -forward
            qp.hessian[i, j] = direction * (weight * lever * room.lever[j & 3] + FORCE_WEIGHT)
        share = max(room.grip[i & 3] / mean_grip, LEAST_GRIP)
        qp.hessian[i, i] += (1.0 if i < WHEELS else BRAKE_WEIGHT) / (share * share)
