"""The one arbiter. Driver, yaw control and rollover mitigation ask for torque, and each wheel's slip sets a ceiling.

What is over the ceiling is taken from the controller's own request first, and then from the driver: by ABS from the
brakes, and by traction control from the drive. A drive chain brings its own wheel speeds to the same slip controller.
"""

from yawline.controller.car import CarModel, wheel_x, wheel_y
from yawline.controller.situation import Request, Situation
from yawline.controller.slip.braking import (
    LEAST_LIMIT,
    Braking,
    is_heeded,
    keep_braking,
    limit_brakes,
    release_for_yaw,
    reset_braking,
)
from yawline.controller.slip.calibration import SlipCalibration, SlipLimitTuning
from yawline.controller.slip.rules import HELD_SHARE, NO_LIMIT, ceiling_of, is_held
from yawline.controller.slip.traction import Traction, control_traction
from yawline.controller.slip.wheel import Wheel, control_wheel, follow_wheel, gripping_slip
from yawline.controller.stability import LEAST_SPEED
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp

SLIP_PER_ANGLE = 0.6  # 1/rad
REAR_LEAD = 0.03
REAR_RELIEF = 0.5  # of their slip, that the rear tyres give up for side force near the limit
TURN_IN_SHARE = 0.5  # of their slip, for a moment that adds to the yaw: on ice it cannot be taken back
ENTRY = 1.6  # times the slip that is then held, before the driver is interfered with
LEAST_ENTRY = 0.12  # of a driven wheel, unless the car slides
TIPPING_SLIP = 0.4
SPIN_SPEED = 0.6  # m/s that a driven wheel may always run ahead
SPORT_SLIP = 2.0  # times the usual wheelspin
ABS_FROM = 1.5  # m/s


@record
class SlipState:
    wheels: Array[Wheel] = field("", "FL, FR, RL, RR", shape=WHEELS)
    in_force: Request = field("", "the request before the last, which the actuators are following")
    braking: Braking = field("", "ABS")
    traction: Traction = field("", "traction control")


@kernel
def steering_slip(tuning: SlipLimitTuning, car: CarModel, situation: Situation, index: int, gripping: float) -> float:
    """A sliding tyre's force points against its slip, so the slip also decides how much side force is left."""
    estimate = situation.estimate
    ahead = wheel_x(car, index)
    angle = -estimate.beta - ahead * estimate.yaw_rate / max(estimate.vx, LEAST_SPEED)
    if index < 2:
        angle += situation.measured.steer
    if angle * ahead * situation.mz_demand >= 0.0:
        # The side force turns the car the right way. The moment is largest with the force square to the wheel's arm.
        sliding = abs(angle) * 0.5 * car.track / abs(ahead)
    elif index < 2:
        # Taking side force off a front tyre is the strongest answer to oversteer that there is.
        sliding = gripping + SLIP_PER_ANGLE * abs(angle)
    else:
        sliding = 0.0
    return max(gripping, min(sliding, tuning.deepest))


@kernel
def slip_to_hold(
    tuning: SlipLimitTuning,
    state: SlipState,
    sport: bool,
    car: CarModel,
    situation: Situation,
    index: int,
    added: float,
    braking: bool,
) -> float:
    """`added` is the controller's own torque, and `braking` the direction of all the wheel's."""
    wheel = state.wheels[index]
    by_driver = wheel.pedal_brake > -added if braking else added <= 0.0 and not situation.learnt.sliding
    on_dry_road = tuning.braking if by_driver or (braking and index < 2) else tuning.start
    target = gripping_slip(on_dry_road, wheel, car)
    if added != 0.0:
        target = steering_slip(tuning, car, situation, index, target)
    if not braking:
        target = max(target, SPIN_SPEED / wheel.slip.reference) * (SPORT_SLIP if sport else 1.0)
    elif index < 2:
        target = max(target, TIPPING_SLIP * situation.stability.tipping if added != 0.0 else 0.0)
    elif by_driver and not (situation.held[0] or situation.held[1]):
        # Brake-force distribution: the rear tyres never slip much more than the front ones.
        front = max(state.wheels[0].slip.speed, state.wheels[1].slip.speed, 0.0) / wheel.slip.reference
        target = min(target, front + gripping_slip(REAR_LEAD, wheel, car))
    if index >= 2:
        least = gripping_slip(tuning.start, wheel, car) if added != 0.0 else 0.0
        target = max(target * (1.0 - REAR_RELIEF * situation.stability.weight), least)
        if added != 0.0 and not by_driver and situation.mz_demand * situation.estimate.yaw_rate > 0.0:
            target *= TURN_IN_SHARE
    if wheel.slip.brake_withheld + wheel.slip.drive_withheld == 0.0 and (by_driver or added == 0.0):
        target = max(ENTRY * target, LEAST_ENTRY * (0.0 if braking or situation.learnt.sliding else 1.0))
    elif wheel.slip.brake_withheld == 0.0 and braking and car.brake_max[index] > 0.0:
        # A request rises so fast that the slip seems to run away, well within the road's grip.
        target = max(target, on_dry_road * min(situation.estimate.mu / car.grip, 1.0))
    return target


