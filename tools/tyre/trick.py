"""Forces and slips at each wheel from on-board signals: the TRICK method (Mosconi, 2022, chapter 2).

An axle's side force comes from Newton's laws alone. The vehicle's tyres only share it out between left and right.
"""

import dataclasses

import numpy as np

from yawline.numerics.scalar import GRAVITY
from yawline.plant.chassis.builder import build_chassis
from yawline.plant.chassis.records import Chassis
from yawline.plant.chassis.settings import ChassisConditions
from yawline.plant.properties import linear_properties
from yawline.plant.tick import TICK
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.body import Body, follow_body
from yawline.tools.tyre.contact import AXLES, Contacts, modelled
from yawline.tools.tyre.recording import Recording
from yawline.tools.tyre.series import STEP, Flags, rate

LEAST_ACCELERATION = 1.0  # m/s^2
LOCKED = -0.9  # slip ratio
LIGHT_FORCE, LIGHT_SLIP = 0.15, 0.05  # over load; slip angle or ratio
LEAST_LIGHT_TIME = 0.5  # s
MOST_STEER = 1.2  # rad


@dataclasses.dataclass(frozen=True)
class Reconstruction:
    log: Recording
    body: Body
    contacts: Contacts
    rack: Floats  # the road-wheel angle
    side_forces: Floats  # of the two axles, across the car
    slip_offsets: Floats  # rad, taken off each axle's slip angles


def chassis_of(vehicle: Vehicle) -> Chassis:
    return build_chassis(vehicle, ChassisConditions(), GRAVITY, TICK)


def by_axle(values: Floats) -> Floats:
    return values[..., 0::2] + values[..., 1::2]


def reconstruct(log: Recording, vehicle: Vehicle) -> Reconstruction:
    if (most := np.percentile(np.hypot(log.ax, log.ay), 99)) < LEAST_ACCELERATION:
        raise log.refusal(
            f"too little excitation: the acceleration stays under {most:.2f} m/s^2, and {LEAST_ACCELERATION:g} is "
            "needed. Log some cornering, and check that ax and ay are in m/s^2."
        )
    if np.percentile(abs(log.steer), 99) > MOST_STEER:
        raise log.refusal(f"the road wheels would steer by over {MOST_STEER} rad. Check the steering's unit and ratio.")
    chassis = chassis_of(vehicle)
    log, body = follow_body(log, chassis)
    x, y, track, toe, lean, lean_per_roll = (
        np.array([getattr(corner, name) for corner in chassis.corners])
        for name in ("x", "y", "track", "toe", "lean", "lean_per_roll")
    )
    loads = np.maximum(body.loads, 1e-6)
    load_shares = loads / by_axle(loads).repeat(2, axis=1)

    side_forces = _side_forces(chassis, body, np.zeros_like(body.ay))
    rack = (log.steer - log.steer_yields * chassis.steering_compliance * side_forces[:, 0])[:, None]
    steer = toe + (x > 0) * rack * (1 + chassis.ackermann * rack * track / (2 * chassis.wheelbase))
    cos, sin = np.cos(steer), np.sin(steer)
    forward, sideways = body.vx[:, None] - log.yaw_rate[:, None] * y, body.vy[:, None] + log.yaw_rate[:, None] * x
    speed = np.maximum(abs(forward * cos + sideways * sin), 0.1)
    slip_angle = np.arctan((sideways * cos - forward * sin) / speed)
    spin, slip_ratio = speed / chassis.wheel_radius, np.nan * speed
    if log.wheel_speed is not None:
        spin, slip_ratio = log.wheel_speed, log.wheel_speed / spin - 1
        if np.percentile(abs(slip_ratio), 5) > LIGHT_SLIP:
            raise log.refusal("the wheel speeds do not match vx. Check their unit, and wheels.radius.")

    # A difference in thrust between left and right turns the car, so the side forces and the thrusts need each other.
    for _ in range(3):
        across = side_forces.repeat(2, axis=1) * load_shares
        thrust = _thrusts(log, vehicle, body, spin, -across * np.tan(steer), slip_ratio < LOCKED)
        side_forces = _side_forces(chassis, body, -thrust @ y)
    across = side_forces.repeat(2, axis=1) * load_shares
    fx, fy = cos * thrust + sin * across, cos * across - sin * thrust

    tyres = [chassis.corners[wheel].tyre for wheel in (0, 2)]
    offsets = np.zeros(2)
    for axle, tyre in enumerate(tyres):
        pair = slice(2 * axle, 2 * axle + 2)
        slip, force, load = slip_angle[:, pair].mean(axis=1), fy[:, pair].sum(axis=1), loads[:, pair].sum(axis=1)
        offsets[axle] = _offset(slip, -force / (2 * tyre.stiffness), abs(force) < LIGHT_FORCE * load)
        _check_sign(log, AXLES[axle], slip, force / load)
        for wheel in (2 * axle, 2 * axle + 1):  # an error in the rolling radius
            light = np.hypot(fx[:, wheel], fy[:, wheel]) < 2 * LIGHT_FORCE * loads[:, wheel]
            slip_ratio[:, wheel] -= _offset(slip_ratio[:, wheel], fx[:, wheel] / tyre.slip_stiffness, light)
    leans = lean + lean_per_roll * body.roll[:, None]
    contacts = Contacts(log.starts, speed, loads, leans, slip_angle - offsets.repeat(2), slip_ratio, fx, fy)

    # Toe, camber and load sensitivity shift force between an axle's wheels. The rest is shared by load.
    expected = np.hstack([modelled(tyre, contacts.axle(axle))[1] for axle, tyre in enumerate(tyres)])
    shared = expected + by_axle(fy - expected).repeat(2, axis=1) * load_shares
    return Reconstruction(log, body, dataclasses.replace(contacts, fy=shared), rack[:, 0], side_forces, offsets)


