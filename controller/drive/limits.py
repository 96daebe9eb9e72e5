"""The range of torque that each wheel may have now, by its inverter, its motor and its slip."""

from yawline.controller.car import CarModel
from yawline.controller.drive.calibration import Corner, DriveCalibration
from yawline.controller.drive.inverter import InverterMode
from yawline.controller.drive.launch import grip_torque, launch_ceiling
from yawline.controller.drive.motor import ground_speed
from yawline.controller.situation import Situation
from yawline.controller.slip.rules import (
    LEAST_SPEED,
    ceiling_of,
    is_held,
    let_go,
    set_ceiling,
    slip_ceiling,
    target_slip,
    turn_to,
)
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import ramp

NO_REGENERATION = 0.5  # m/s
FULL_REGENERATION = 2.0  # m/s


@kernel
def control_slip(
    drive: DriveCalibration, corner: Corner, car: CarModel, situation: Situation, launching: bool, wheel: int
) -> None:
    """The sign of the torque chooses traction control or ABS, never both."""
    estimate = situation.estimate
    motor = corner.motor
    slip = corner.slip
    # A wheel whose torque was taken away altogether stays with the control that took it.
    braking = motor.command < 0.0 or (motor.command == 0.0 and slip.brake_withheld > slip.drive_withheld)
    ground = ground_speed(car, situation, wheel)
    slip.speed = motor.spin * car.wheel_radius - ground
    slip.rate = motor.acceleration * car.wheel_radius - situation.measured.ax
    slip.reference = max(ground, LEAST_SPEED)
    slip.inertia = car.wheel_inertia / car.wheel_radius

    ceiling = turn_to(slip, braking, motor.smoothed)
    if launching and not braking and estimate.vx < drive.launch.handover_speed:
        ceiling = launch_ceiling(drive.launch, corner.launch, slip, ceiling, situation.step)
    else:
        cornering = abs(estimate.ay) / max(estimate.ay_max, 1.0)
        target = target_slip(drive.brake_slip, cornering) if braking else target_slip(drive.drive_slip, cornering)
        ceiling = slip_ceiling(drive.rules, slip, target, ceiling, situation.step)
    set_ceiling(slip, ceiling, situation.step)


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
    corner.slip.peak = peak
    if drive.traction and knows_speed and running:
        control_slip(drive, corner, car, situation, launching, wheel)
    else:
        let_go(corner.slip, situation.step)

    most = (1.0 - corner.inverter.withheld) * (peak - corner.motor.derated) if running else 0.0
    most = min(most, drive.drivetrain.power / max(corner.motor.spin, 1.0))
    high = min(most, ceiling_of(corner.slip, False))
    if launching:
        high = min(high, grip_torque(drive.launch, car, situation.estimate, wheel))
    fade = ramp(corner.motor.spin * car.wheel_radius, NO_REGENERATION, FULL_REGENERATION)
    situation.drive.held[wheel] = is_held(corner.slip, corner.motor.command)
    situation.drive.high[wheel] = high
    situation.drive.low[wheel] = -min(min(most, -fade * drive.drivetrain.least[wheel]), ceiling_of(corner.slip, True))