@kernel
def set_ceilings(
    calibration: SlipCalibration,
    tuning: SlipLimitTuning,
    state: SlipState,
    sport: bool,
    car: CarModel,
    situation: Situation,
    request: Request,
) -> None:
    for index in range(WHEELS):
        wheel = state.wheels[index]
        added = request.motor[index] - request.brake[index]
        braking = wheel.pedal_drive * (1.0 - request.drive_cut) - wheel.pedal_brake + added < 0.0
        target = slip_to_hold(tuning, state, sport, car, situation, index, added, braking)
        # A ceiling would follow the torque down while something else eases the wheel.
        eased = state.braking.eased[index] and -wheel.slip.speed < tuning.braking * wheel.slip.reference
        state.braking.eased[index] = False
        if not (braking and (eased or (state.braking.probing_for > 0.0 and index == 2 + state.braking.probed))):
            control_wheel(calibration, wheel, braking, target, situation.step)


@kernel
def trim_request(
    wheel: Wheel, traction: bool, car: CarModel, situation: Situation, request: Request, index: int
) -> None:
    driver = wheel.pedal_drive * (1.0 - request.drive_cut) - wheel.pedal_brake
    low = min(-ceiling_of(wheel.slip, True) - driver, 0.0)
    high = ceiling_of(wheel.slip, False) - driver
    if not situation.drive.active:
        # A wheel's own motor takes the driver's excess back too.
        high = high if traction and car.motor_max[index] > 0.0 else max(high, 0.0)
        request.motor[index] = min(max(request.motor[index], low), high)
    request.brake[index] = clamp(request.motor[index] - low, 0.0, request.brake[index])


@kernel
def follow_wheels(state: SlipState, car: CarModel, situation: Situation, sent: Request) -> None:
    """Every tick, whether or not the controller may act. `sent` is the last tick's request."""
    for index in range(WHEELS):
        follow_wheel(state.wheels[index], car, situation, state.in_force, index)
        state.in_force.brake[index] = sent.brake[index]
        state.in_force.motor[index] = sent.motor[index]
        state.in_force.brake_limit[index] = sent.brake_limit[index]
    state.in_force.drive_cut = sent.drive_cut


@kernel
def arbitrate(
    calibration: SlipCalibration,
    tuning: SlipLimitTuning,
    state: SlipState,
    sport: bool,
    car: CarModel,
    situation: Situation,
    request: Request,
) -> None:
    """Turn what yaw control and rollover mitigation ask for into what may be sent."""
    wheels = state.wheels
    lacking = situation.mz_braking
    set_ceilings(calibration, tuning, state, sport, car, situation, request)
    for index in range(WHEELS):
        trim_request(wheels[index], calibration.traction, car, situation, request, index)
        lacking -= request.brake[index] * wheel_y(car, index) / car.wheel_radius
    if calibration.traction and not situation.drive.active:
        control_traction(state.traction, wheels, car, situation, request)

    pedal = situation.measured.has_brake_pedal and situation.measured.brake_pedal > 0.0
    releasing = calibration.releases and pedal and is_heeded(state.braking, wheels, car, situation)
    releasing = releasing and situation.estimate.vx > ABS_FROM
    limit = state.braking.limit
    if releasing:
        limit_brakes(state.braking, wheels, car, situation, request)
        if lacking * situation.mz_braking > 0.0:
            situation.mz_achieved += release_for_yaw(state.braking, wheels, car, lacking)
        keep_braking(state.braking, wheels, car, situation)
    else:
        reset_braking(state.braking, situation)
    for index in range(WHEELS):
        wheel = wheels[index]
        limited = releasing and limit[index] < min(NO_LIMIT, wheel.slip.peak)
        request.brake_limit[index] = max(limit[index], LEAST_LIMIT) if limited else 0.0
        held = limited and wheel.pedal_brake > HELD_SHARE * limit[index]
        held = held or is_held(wheel.slip, wheel.torque)
        relaxed = state.braking.relaxed_for > 0.0 and index == 2 + state.braking.probed
        situation.held[index] = (held or situation.drive.held[index]) and not relaxed
        situation.relaxed[index] = relaxed


@kernel
def reset_slip(state: SlipState, situation: Situation) -> None:
    """After a tick without control."""
    reset_braking(state.braking, situation)
    state.traction.difference = 0.0
    for index in range(WHEELS):
        wheel = state.wheels[index]
        wheel.slip.brake_withheld = 0.0
        wheel.slip.drive_withheld = 0.0
        situation.held[index] = situation.drive.held[index]
        situation.relaxed[index] = False
