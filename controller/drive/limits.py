"""The range of torque that each wheel may have now, by its inverter, its motor and its slip."""

from yawline.controller.car import CarModel
from yawline.controller.drive.calibration import Corner, DriveCalibration
from yawline.controller.drive.inverter import InverterMode
from yawline.controller.drive.launch import grip_torque, launch_ceiling
from yawline.controller.drive.motor import ground_speed
from yawline.controller.situation import Situation
from yawline.controller.slip.rules import LEAST_SPEED, slip_ceiling, target_slip
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import ramp

NO_REGENERATION = 0.5  # m/s
FULL_REGENERATION = 2.0  # m/s
HELD_SHARE = 0.7  # of its ceiling; a wheel that is asked for less is not being held
RELEASE_TIME = 0.2  # s, for the limit of the direction that is not in use to go


@kernel
def control_slip(
    drive: DriveCalibration, corner: Corner, car: CarModel, situation: Situation, launching: bool, wheel: int
) -> None:
    """The sign of the torque chooses traction control or ABS, never both."""
    estimate = situation.estimate
    motor = corner.motor
    slip = corner.slip
    # A wheel whose torque was taken away altogether stays with the control that took it.
    braking = motor.command < 0.0 or (motor.command == 0.0 and corner.brake_withheld > corner.drive_withheld)
    direction = -1.0 if braking else 1.0
    ground = ground_speed(car, situation, wheel)
    slip.speed = direction * (motor.spin * car.wheel_radius - ground)
    slip.rate = direction * (motor.acceleration * car.wheel_radius - situation.measured.ax)
    slip.reference = max(ground, LEAST_SPEED)
    slip.torque = direction * motor.smoothed
    slip.peak = drive.drivetrain.peak[wheel]
    slip.inertia = car.wheel_inertia / car.wheel_radius

    ceiling = slip.peak - (corner.brake_withheld if braking else corner.drive_withheld)
    if launching and not braking and estimate.vx < drive.launch.handover_speed:
        ceiling = launch_ceiling(drive.launch, corner.launch, slip, ceiling, situation.step)
    else:
        cornering = abs(estimate.ay) / max(estimate.ay_max, 1.0)
        target = target_slip(drive.brake_slip, cornering) if braking else target_slip(drive.drive_slip, cornering)
        ceiling = slip_ceiling(drive.rules, slip, target, ceiling, situation.step)
    if braking:
        corner.brake_withheld = slip.peak - ceiling
    else:
        corner.drive_withheld = slip.peak - ceiling


@kernel
def limit_wheel(
    drive: DriveCalibration,
    corner: Corner,
    car: CarModel,
    situation: Situation,
    knows_speed: bool,
    launching: bool,
    wheel: int,
) -> None:
    """Set the wheel's range in `situation.drive`. Without the car's speed there is no slip to control."""
    peak = drive.drivetrain.peak[wheel]
    running = corner.inverter.mode == InverterMode.RUNNING
    drive_withheld = corner.drive_withheld
    brake_withheld = corner.brake_withheld
    if drive.traction and knows_speed and running:
        control_slip(drive, corner, car, situation, launching, wheel)
    release = peak * situation.step / RELEASE_TIME
    if corner.motor.command < 0.0 or not (knows_speed and running):
        corner.drive_withheld = max(drive_withheld - release, 0.0)
    if corner.motor.command > 0.0 or not (knows_speed and running):
        corner.brake_withheld = max(brake_withheld - release, 0.0)

    most = (1.0 - corner.inverter.withheld) * (peak - corner.motor.derated) if running else 0.0
    most = min(most, drive.drivetrain.power / max(corner.motor.spin, 1.0))
    high = min(most, peak - corner.drive_withheld)
    if launching:
        high = min(high, grip_torque(drive.launch, car, situation.estimate, wheel))
    fade = ramp(corner.motor.spin * car.wheel_radius, NO_REGENERATION, FULL_REGENERATION)
    withheld = corner.drive_withheld if corner.motor.command > 0.0 else corner.brake_withheld
    situation.drive.held[wheel] = withheld > 0.0 and abs(corner.motor.command) > HELD_SHARE * (peak - withheld)
    situation.drive.high[wheel] = high
    situation.drive.low[wheel] = -min(min(most, -fade * drive.drivetrain.least[wheel]), peak - corner.brake_withheld)
