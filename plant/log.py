"""The plant's true values: the columns that it gives to signals.csv."""

import math

from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.plant.chassis.records import Motion
from yawline.plant.driver.controls import DriverState

RESTING_SPEED = 0.5  # m/s; the direction of a slower motion means nothing


@record
class PlantLog:
    t: float = field("s", "time")
    x: float = field("m", "position of the centre of gravity")
    y: float = field("m", "position of the centre of gravity")
    heading: float = field("rad", "heading, not wrapped")
    vx: float = field("m/s", "forward speed")
    vy: float = field("m/s", "speed to the left")
    ax: float = field("m/s^2", "acceleration along the car, in the road's plane")
    ay: float = field("m/s^2", "acceleration across the car, in the road's plane")
    yaw_rate: float = field("rad/s", "yaw rate")
    beta: float = field("rad", "sideslip, up to 180 degrees in a spin; 0 at rest and when reversing straight")
    roll: float = field("rad", "body roll against the road")
    pitch: float = field("rad", "body pitch against the road")
    bank: float = field("rad", "the road's tilt across the car, positive with the left side high")
    grade: float = field("", "the road's rise over run along the car")
    steer_wheel: float = field("rad", "steering-wheel angle")
    steer: float = field("rad", "road-wheel angle")
    throttle: float = field("", "throttle, 0 to 1")
    brake_pedal: float = field("", "brake pedal, 0 to 1")
    distance: float = field("m", "distance driven")
    path_distance: float = field("m", "distance along the path")
    path_error: float = field("m", "distance to the left of the path")
    wheel_speed_fl: float = field("rad/s", "spin, front left")
    wheel_speed_fr: float = field("rad/s", "spin, front right")
    wheel_speed_rl: float = field("rad/s", "spin, rear left")
    wheel_speed_rr: float = field("rad/s", "spin, rear right")
    brake_torque_fl: float = field("N m", "brake torque, front left")
    brake_torque_fr: float = field("N m", "brake torque, front right")
    brake_torque_rl: float = field("N m", "brake torque, rear left")
    brake_torque_rr: float = field("N m", "brake torque, rear right")
    motor_torque_fl: float = field("N m", "drive torque, front left")
    motor_torque_fr: float = field("N m", "drive torque, front right")
    motor_torque_rl: float = field("N m", "drive torque, rear left")
    motor_torque_rr: float = field("N m", "drive torque, rear right")
    slip_ratio_fl: float = field("", "slip ratio, front left")
    slip_ratio_fr: float = field("", "slip ratio, front right")
    slip_ratio_rl: float = field("", "slip ratio, rear left")
    slip_ratio_rr: float = field("", "slip ratio, rear right")
    slip_angle_fl: float = field("rad", "slip angle, front left")
    slip_angle_fr: float = field("rad", "slip angle, front right")
    slip_angle_rl: float = field("rad", "slip angle, rear left")
    slip_angle_rr: float = field("rad", "slip angle, rear right")
    load_fl: float = field("N", "vertical load, front left")
    load_fr: float = field("N", "vertical load, front right")
    load_rl: float = field("N", "vertical load, rear left")
    load_rr: float = field("N", "vertical load, rear right")
    mu_fl: float = field("", "road friction, front left")
    mu_fr: float = field("", "road friction, front right")
    mu_rl: float = field("", "road friction, rear left")
    mu_rr: float = field("", "road friction, rear right")
    dc_power: float = field("W", "drawn from the battery; 0 without the drive chain")
    dc_voltage: float = field("V", "of the inverters' DC link")
    derating: float = field("", "inverters that are derating")
    faults: int = field("", "bit i is set while the scenario's fault i is active")


@kernel
def write_log(log: PlantLog, time: float, motion: Motion, driver: DriverState) -> None:
    log.t, log.x, log.y, log.heading = time, motion.x, motion.y, motion.heading
    log.vx, log.vy, log.ax, log.ay = motion.vx, motion.vy, motion.ax, motion.ay
    log.yaw_rate, log.roll, log.pitch = motion.yaw_rate, motion.roll, motion.pitch
    moving = motion.vx**2 + motion.vy**2 > RESTING_SPEED**2
    log.beta = math.atan2(motion.vy, -motion.vx if driver.reverse else motion.vx) if moving else 0.0
    log.bank = math.atan2(0.0 - motion.gravity_y, motion.gravity_down)
    log.grade = (0.0 - motion.gravity_x) / math.hypot(motion.gravity_y, motion.gravity_down)
    log.steer_wheel, log.steer = motion.steer_wheel, motion.steer
    log.throttle, log.brake_pedal = driver.throttle, driver.brake
    log.distance, log.path_distance, log.path_error = motion.distance, driver.progress, driver.path_error
    fl, fr, rl, rr = motion.wheels[0], motion.wheels[1], motion.wheels[2], motion.wheels[3]
    log.wheel_speed_fl, log.wheel_speed_fr = fl.speed, fr.speed
    log.wheel_speed_rl, log.wheel_speed_rr = rl.speed, rr.speed
    log.brake_torque_fl, log.brake_torque_fr = fl.brake_torque, fr.brake_torque
    log.brake_torque_rl, log.brake_torque_rr = rl.brake_torque, rr.brake_torque
    log.motor_torque_fl, log.motor_torque_fr = fl.motor_torque, fr.motor_torque
    log.motor_torque_rl, log.motor_torque_rr = rl.motor_torque, rr.motor_torque
    log.slip_ratio_fl, log.slip_ratio_fr = fl.slip_ratio, fr.slip_ratio
    log.slip_ratio_rl, log.slip_ratio_rr = rl.slip_ratio, rr.slip_ratio
    log.slip_angle_fl, log.slip_angle_fr = fl.slip_angle, fr.slip_angle
    log.slip_angle_rl, log.slip_angle_rr = rl.slip_angle, rr.slip_angle
    log.load_fl, log.load_fr, log.load_rl, log.load_rr = fl.load, fr.load, rl.load, rr.load
    log.mu_fl, log.mu_fr, log.mu_rl, log.mu_rr = fl.mu, fr.mu, rl.mu, rr.mu
