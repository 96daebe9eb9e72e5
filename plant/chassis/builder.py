"""The chassis record, from a vehicle as a scenario loads it."""

import dataclasses
import math

import numpy as np

from yawline.dbc.signals import WHEELS
from yawline.numerics.errors import InputError
from yawline.numerics.scalar import AIR_DENSITY, GRAVITY
from yawline.numerics.settings import suggest
from yawline.plant.chassis.nominal import Axle, Masses, axles, nominal_masses, roll_arm, static_load, wheel_inertia
from yawline.plant.chassis.records import Chassis, Corner, Model, Motion
from yawline.plant.chassis.settings import ChassisConditions, Payload, Start, Variation
from yawline.plant.tyres.forces import Tyre
from yawline.plant.tyres.settings import build_tyre
from yawline.plant.vehicle import Vehicle

LEAST_CREEP_SPEED = 0.5  # m/s


def loaded_masses(vehicle: Vehicle, payload: Payload) -> Masses:
    """The load case, and then the point mass by the parallel-axis theorem."""
    base = _load_case(vehicle, payload.case)
    added = payload.mass + payload.share * vehicle.body.mass
    share = added / (base.mass + added)
    reduced = base.mass * share
    masses = dataclasses.replace(
        base,
        mass=base.mass + added,
        front_length=base.front_length - share * payload.x,
        cg_height=base.cg_height + share * payload.z,
        cg_left=base.cg_left + share * payload.y,
        yaw_inertia=base.yaw_inertia + reduced * (payload.x**2 + payload.y**2),
        roll_inertia=base.roll_inertia + reduced * (payload.y**2 + payload.z**2),
        pitch_inertia=base.pitch_inertia + reduced * (payload.x**2 + payload.z**2),
    )
    inside = 0 < masses.front_length < vehicle.body.wheelbase and 2 * abs(masses.cg_left) < min(vehicle.body.tracks)
    if not inside or masses.cg_height <= 0:
        raise InputError("payload: the centre of gravity is outside the wheels or under the road. Move the payload.")
    return masses


