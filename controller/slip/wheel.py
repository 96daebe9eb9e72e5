"""One wheel as the slip controller sees it: what it is given, what the road takes, and the ceilings that follow.

The torques are modelled from the pedals and the requests, so a false torque report cannot release a brake. An error of
scale does no harm, since each new ceiling is a change to the modelled torque.
"""

from yawline.controller.car import CarModel, static_axle_load
from yawline.controller.conditioning.learner import LEAST_GRIP
from yawline.controller.situation import Request, Situation
from yawline.controller.slip.calibration import SlipCalibration
from yawline.controller.slip.rules import LEAST_SPEED, Slip, set_ceiling, slip_ceiling, turn_to
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, low_pass

SMOOTHING = 0.01  # s, on a wheel's acceleration, and alike on the torque that it is compared with
LONGEST_SAMPLE = 0.05  # s; a speed that has not changed for longer is steady
PEAK_LOAD = 2.2  # of the static load: more than a wheel ever carries
REST_TIME = 0.3  # s
LEAST_SHARE = 0.2  # of the dry road's slip; less would be lost in the error of the speed estimate
LEAST_SLIP_SPEED = 0.25  # m/s, likewise
RIPPLE_FROM = 0.02  # s
RIPPLE_MEMORY = 0.15  # s
RIPPLE_TIME = 0.03  # s
MOST_ROUGH_SLIP = 0.3
FAST = 30.0  # m/s; a slower wheel under ABS would sink past the peak between two bumps
SLACK = 0.7  # of its target; a wheel that slips less is being eased by something else
GRIP_MEMORY = 0.15  # s
PEDAL_PRESSED = 0.05
UNEXPLAINED_TIME = 0.05  # s
LOCKED = 0.85
LOCKED_TIME = 0.045  # s
SPINNING_UP = 15.0  # m/s^2


@record
class Wheel:
    spin: float = field("rad/s", "its latest sample")
    since: float = field("s", "the age of that sample")
    acceleration: float = field("rad/s^2", "smoothed")
    pedal_brake: float = field("N m", "what the driver asks of its brake")
    pedal_drive: float = field("N m", "what the driver asks it to drive with")
    brake: float = field("N m", "what its brake applies")
    drive: float = field("N m", "what drives it")
    torque: float = field("N m", "the difference, smoothed")
    carried: float = field("N m", "the part of that which the road takes")
    used: float = field("", "the friction that this has lately come to")
    trend: float = field("m/s^2", "the rate of its slip, smoothed")
    ripple: float = field("m/s^2", "how far the rate strays from that: a rough road")
    rest: float = field("m/s", "the slip that it reads when it rolls free")
    slip: Slip = field("", "in the direction of its torque")
    locked_for: float = field("s", "for how long it has been all but locked")
    unexplained_for: float = field("s", "for how long it has seemed to slip without carrying anything")


@kernel
def follow_torques(wheel: Wheel, car: CarModel, situation: Situation, in_force: Request, index: int) -> None:
    measured = situation.measured
    step = situation.step
    wheel.pedal_brake = measured.brake_pedal * car.pedal_torque[index] if measured.has_brake_pedal else 0.0
    throttle = measured.throttle if measured.brake_pedal < PEDAL_PRESSED else 0.0
    wheel.pedal_drive = throttle * car.drive_share[index] * available_drive(car, situation)
    brake = min(wheel.pedal_brake + in_force.brake[index], car.pedal_torque[index])
    if in_force.brake_limit[index] > 0.0:
        brake = min(brake, in_force.brake_limit[index])
    drive = (1.0 - in_force.drive_cut) * wheel.pedal_drive + in_force.motor[index]
    if car.motor_max[index] > 0.0:
        drive = clamp(drive, car.motor_min[index], car.motor_max[index])
    if situation.drive.active:
        wheel.pedal_drive = situation.drive.driver[index]
        drive = situation.drive.command[index]
    stride = step * car.brake_rate
    wheel.brake += clamp(low_pass(wheel.brake, brake, step, car.brake_lag) - wheel.brake, -stride, stride)
    wheel.drive = low_pass(wheel.drive, drive, step, car.motor_lag)
    wheel.torque = low_pass(wheel.torque, wheel.drive - wheel.brake, step, SMOOTHING)


@kernel
def available_drive(car: CarModel, situation: Situation) -> float:
    return min(car.drive_torque, car.drive_power * car.wheel_radius / max(situation.estimate.vx, 1.0))