def _side_forces(chassis: Chassis, body: Body, thrust_moment: Floats) -> Floats:
    moment = chassis.yaw_inertia * body.yaw_acceleration - thrust_moment
    front = (moment - chassis.mass * body.ay * chassis.corners[2].x) / chassis.wheelbase
    return np.column_stack([front, chassis.mass * body.ay - front])


def _thrusts(log: Recording, vehicle: Vehicle, body: Body, spin: Floats, steering: Floats, locked: Flags) -> Floats:
    """Each wheel's force along the car: what is known of it, and a share of what ax says is still missing."""
    car, loads = linear_properties(vehicle), np.maximum(body.loads, 1e-6)
    torque = -car.wheel_inertia * rate(spin, log.starts) - car.rolling_resistance * loads * car.wheel_radius
    by_load = loads / loads.sum(axis=1, keepdims=True)
    braking, driving = np.divide(car.pedal_torque, sum(car.pedal_torque)), np.array(car.drive_share)
    if log.brake_torque is not None:
        torque, braking = torque - log.brake_torque, by_load
    if log.motor_torque is not None:
        torque, driving = torque + log.motor_torque, by_load
    known = steering + np.where(locked, 0.0, torque / car.wheel_radius)  # a locked brake passes on less than it holds
    missing = car.mass * body.ax[:, None] - known.sum(axis=1, keepdims=True)
    shares = np.where(missing < 0, braking, driving)
    if log.brake_torque is not None:
        shares = np.where(locked.any(axis=1, keepdims=True), locked * loads, shares)
    return np.asarray(known + missing * shares / shares.sum(axis=1, keepdims=True))


def _offset(slip: Floats, expected: Floats, light: Flags) -> float:
    """The slip that the sensors show when the tyre has next to no force."""
    light = light & (abs(slip) < LIGHT_SLIP)
    return float(np.median((slip - expected)[light])) if light.sum() * STEP >= LEAST_LIGHT_TIME else 0.0


def _check_sign(log: Recording, axle: str, slip: Floats, grip_used: Floats) -> None:
    if np.std(grip_used) > 0.05 and np.cov(slip, grip_used)[0, 1] > 0:
        raise log.refusal(
            f"the {axle} tyres would push the way that they slip. Check the signs of the steering and of vy or beta: "
            "both are positive to the left."
        )
