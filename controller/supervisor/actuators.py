"""Whether the brakes and motors follow their requests, judged by the torques that they report."""

from yawline.controller.car import CarModel
from yawline.controller.situation import Measured, Request, Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, count_down

LINK_DELAY = 0.08  # s allowed for the request's way out and the report's way back
CONFIRM_TIME = 0.2  # s
FORGET_TIME = 3.0  # s; an actuator shows its fault only while it is being asked
FOLLOWED_SHARE = 0.6
NEAR_LIMIT = 0.93


@record
class ActuatorWatch:
    least: Array[float] = field("N m", "brake torque that must have arrived by now", shape=WHEELS)
    most: Array[float] = field("N m", "brake torque that may still be there", shape=WHEELS)
    pedal: float = field("", "the brake pedal, fading as slowly as a brake lets go")
    low: Array[float] = field("N m", "least right-less-left motor torque on each axle", shape=2)
    high: Array[float] = field("N m", "most right-less-left motor torque on each axle", shape=2)
    astray: float = field("s", "for how long some actuator has not followed")
    remembered: float = field("s", "for how long the fault is still reported")


@kernel
def trail_below(bound: float, request: float, share: float, stride: float) -> float:
    """A bound that drops with the request at once, and rises after it more slowly than the actuator does."""
    return min(request, bound + min(share * (request - bound), stride))


@kernel
def motor_is_spent(car: CarModel, measured: Measured, wheel: int) -> bool:
    """At its limit of speed, power or torque, where it cannot give more."""
    spin = abs(measured.wheel_spin[wheel])
    torque = measured.motor_torque[wheel]
    fast = spin * car.wheel_radius > NEAR_LIMIT * car.top_speed
    return fast or abs(torque) * spin > NEAR_LIMIT * car.motor_power or torque > NEAR_LIMIT * car.motor_max[wheel]


@kernel
def actuators_astray(watch: ActuatorWatch, car: CarModel, situation: Situation, sent: Request) -> bool:
    measured = situation.measured
    step = situation.step
    margin = 0.01 * car.mass * GRAVITY * car.wheel_radius
    share = step / (step + 2.0 * (car.brake_lag + LINK_DELAY))
    stride = 0.5 * step * car.brake_rate
    watch.pedal = max(measured.brake_pedal, watch.pedal * (1.0 - share))
    # What all four brakes have in common is the driver's, even where the pedal's sensor misses it.
    common = 1.0
    for wheel in range(WHEELS):
        common = min(common, measured.brake_torque[wheel] / max(car.pedal_torque[wheel], 1.0))
    astray = False
    for wheel in range(WHEELS):
        asked = min(sent.brake[wheel], sent.brake_limit[wheel]) if sent.brake_limit[wheel] > 0.0 else sent.brake[wheel]
        watch.least[wheel] = trail_below(watch.least[wheel], asked, share, stride)
        watch.most[wheel] = -trail_below(-watch.most[wheel], -sent.brake[wheel], share, stride)
        torque = measured.brake_torque[wheel]
        most = watch.most[wheel] + max(watch.pedal, common) * car.pedal_torque[wheel]
        too_much = measured.has_brake_pedal and watch.pedal < 0.005 and torque > most / FOLLOWED_SHARE + margin
        astray = astray or too_much or torque < FOLLOWED_SHARE * watch.least[wheel] - margin
    share = step / (step + 2.0 * (car.motor_lag + LINK_DELAY))
    stride = 0.5 * step * car.motor_rate
    for axle in range(2):
        left = 2 * axle
        # The driver's torque is the same on both sides, so the difference is the controller's alone.
        asked = sent.motor[left + 1] - sent.motor[left]
        if situation.drive.active:
            asked = situation.drive.command[left + 1] - situation.drive.command[left]
        watch.low[axle] = trail_below(watch.low[axle], asked, share, stride)
        watch.high[axle] = -trail_below(-watch.high[axle], -asked, share, stride)
        given = measured.motor_torque[left + 1] - measured.motor_torque[left]
        slack = margin + FOLLOWED_SHARE * max(abs(watch.low[axle]), abs(watch.high[axle]))
        outside = given < watch.low[axle] - slack or given > watch.high[axle] + slack
        spent = motor_is_spent(car, measured, left) or motor_is_spent(car, measured, left + 1)
        astray = astray or (outside and car.motor_max[left] > 0.0 and not spent)
    watch.astray = watch.astray + step if astray and measured.has_torques else 0.0
    watch.remembered = FORGET_TIME if watch.astray > CONFIRM_TIME else count_down(watch.remembered, step)
    return watch.remembered > 0.0