@kernel
def follow_wheel(wheel: Wheel, car: CarModel, situation: Situation, in_force: Request, index: int) -> None:
    """One tick. `in_force` is the request that acted during the last period."""
    estimate = situation.estimate
    step = situation.step
    follow_torques(wheel, car, situation, in_force, index)
    spin = situation.measured.wheel_spin[index]
    wheel.since += step
    if spin != wheel.spin or wheel.since > LONGEST_SAMPLE:
        change = (spin - wheel.spin) / wheel.since if situation.measured.wheel_valid[index] else 0.0
        wheel.acceleration = low_pass(wheel.acceleration, change, wheel.since, SMOOTHING)
        wheel.spin = spin
        wheel.since = 0.0
    wheel.carried = wheel.torque - car.wheel_inertia * wheel.acceleration
    used = abs(wheel.carried) / (car.wheel_radius * max(estimate.load[index], 1.0))
    wheel.used = low_pass(wheel.used, min(used, car.grip), step, SMOOTHING if used > wheel.used else GRIP_MEMORY)

    slip = wheel.slip
    slip.reference = max(estimate.vx, LEAST_SPEED)
    slip.peak = PEAK_LOAD * car.grip * max(0.5 * static_axle_load(car, index < 2), 0.6 * estimate.load[index])
    slip.peak *= car.wheel_radius
    slip.inertia = car.wheel_inertia / car.wheel_radius
    slip.speed = estimate.slip[index] * max(abs(estimate.vx), 3.0)
    slip.rate = wheel.acceleration * car.wheel_radius - situation.measured.level_ax
    wheel.trend = low_pass(wheel.trend, slip.rate, step, RIPPLE_FROM)
    wheel.ripple = low_pass(wheel.ripple, abs(slip.rate - wheel.trend), step, RIPPLE_MEMORY)
    free = wheel.used < LEAST_GRIP and wheel.slip.brake_withheld + wheel.slip.drive_withheld == 0.0
    most = LEAST_SLIP_SPEED + 0.06 * slip.reference
    wheel.rest = low_pass(wheel.rest, clamp(slip.speed, -most, most), step, REST_TIME if free else 100.0 * REST_TIME)
    slip.speed -= wheel.rest
    least = LEAST_SLIP_SPEED + 0.02 * slip.reference
    idle = abs(slip.speed) > least and used < 0.5 * LEAST_GRIP
    # A doubt lasts while the sensor reads zero, or well below its neighbour. A rear wheel may rightly carry nothing.
    lagging = index < 2 and (estimate.slip[index ^ 1] - estimate.slip[index]) * slip.reference > 2.0 * least
    doubted = wheel.unexplained_for >= UNEXPLAINED_TIME and estimate.vx > LEAST_SPEED
    idle = idle or (doubted and (lagging or wheel.spin < 1.0))
    if wheel.locked_for == step:  # it has just locked, so its sensor gets a fresh trial
        wheel.unexplained_for = 0.0
    wheel.unexplained_for = clamp(wheel.unexplained_for + (step if idle else -0.25 * step), 0.0, 0.2)


@kernel
def gripping_slip(on_dry_road: float, wheel: Wheel, car: CarModel) -> float:
    """A tyre's force peaks at less slip on a slippery road. On a rough one, deeper slip bridges the light moments."""
    speed = max(wheel.slip.reference, FAST if wheel.slip.brake_withheld > 0.0 else 0.0)
    rough = min(RIPPLE_TIME * wheel.ripple / speed, MOST_ROUGH_SLIP)
    least = LEAST_SLIP_SPEED / wheel.slip.reference
    return max(on_dry_road * max(wheel.used / car.grip, LEAST_SHARE), least) + rough


@kernel
def control_wheel(calibration: SlipCalibration, wheel: Wheel, braking: bool, target: float, step: float) -> None:
    slip = wheel.slip
    before = turn_to(slip, braking, wheel.torque)
    ceiling = slip_ceiling(calibration.brake_rules if braking else calibration.drive_rules, slip, target, before, step)
    if before < slip.peak and slip.speed < SLACK * target * slip.reference:
        ceiling = max(ceiling, before)
    # The torque of a locked wheel says nothing of the road.
    wheel.locked_for = wheel.locked_for + step if braking and slip.speed > LOCKED * slip.reference else 0.0
    set_ceiling(slip, 0.0 if wheel.locked_for > LOCKED_TIME and slip.rate > -SPINNING_UP else ceiling, step)
