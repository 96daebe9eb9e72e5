"""A vehicle reduced to two axles, from which the single-track car follows for any road and speed."""

import math

from yawline.numerics.scalar import GRAVITY
from yawline.plant.chassis.builder import build_chassis
from yawline.plant.chassis.records import Chassis, Model
from yawline.plant.chassis.settings import ChassisConditions
from yawline.plant.handling.axles import SLIPS, CorneringAxle, Floats, axle_curve
from yawline.plant.handling.single_track import SPIN_SLIP, SingleTrack
from yawline.plant.properties import linear_properties
from yawline.plant.vehicle import Vehicle

SLIDING = 3.0  # slip over (peak force / stiffness) at which a brush tyre slides all over


class HandlingCar:
    """`conditions` give the payload and the tyres' variation. Left and right are averaged.

    Toe is left out unless asked for, as it is from the vehicle's linear stiffnesses.
    """

    def __init__(self, vehicle: Vehicle, conditions: ChassisConditions | None = None, toe: bool = False) -> None:
        full = (conditions or ChassisConditions()).model_copy(update={"model": Model.FULL})
        chassis = build_chassis(vehicle, full, GRAVITY, tick=0.0)  # nothing is stepped, so no spring is too stiff
        self.mass, self.yaw_inertia = float(chassis.mass), float(chassis.yaw_inertia)
        self.front_length, self.rear_length = float(chassis.corners[0].x), -float(chassis.corners[2].x)
        self.wheelbase, self.cg_height = float(chassis.wheelbase), float(chassis.cg_height)
        self.steering_ratio, self.lock = float(chassis.steering_ratio), float(chassis.steering_lock)
        self.top_speed = vehicle.drive.top_speed
        self.downforce = 2.0 * float(chassis.corners[0].downforce), 2.0 * float(chassis.corners[2].downforce)
        self.axles = _axles(vehicle, chassis, toe)
        self._curves: dict[tuple[int, float, float], Floats] = {}

    def axle_loads(self, speed: float, grade: float, ax: float) -> tuple[float, float]:
        """Grade and acceleration move load between the axles. They take no grip away."""
        slope = math.atan(grade)
        weight = self.mass * GRAVITY * math.cos(slope) / self.wheelbase
        moved = self.mass * (ax + GRAVITY * math.sin(slope)) * self.cg_height / self.wheelbase
        return (
            weight * self.rear_length - moved + self.downforce[0] * speed**2,
            weight * self.front_length + moved + self.downforce[1] * speed**2,
        )

    def curve(self, axle: int, load: float, mu: float) -> Floats:
        key = axle, load, mu
        if key not in self._curves:
            self._curves[key] = axle_curve(self.axles[axle], load, mu)
        return self._curves[key]

    def at(self, speed: float, steer: float = 0.0, grade: float = 0.0, ax: float = 0.0, mu: float = 1.0) -> SingleTrack:
        front, rear = (self.curve(axle, load, mu) for axle, load in enumerate(self.axle_loads(speed, grade, ax)))
        peak = rear.max()
        return SingleTrack(
            mass=self.mass,
            yaw_inertia=self.yaw_inertia,
            front_length=self.front_length,
            rear_length=self.rear_length,
            speed=speed,
            steer=steer,
            front=front,
            rear=rear,
            most_yaw_rate=peak * self.wheelbase / (self.front_length * self.mass * speed),
            sliding_slip=min(SLIDING * peak * SLIPS[1] / rear[1], 0.5 * SPIN_SLIP) if rear[1] > 0.0 else 0.0,
        )


def _axles(vehicle: Vehicle, chassis: Chassis, toe: bool) -> list[CorneringAxle]:
    nominal = linear_properties(vehicle)
    roll_gradient = nominal.roll_gradient * chassis.mass / nominal.mass
    shares = nominal.front_transfer_share, 1.0 - nominal.front_transfer_share
    # The load moved across both axles balances the roll moment, in which the leaning body's weight takes part.
    arm = chassis.cg_height + chassis.roll_lever * GRAVITY * roll_gradient
    track = sum(share * track for share, track in zip(shares, vehicle.body.tracks, strict=True))
    axles = []
    for index, share in enumerate(shares):
        left, right = chassis.corners[2 * index], chassis.corners[2 * index + 1]
        weight_share = 1.0 - abs(left.x) / chassis.wheelbase
        axle = CorneringAxle(
            left=left.tyre,
            right=right.tyre,
            transfer=share * arm / (track * weight_share),
            lean=right.lean,
            lean_per_force=right.lean_per_roll * roll_gradient / (chassis.mass * weight_share),
            toe=right.toe if toe else 0.0,
            compliance=chassis.steering_compliance if index == 0 else 0.0,
        )
        axles.append(axle)
    return axles
