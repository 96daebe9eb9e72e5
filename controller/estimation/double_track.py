"""The adaptive filter's model: four wheels, body roll, road bank and slope (after Mosconi, PhD thesis, 2022).

Loads and wheel torques are held for a tick, which removes the model's algebraic loops. The speeds integrate the
accelerometer and not the tyre forces, so that a wrong tyre model cannot run away with them.
"""

import math

from yawline.controller.car import CarModel, wheel_x, wheel_y
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import AIR_DENSITY, GRAVITY, clamp

VX = 0  # m/s
VY = 1  # m/s
YAW_RATE = 2  # rad/s
ROLL = 3  # rad, of the body over the road
ROLL_RATE = 4  # rad/s
TILT = 5  # rad, roll against the horizon: the body's and the road's bank
PITCH = 6  # rad, nose down, against the horizon: the body's and the road's slope
SPIN = 7  # rad/s, four wheels
GRIP = 11  # scale on the car's grip
STIFFNESS = 12  # scales on the front and the rear cornering stiffness
STATES = 14
AX = 14  # the accelerometer's readings follow the rates of the states
AY = 15
OUTPUTS = 16

ROLL_FREQUENCY = 12.0  # rad/s
ROLL_DAMPING = 0.5
LEVELLING = 0.2  # 1/s: without attitude gyros, the road is expected to return to the learnt tilt
LEAST_SPEED = 0.5  # m/s


@record
class Held:
    """The model's inputs for one tick."""

    sine: float = field("", "of the road-wheel angle")
    cosine: float = field("", "of the road-wheel angle")
    pitch_gradient: float = field("rad s^2/m", "body pitch per unit of longitudinal acceleration")
    load: Array[float] = field("N", "wheel loads", shape=WHEELS)
    stiffness: Array[float] = field("N/rad", "each tyre's cornering stiffness at that load", shape=WHEELS)
    drive: Array[float] = field("N m", "drive torques", shape=WHEELS)
    brake: Array[float] = field("N m", "brake torques", shape=WHEELS)


@kernel
def hold_inputs(held: Held, car: CarModel, situation: Situation, grip: float) -> None:
    measured, estimate = situation.measured, situation.estimate
    held.sine = math.sin(measured.steer)
    held.cosine = math.cos(measured.steer)
    weight = car.mass * GRAVITY
    pull = car.mass * estimate.ax + 0.5 * AIR_DENSITY * car.drag_area * estimate.vx * estimate.vx
    for wheel in range(WHEELS):
        front = wheel < 2
        static = weight * (car.rear_length if front else car.front_length) / (car.front_length + car.rear_length)
        load = max(estimate.load[wheel], 0.01 * weight)
        axle = max(estimate.load[wheel] + estimate.load[wheel ^ 1], 0.02 * weight)
        stiffness = car.stiffness_front if front else car.stiffness_rear
        held.load[wheel] = load
        held.stiffness[wheel] = stiffness * math.pow(axle / static, car.stiffness_load_power) * load / axle
        if measured.has_torques:
            held.drive[wheel] = measured.motor_torque[wheel]
            held.brake[wheel] = measured.brake_torque[wheel]
        else:
            # A guessed torque stays within what the tyre can carry, or the model's wheel would run away.
            most = 0.9 * grip * car.grip * load
            held.drive[wheel] = car.wheel_radius * clamp(pull * car.drive_share[wheel], 0.0, most)
            held.brake[wheel] = car.wheel_radius * clamp(-pull * load / weight, 0.0, most)


@kernel
def evaluate_model(held: Held, car: CarModel, situation: Situation, x: Array[float], out: Array[float]) -> None:
    """The rates of the states `x`, and what the accelerometer reads."""
    measured, r = situation.measured, x[YAW_RATE]
    along = -0.5 * AIR_DENSITY * car.drag_area * x[VX] * x[VX]
    across, moment = 0.0, 0.0
    for wheel in range(WHEELS):
        front = wheel < 2
        sine, cosine = held.sine if front else 0.0, held.cosine if front else 1.0
        ahead, left = wheel_x(car, wheel), wheel_y(car, wheel)
        u, v = x[VX] - left * r, x[VY] + ahead * r
        rolling, sliding = cosine * u + sine * v, cosine * v - sine * u
        speed = max(abs(rolling), LEAST_SPEED)
        rim = x[SPIN + wheel] * car.wheel_radius
        fx = car.slip_stiffness * 4.0 * held.load[wheel] / (car.mass * GRAVITY) * (rim - rolling) / speed
        fy = -x[STIFFNESS + (0 if front else 1)] * held.stiffness[wheel] * sliding / speed
        demand = math.sqrt(fx * fx + fy * fy) / (x[GRIP] * car.grip * held.load[wheel]) + 1e-4
        share = math.tanh(demand) / demand
        fx *= share
        fy *= share
        forward, sideways = cosine * fx - sine * fy, sine * fx + cosine * fy
        along += forward
        across += sideways
        moment += ahead * sideways - left * forward
        braking = held.brake[wheel] * rim / (abs(rim) + 0.1)  # a brake holds a wheel and never turns it back
        out[SPIN + wheel] = (held.drive[wheel] - braking - fx * car.wheel_radius) / car.wheel_inertia
        if measured.wheel_valid[wheel] and not measured.has_torques:
            out[SPIN + wheel] = 0.0  # its sensor knows better than a guessed torque
    for index in range(GRIP, STATES):
        out[index] = 0.0
    ay = across / car.mass
    out[AX] = along / car.mass * (1.0 + GRAVITY * held.pitch_gradient)
    out[AY] = ay + GRAVITY * x[ROLL]
    out[VX] = measured.ax + r * x[VY] + GRAVITY * x[PITCH]
    out[VY] = measured.ay - r * x[VX] - GRAVITY * x[TILT]
    out[YAW_RATE] = moment / car.yaw_inertia
    out[ROLL] = x[ROLL_RATE]
    spring = ROLL_FREQUENCY * (car.roll_gradient * ay - x[ROLL])
    out[ROLL_RATE] = ROLL_FREQUENCY * (spring - 2.0 * ROLL_DAMPING * x[ROLL_RATE])
    if measured.has_attitude_rates and measured.has_pitch_rate:
        out[TILT] = measured.roll_rate + r * x[PITCH]
        out[PITCH] = measured.pitch_rate - r * x[TILT]
    else:
        out[TILT] = x[ROLL_RATE] - LEVELLING * (x[TILT] - x[ROLL] + situation.learnt.gravity_y / GRAVITY)
        out[PITCH] = -LEVELLING * (x[PITCH] - situation.learnt.gravity_x / GRAVITY)
