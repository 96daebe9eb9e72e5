"""What each wheel can add to the driver's torque. Torques are at the wheel, and positive forward."""

import math

from yawline.controller.car import CarModel, wheel_x, wheel_y
from yawline.controller.situation import Request, Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, low_pass, ramp

KEPT_SIDE_FORCE = 0.9  # at the limit the friction ellipse has no room, unless a tyre gives up some side force
BLIND_SHARE = 0.4  # of that room, for a wheel whose slip cannot be seen and so cannot be limited
FADE_START = 0.95  # of the top speed, from where a motor's drive torque fades
LEAST_LEVER = 0.1  # share of its straight-ahead lever that a sharply steered wheel is taken to keep


@record
class Room:
    lever: Array[float] = field("", "yaw moment per unit of torque", shape=WHEELS)
    grip: Array[float] = field("N m", "the torque that takes all of the tyre's grip", shape=WHEELS)
    tyre_low: Array[float] = field("N m", "most negative torque that the tyre can add", shape=WHEELS)
    tyre_high: Array[float] = field("N m", "most positive torque that the tyre can add", shape=WHEELS)
    brake_high: Array[float] = field("N m", "most torque that the brake may add", shape=WHEELS)
    motor_low: Array[float] = field("N m", "most negative torque that the motor can add", shape=WHEELS)
    motor_high: Array[float] = field("N m", "most positive torque that the motor can add", shape=WHEELS)
    own_brake: Array[float] = field("N m", "the controller's part of the applied brake torque", shape=WHEELS)
    own_motor: Array[float] = field("N m", "the controller's part of the applied motor torque", shape=WHEELS)


@kernel
def measure_room(room: Room, car: CarModel, situation: Situation, mz: float, brakes: bool, previous: Request) -> None:
    measured = situation.measured
    estimate = situation.estimate
    sine = math.sin(measured.steer) if mz != 0.0 else 0.0
    cosine = math.sqrt(1.0 - sine * sine)
    spin = max(abs(estimate.vx), 1.0) / car.wheel_radius
    fade = ramp(estimate.vx, car.top_speed, FADE_START * car.top_speed)
    for wheel in range(WHEELS):
        room.own_brake[wheel] = low_pass(room.own_brake[wheel], previous.brake[wheel], situation.step, car.brake_lag)
        room.own_motor[wheel] = low_pass(room.own_motor[wheel], previous.motor[wheel], situation.step, car.motor_lag)
        room.brake_high[wheel] = car.brake_max[wheel] if brakes else 0.0
        most = car.motor_max[wheel]
        least = car.motor_min[wheel]
        if car.motor_power > 0.0:
            most = min(most, car.motor_power / spin)
            least = max(least, -car.motor_power / spin)
        drive = measured.throttle * (1.0 - previous.drive_cut) * most
        braking = 0.0
        if measured.has_torques:
            drive = measured.motor_torque[wheel] - room.own_motor[wheel]
            braking = max(measured.brake_torque[wheel] - room.own_brake[wheel], 0.0)
        room.motor_low[wheel] = clamp(least - drive, least - most, 0.0)
        room.motor_high[wheel] = clamp(fade * most - drive, 0.0, most - least)
        if situation.drive.active:
            drive = situation.drive.driver[wheel]
            room.motor_low[wheel] = min(situation.drive.low[wheel] - drive, 0.0)
            room.motor_high[wheel] = max(fade * situation.drive.high[wheel] - drive, 0.0)

        arm = -wheel_y(car, wheel)
        if wheel < 2:
            arm *= max(cosine + wheel_x(car, wheel) * sine / arm, LEAST_LEVER)
        room.lever[wheel] = arm / car.wheel_radius

        # A front tyre whose side force works against the demand may give all of it up.
        kept = 0.0 if wheel < 2 and estimate.force_y[wheel] * mz < 0.0 else KEPT_SIDE_FORCE
        grip = max(estimate.mu * estimate.load[wheel], 0.0)
        side = kept * min(abs(estimate.force_y[wheel]), grip)
        spare = math.sqrt(grip * grip - side * side) * car.wheel_radius
        # A rear wheel that locks spins the car, and its slip cannot be held through a brake that does not follow.
        if not measured.wheel_valid[wheel] or (situation.astray and wheel >= 2):
            spare *= BLIND_SHARE
        room.grip[wheel] = grip * car.wheel_radius
        room.tyre_low[wheel] = min(braking - drive - spare, 0.0)
        room.tyre_high[wheel] = max(braking - drive + spare, 0.0)


@kernel
def front_part(moment: float, front_share: float, front_most: float, rear_most: float) -> float:
    """The front wheel's part of one side's moment: its share, unless either wheel has no room. All are magnitudes."""
    return min(max(front_share * moment, moment - rear_most), front_most)
