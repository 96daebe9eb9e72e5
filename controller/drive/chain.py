"""The drive chain's two steps, one on each side of the allocator.

plan_drive:     start-up and inverter states -> power budget -> each wheel's range -> the driver's torques
command_drive:  those torques and the allocator's -> ranges -> power budget -> setpoints
"""

import math

from yawline.controller.car import CarModel, wheel_y
from yawline.controller.drive.calibration import DriveCalibration, DriveState
from yawline.controller.drive.demand import pedal_torque, share_out
from yawline.controller.drive.inverter import InverterMode, advance_inverter, set_torque
from yawline.controller.drive.limits import limit_wheel
from yawline.controller.drive.motor import DERATING_MARGIN, inverter_of, read_motor
from yawline.controller.drive.power import control_power, dc_power
from yawline.controller.drive.sequence import DriveMode, advance_sequence
from yawline.controller.situation import Request, Situation
from yawline.dbc.codec import BusTable, Port, is_fresh
from yawline.dbc.inverters.protocol import Feedback
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array
from yawline.numerics.scalar import clamp, low_pass

AT_REST = 0.5  # m/s
LIFTED_THROTTLE = 0.5  # ends a launch
NEAR_TOP_SPEED = 0.98  # where an inverter's speed loop gives less than the command
STOP_TIME = 0.05  # s beyond its time-out for which an inverter that has gone silent may still follow its last command


@kernel
def plan_drive(
    drive: DriveCalibration,
    state: DriveState,
    car: CarModel,
    bus: BusTable,
    port: Port,
    knows_speed: bool,
    situation: Situation,
) -> None:
    """Fill `situation.drive`, which tells the allocator what the driver gets and what each wheel can take."""
    step = situation.step
    wheels = situation.drive
    hard_error = False
    for wheel in range(WHEELS):
        hard_error = hard_error or state.corners[wheel].inverter.mode == InverterMode.HARD_ERROR
    advance_sequence(drive.sequence, state.sequence, bus, port, hard_error, step)

    speed = situation.estimate.vx
    pressing = state.launching and (
        speed < drive.launch.handover_speed or port.value[Signal.THROTTLE] > LIFTED_THROTTLE
    )
    state.launching = drive.traction and drive.launch.enabled and knows_speed and (speed < AT_REST or pressing)
    wheels.active = True
    wheels.failed = state.sequence.mode == DriveMode.HARD_ERROR
    modelled = 0.0
    trusted = True
    drivetrain = drive.drivetrain
    unsure_for = 2.0 * (drivetrain.protocol.timeout + STOP_TIME)
    for wheel in range(WHEELS):
        corner = state.corners[wheel]
        motor = corner.motor
        if drivetrain.peak[wheel] > 0.0:
            unit = inverter_of(drivetrain, wheel)
            advance_inverter(drivetrain, corner.inverter, state.sequence.mode + 0, bus, port, unit, step)
            read_motor(drivetrain, motor, car, bus, port, situation, wheel)
            limit_wheel(drive, corner, car, situation, knows_speed, state.launching, wheel)
            if unit != wheel:  # a differential gives both wheels what the weaker can take
                wheels.high[unit] = min(wheels.high[unit], wheels.high[wheel])
                wheels.low[unit] = max(wheels.low[unit], wheels.low[wheel])
                wheels.high[wheel] = wheels.high[unit]
                wheels.low[wheel] = wheels.low[unit]
            hard_error = hard_error or corner.inverter.mode == InverterMode.HARD_ERROR
            wheels.failed = wheels.failed or corner.inverter.mode >= InverterMode.SOFT_ERROR
            # An inverter may limit its torque without saying so.
            short = abs(motor.reported) < abs(motor.applied) - DERATING_MARGIN * drivetrain.peak[wheel]
            torque = motor.reported if motor.derated > 0.0 or short else motor.applied
            modelled += dc_power(drivetrain, motor, torque, motor.spin) if motor.since > 0.0 else 0.0
            trusted = trusted and motor.spin * car.wheel_radius < NEAR_TOP_SPEED * car.top_speed
            trusted = trusted and not (0.5 * step < corner.inverter.silent_for < unsure_for)

    has_meter = is_fresh(bus, port, Signal.BATTERY_CURRENT + 0) and is_fresh(bus, port, Signal.BATTERY_VOLTAGE + 0)
    metered = port.value[Signal.BATTERY_VOLTAGE] * port.value[Signal.BATTERY_CURRENT] if has_meter else 0.0
    modelled = modelled if trusted and has_meter else 0.0
    if drivetrain.protocol.feedback == Feedback.NONE:  # a limit that nobody reports must not pass for efficiency
        modelled = clamp(modelled, -abs(metered), abs(metered))
    control_power(drive.power, state.driving, drive.power_limit, metered, modelled, step)
    control_power(drive.power, state.regenerating, drive.regeneration_limit, -metered, -modelled, step)

    has_pedals = is_fresh(bus, port, Signal.THROTTLE + 0) and is_fresh(bus, port, Signal.BRAKE_PEDAL + 0)
    if hard_error or not has_pedals:
        for wheel in range(WHEELS):
            wheels.low[wheel] = 0.0
            wheels.high[wheel] = 0.0
    share_out(car, situation, pedal_torque(drive, state, car, situation))
    # A moment that the limits make is evened out at first, and then let through no faster than a driver can answer.
    moment = moment_of(car, wheels.driver)
    tolerated = low_pass(state.tolerated, moment, step, drive.moment_time)
    state.tolerated = clamp(tolerated, min(moment, 0.0), max(moment, 0.0))
    wheels.moment = moment - state.tolerated