def build_chassis(
    vehicle: Vehicle, conditions: ChassisConditions, gravity: float, tick: float, seed: int = 0
) -> Chassis:
    variation = conditions.variation
    masses, both = loaded_masses(vehicle, conditions.payload), _varied_axles(vehicle, variation.roll_gradient)
    front_weight = 2 * static_load(vehicle, 0)
    sprung_share = masses.sprung / masses.mass
    swinging_mass = sprung_share * WHEELS * masses.unsprung
    roll_height, pitch_height = roll_arm(vehicle, masses, *both), masses.sprung_height(vehicle.wheels.radius)
    chassis = Chassis(
        model=conditions.model,
        mass=masses.mass,
        unsprung_mass=masses.unsprung,
        yaw_inertia=variation.inertia * masses.yaw_inertia,
        roll_inertia=variation.inertia * masses.roll_inertia + swinging_mass * roll_height**2,
        pitch_inertia=variation.inertia * masses.pitch_inertia + swinging_mass * pitch_height**2,
        cg_height=masses.cg_height,
        roll_lever=sprung_share * roll_height,
        pitch_lever=sprung_share * pitch_height,
        wheelbase=vehicle.body.wheelbase,
        wheel_radius=vehicle.wheels.radius,
        wheel_inertia=wheel_inertia(vehicle),
        rolling_resistance=vehicle.wheels.rolling_resistance,
        drag=0.5 * AIR_DENSITY * vehicle.aero.drag_area,
        steering_ratio=variation.steering_ratio * vehicle.steering.ratio,
        steering_lock=math.radians(vehicle.steering.lock_deg),
        steering_compliance=vehicle.steering.compliance
        + math.radians(variation.steering_compliance_deg) / front_weight,
        ackermann=vehicle.steering.ackermann if conditions.model == Model.FULL else 0.0,
        rack_frequency=2 * math.pi * vehicle.steering.frequency,
    )
    corners = [_corner(vehicle, conditions, masses, both[wheel // 2], wheel, gravity) for wheel in range(WHEELS)]
    errors = np.random.default_rng([seed, 4]).uniform(-1, 1, WHEELS) * variation.radius_spread
    for wheel, corner in enumerate(corners):
        corner.radius = vehicle.wheels.radius * variation.radius[wheel] * (1 + errors[wheel])
        chassis.corners[wheel] = corner
    chassis.creep_speed = _creep_speed(chassis, corners)
    if conditions.model == Model.FULL:
        _check_suspension(chassis, both, tick)
    return chassis


def place_car(motion: Motion, chassis: Chassis, start: Start, pose: tuple[float, float, float]) -> None:
    """Put the car in motion at the course's first pose, with its springs settled under the downforce."""
    x, y, heading = pose
    motion.x, motion.y = x - start.y * math.sin(heading), y + start.y * math.cos(heading)
    motion.heading = heading + math.radians(start.heading_deg)
    motion.cos_heading, motion.sin_heading = math.cos(motion.heading), math.sin(motion.heading)
    motion.vx, motion.vy = start.speed, abs(start.speed) * math.tan(math.radians(start.beta_deg))
    motion.yaw_rate = start.yaw_rate
    body_heights = []
    for corner, wheel in zip(chassis.corners, motion.wheels, strict=True):
        wheel.speed = (start.speed - start.yaw_rate * corner.y) / corner.radius
        downforce = corner.downforce * start.speed**2 if chassis.model == Model.FULL else 0.0
        wheel.height = -downforce / corner.tyre_spring
        body_heights.append(wheel.height - downforce / corner.spring)
    motion.pitch = (body_heights[2] - body_heights[0]) / chassis.wheelbase
    motion.heave = body_heights[0] + chassis.corners[0].x * motion.pitch


def _load_case(vehicle: Vehicle, name: str | None) -> Masses:
    nominal = nominal_masses(vehicle)
    if name is None:
        return nominal
    if name not in vehicle.load_cases:
        remedy = suggest(name, vehicle.load_cases) if vehicle.load_cases else "It has none: remove the key."
        raise InputError(f"payload.case: the vehicle has no load case {name!r:.60}. {remedy}")
    case = vehicle.load_cases[name]
    growth = case.mass / nominal.mass
    if case.mass < 2 * WHEELS * nominal.unsprung:
        raise InputError(f"vehicle: load_cases.{name}.mass: the wheels alone are half of that. Give the whole mass.")
    return dataclasses.replace(
        nominal,
        mass=case.mass,
        front_length=case.front_length or nominal.front_length,
        cg_height=case.cg_height or nominal.cg_height,
        cg_left=case.cg_left,
        yaw_inertia=case.yaw_inertia or growth * nominal.yaw_inertia,
        roll_inertia=growth * nominal.roll_inertia,
        pitch_inertia=growth * nominal.pitch_inertia,
    )


def _corner(
    vehicle: Vehicle, conditions: ChassisConditions, masses: Masses, axle: Axle, wheel: int, gravity: float
) -> Corner:
    is_front, side = wheel < 2, 1 if wheel % 2 == 0 else -1
    wheelbase, aero = vehicle.body.wheelbase, vehicle.aero
    x = masses.front_length if is_front else masses.front_length - wheelbase
    # The single-track model has no left and right.
    sided = side if conditions.model == Model.FULL else 0
    geometry = vehicle.suspension.front if is_front else vehicle.suspension.rear
    return Corner(
        x=x,
        y=side * axle.track / 2 - abs(sided) * masses.cg_left,
        track=side * axle.track,
        static_load=masses.mass * gravity * (1 - abs(x) / wheelbase) * (0.5 + sided * masses.cg_left / axle.track),
        downforce=0.25 * AIR_DENSITY * aero.downforce_area * (aero.front_share if is_front else 1 - aero.front_share),
        spring=axle.spring,
        damper=axle.damper,
        bar=axle.roll_stiffness / axle.track**2 - axle.spring / 2,
        tyre_spring=axle.tyre_stiffness,
        roll_centre_height=axle.roll_centre_height,
        toe=-sided * math.radians(geometry.toe_deg),
        lean=-sided * math.radians(geometry.camber_deg),
        lean_per_roll=geometry.camber_per_roll,
        tyre=_varied_tyre(vehicle, conditions.variation, wheel),
    )


def _varied_axles(vehicle: Vehicle, roll_scale: float) -> tuple[Axle, Axle]:
    """Bars and tyres are stiffened alike. The body's own weight, which leans it further, stays."""
    masses, both = nominal_masses(vehicle), axles(vehicle)
    leaning = masses.sprung * GRAVITY * roll_arm(vehicle, masses, *both) / sum(a.roll_stiffness_on_tyres for a in both)
    scale = 1 + (1 - leaning) * (1 / roll_scale - 1)
    front, rear = (
        dataclasses.replace(a, roll_stiffness=scale * a.roll_stiffness, tyre_stiffness=scale * a.tyre_stiffness)
        for a in both
    )
    return front, rear


def _varied_tyre(vehicle: Vehicle, variation: Variation, wheel: int) -> Tyre:
    return build_tyre(
        vehicle.tyres,
        wheel,
        static_load(vehicle, wheel),
        variation.temperature_c[wheel] if variation.temperature_c else None,
        variation.stiffness * (variation.stiffness_front if wheel < 2 else variation.stiffness_rear),
        variation.grip_front if wheel < 2 else variation.grip_rear,
    )


def _creep_speed(chassis: Chassis, corners: list[Corner]) -> float:
    """The speed at which the tyres, seen as dampers, would stop the body's fastest mode within a millisecond."""
    sideways = 1 / chassis.mass + chassis.roll_lever**2 / chassis.roll_inertia
    forwards = 1 / chassis.mass + chassis.pitch_lever**2 / chassis.pitch_inertia
    across = sum(c.tyre.stiffness for c in corners) * sideways
    along = sum(c.tyre.slip_stiffness for c in corners) * forwards
    turning = sum(c.tyre.stiffness * c.x**2 + c.tyre.slip_stiffness * c.y**2 for c in corners) / chassis.yaw_inertia
    return float(max(LEAST_CREEP_SPEED, 1e-3 * max(across, along, turning)))


def _check_suspension(chassis: Chassis, both: tuple[Axle, Axle], tick: float) -> None:
    """Semi-implicit Euler holds a mode while k h^2 + 2 c h < 4 m. This keeps a margin below that."""

    def burden(stiffness: float, damping: float) -> float:
        return stiffness * tick**2 + 2 * damping * tick

    hop = max(burden(a.tyre_stiffness + max(a.spring, 2 * a.roll_stiffness / a.track**2), a.damper) for a in both)
    roll = sum(burden(a.roll_stiffness, a.damper * a.track**2 / 2) for a in both)
    pitch = sum(2 * burden(a.spring, a.damper) * chassis.corners[2 * i].x ** 2 for i, a in enumerate(both))
    if hop / chassis.unsprung_mass + max(roll / chassis.roll_inertia, pitch / chassis.pitch_inertia) > 3:
        raise InputError(
            "vehicle: suspension: springs, dampers or tyres are too stiff for their masses at a step of 1 ms. "
            'Check their units and the inertias, or set model = "single-track" in the scenario.'
        )
