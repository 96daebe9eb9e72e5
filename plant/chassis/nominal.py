"""A vehicle's masses, springs and tyres, with a default for each value that its file leaves out."""

import math
from dataclasses import dataclass

from yawline.dbc.signals import WHEELS
from yawline.numerics.scalar import GRAVITY
from yawline.plant.tyres.forces import Tyre
from yawline.plant.tyres.settings import build_tyre
from yawline.plant.vehicle import Vehicle

UNSPRUNG_SHARE = 0.03  # of the mass, at each wheel
TYRE_DEFLECTION = 0.013  # m, under the static load
SMALL_TYRE_DEFLECTION = 0.06  # of the radius, where that is less
RIDE_FREQUENCY = 1.6  # Hz
PITCH_PER_G = math.radians(2.5)  # the most that default springs allow
ROLL_PER_G = math.radians(3.5)  # the most that default anti-roll bars allow


@dataclass(frozen=True)
class Masses:
    mass: float
    front_length: float
    cg_height: float
    cg_left: float
    yaw_inertia: float
    roll_inertia: float
    pitch_inertia: float
    unsprung: float  # at one wheel

    @property
    def sprung(self) -> float:
        return self.mass - WHEELS * self.unsprung

    def sprung_height(self, wheel_radius: float) -> float:
        return (self.mass * self.cg_height - WHEELS * self.unsprung * wheel_radius) / self.sprung


@dataclass(frozen=True)
class Axle:
    spring: float
    damper: float
    roll_stiffness: float
    roll_centre_height: float
    tyre_stiffness: float
    track: float

    @property
    def roll_stiffness_on_tyres(self) -> float:
        return 1 / (1 / self.roll_stiffness + 2 / (self.tyre_stiffness * self.track**2))


def nominal_masses(vehicle: Vehicle) -> Masses:
    body = vehicle.body
    yaw_inertia = body.yaw_inertia or body.mass * body.front_length * body.rear_length
    return Masses(
        mass=body.mass,
        front_length=body.front_length,
        cg_height=body.cg_height,
        cg_left=0.0,
        yaw_inertia=yaw_inertia,
        roll_inertia=body.roll_inertia or body.mass * (0.35 * body.track) ** 2,
        pitch_inertia=body.pitch_inertia or 0.85 * yaw_inertia,
        unsprung=vehicle.wheels.unsprung_mass or UNSPRUNG_SHARE * body.mass,
    )


def wheel_inertia(vehicle: Vehicle) -> float:
    return vehicle.wheels.inertia or 0.0125 * vehicle.body.mass * vehicle.wheels.radius**2


def static_load(vehicle: Vehicle, wheel: int) -> float:
    return vehicle.body.mass * GRAVITY * vehicle.body.weight_shares[wheel // 2] / 2


def nominal_tyres(vehicle: Vehicle) -> tuple[Tyre, Tyre]:
    """A front and a rear tyre."""
    return build_tyre(vehicle.tyres, 0, static_load(vehicle, 0)), build_tyre(vehicle.tyres, 2, static_load(vehicle, 2))


def axles(vehicle: Vehicle) -> tuple[Axle, Axle]:
    """The front and the rear suspension."""
    return _axle(vehicle, 0), _axle(vehicle, 1)


def roll_arm(vehicle: Vehicle, masses: Masses, front: Axle, rear: Axle) -> float:
    """Height of the sprung mass above the roll axis."""
    rearward = masses.front_length / vehicle.body.wheelbase
    axis_height = (1 - rearward) * front.roll_centre_height + rearward * rear.roll_centre_height
    return masses.sprung_height(vehicle.wheels.radius) - axis_height


def _ride_frequency(vehicle: Vehicle) -> float:
    """A short car would dive too far on a road car's springs."""
    body = vehicle.body
    against_pitch = math.sqrt(GRAVITY * body.cg_height / PITCH_PER_G) / (math.pi * body.wheelbase)
    return vehicle.suspension.ride_frequency or max(RIDE_FREQUENCY, against_pitch)


def _axle(vehicle: Vehicle, index: int) -> Axle:
    body, suspension = vehicle.body, vehicle.suspension
    given = (suspension.front, suspension.rear)[index]
    share, track = body.weight_shares[index], body.tracks[index]
    corner_mass = nominal_masses(vehicle).sprung * share / 2
    spring = given.spring or corner_mass * (2 * math.pi * _ride_frequency(vehicle)) ** 2
    deflection = min(TYRE_DEFLECTION, SMALL_TYRE_DEFLECTION * vehicle.wheels.radius)
    # Bars are biased to the front, as on most cars, so that the limit is understeer.
    roll_share = share * (1.1 if index == 0 else 0.9)
    with_bar = roll_share * body.mass * GRAVITY * body.cg_height / ROLL_PER_G
    return Axle(
        spring=spring,
        damper=given.damper or 2 * suspension.damping_ratio * math.sqrt(spring * corner_mass),
        roll_stiffness=given.roll_stiffness or max(spring * track**2 / 2, with_bar),
        roll_centre_height=0.15 * body.cg_height if given.roll_centre_height is None else given.roll_centre_height,
        tyre_stiffness=vehicle.wheels.vertical_stiffness or body.mass * GRAVITY / WHEELS / deflection,
        track=track,
    )