@kernel
def moment_of(car: CarModel, torques: Array[float]) -> float:
    return (torques[1] - torques[0] + torques[3] - torques[2]) * wheel_y(car, 0) / car.wheel_radius


@kernel
def command_drive(
    drive: DriveCalibration, state: DriveState, car: CarModel, port: Port, sent: Request, situation: Situation
) -> None:
    """Set the inverters' setpoints. Like the guard, it trusts nothing upstream but the wheels' ranges."""
    wheels = situation.drive
    ahead = 2.0 * situation.step + car.motor_lag  # by then the command is in force, and has not been replaced
    stride = car.motor_rate * situation.step
    following_for = drive.drivetrain.protocol.timeout + STOP_TIME
    drawn = 0.0
    returned = 0.0
    for wheel in range(WHEELS):
        motor = state.corners[wheel].motor
        inverter = state.corners[wheel].inverter
        kept = 1.0 - sent.drive_cut if wheels.driver[wheel] > 0.0 else 1.0
        wanted = kept * wheels.driver[wheel] + sent.motor[wheel]
        situation.mz_achieved += (kept * wheels.driver[wheel] - wheels.driver[wheel]) * lever_of(car, wheel)
        wheels.command[wheel] = wanted
        torque = clamp(wanted, min(motor.command, 0.0) - stride, max(motor.command, 0.0) + stride)
        torque = clamp(torque, wheels.low[wheel], wheels.high[wheel])
        motor.command = torque if math.isfinite(wanted + wheels.low[wheel] + wheels.high[wheel]) else 0.0
        torque = motor.command
        if inverter.mode != InverterMode.RUNNING:
            torque = motor.reported if inverter.silent_for < following_for else 0.0
        # A wheel that spins up draws more; one that locks is not counted on to return less.
        age = ahead + max(motor.since - situation.step, 0.0)
        power = dc_power(drive.drivetrain, motor, torque, motor.spin + age * max(motor.acceleration, 0.0))
        if inverter.mode == InverterMode.RUNNING or inverter.silent_for < following_for:
            drawn += max(power, 0.0)
            returned += max(-power, 0.0)

    driving = min((state.driving.budget + returned) / max(drawn, 1.0), 1.0)
    holding = min((state.regenerating.budget + drawn) / max(returned, 1.0), 1.0)
    for wheel in range(WHEELS):
        motor = state.corners[wheel].motor
        motor.command *= driving if motor.command > 0.0 else holding
        # The law's anti-windup hears of what was taken away.
        if math.isfinite(wheels.command[wheel]):
            situation.mz_achieved += (motor.command - wheels.command[wheel]) * lever_of(car, wheel)
        wheels.command[wheel] = motor.command
        if inverter_of(drive.drivetrain, wheel) == wheel:
            set_torque(drive.drivetrain, motor, port, wheel, car.top_speed / car.wheel_radius)


@kernel
def lever_of(car: CarModel, wheel: int) -> float:
    return -wheel_y(car, wheel) / car.wheel_radius
