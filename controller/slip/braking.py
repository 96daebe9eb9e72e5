"""ABS: from each wheel's own ceiling to the limits that the four brakes get.

The rear brakes follow the more slippery side, and the difference at the front builds up slowly enough for the driver.
With every wheel held, nothing shows the car's speed, so the rear wheels take turns to be half released.
"""

from yawline.controller.car import CarModel
from yawline.controller.situation import Request, Situation
from yawline.controller.slip.rules import DEEP_SLIP, NO_LIMIT, ceiling_of
from yawline.controller.slip.wheel import UNEXPLAINED_TIME, Wheel
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY, count_down, low_pass

FIRST_DIFFERENCE = 0.03  # of the weight, at the tread
DIFFERENCE_RATE = 0.06  # of the weight, a second
MOST_DIFFERENCE = 0.2
EVEN_TIME = 0.1  # s
REAR_ALLOWANCE = 1.3  # times the other side's torque; on a rough road the lower of two ceilings is too low
PROBE_INTERVAL = 1.0  # s
LAST_PROBE = 1.0  # s before the car stands
PROBE_SHARE = 0.35  # of the torque that the wheel carried
RELAXED_SHARE = 0.6  # a tyre that carries less than this share of it is back in its linear range
RELAXED_TIME = 0.05  # s
LONGEST_PROBE = 0.6  # s
YAW_SHARE = 0.4  # of a wheel's braking, the most that yaw control may release
KEPT_SHARE = 0.55  # of the deceleration that is measured
SLIDING_SHARE = 0.72
SUDDEN_SLIP = 25.0  # m/s^2
FORCE_SMOOTHING = 0.03  # s
BEST_RISE = 0.15  # s, so that the peaks of a rough road do not count
BEST_MEMORY = 3.0  # s
SUDDEN_MEMORY = 0.03  # s
SETTLING_TIME = 0.12  # s
UNLOCKING = 0.7
UNHEEDED_TIME = 0.09  # s
BARRED_TIME = 3.0  # s
LEAST_LIMIT = 2.0  # N m; a limit of zero means none


@record
class Braking:
    limit: Array[float] = field("N m", "the most that each brake may apply", shape=WHEELS)
    eased: Array[bool] = field("", "yaw control has lowered that", shape=WHEELS)
    difference: float = field("N m", "that the front brakes may now have")
    carried: float = field("N m", "by all four tyres, smoothed")
    best: float = field("N m", "the most that they have lately carried")
    unsettled_for: float = field("s", "until what they carry says something again")
    unheeded_for: float = field("s", "for how long a released axle has stayed locked")
    barred_for: float = field("s", "until releasing is tried again")
    blind_for: float = field("s", "since a wheel last showed the car's speed")
    probed: int = field("", "the rear wheel whose turn it is: 0 left, 1 right")
    probing_for: float = field("s", "for how long it has been released; 0 if it is not")
    relaxed_for: float = field("s", "for how long it has gripped again")
    before: float = field("N m", "what it carried before")


@kernel
def is_credible(wheel: Wheel, situation: Situation, index: int) -> bool:
    """A tyre that slips does push. Otherwise it is its sensor that slips."""
    return situation.measured.wheel_valid[index] and wheel.unexplained_for < UNEXPLAINED_TIME


@kernel
def is_heeded(state: Braking, wheels: Array[Wheel], car: CarModel, situation: Situation) -> bool:
    """An axle that stays locked on less torque than the road is carrying gets its limits late, or not at all.

    Limits that come late would release wheels that have long since recovered.
    """
    estimate = situation.estimate
    locked = 0
    for index in range(WHEELS):
        carrying = -estimate.ax / GRAVITY * estimate.load[index] * car.wheel_radius
        still = abs(wheels[index].spin) * car.wheel_radius < 0.02 * estimate.vx and wheels[index].acceleration < 10.0
        if still and wheels[index].brake < UNLOCKING * carrying:
            locked |= 1 << index
    unheeded = (locked & 3) == 3 or (locked & 12) == 12
    state.unheeded_for = state.unheeded_for + situation.step if unheeded else 0.0
    state.barred_for = (
        BARRED_TIME if state.unheeded_for > UNHEEDED_TIME else count_down(state.barred_for, situation.step)
    )
    return state.barred_for == 0.0


@kernel
def probe_speed(state: Braking, wheels: Array[Wheel], situation: Situation) -> None:
    step = situation.step
    index = 2 + state.probed
    wheel = wheels[index]
    held = True
    for other in range(WHEELS):
        held = held and (situation.held[other] or not situation.measured.wheel_valid[other])
    state.blind_for = state.blind_for + step if held else 0.0
    if state.probing_for > 0.0:
        state.probing_for += step
        relaxed = -wheel.carried < RELAXED_SHARE * state.before and wheel.brake < RELAXED_SHARE * state.before
        state.relaxed_for = state.relaxed_for + step if relaxed else 0.0
        if state.relaxed_for > RELAXED_TIME or state.probing_for > LONGEST_PROBE:
            state.probing_for = 0.0
            state.relaxed_for = 0.0
            state.probed = 1 - state.probed
    elif state.blind_for > PROBE_INTERVAL and situation.estimate.vx > -LAST_PROBE * situation.estimate.ax:
        state.probing_for = step
        state.before = max(-wheel.carried, wheel.brake)
    if state.probing_for > 0.0:
        state.limit[index] = min(state.limit[index], PROBE_SHARE * state.before)


@kernel
def limit_brakes(state: Braking, wheels: Array[Wheel], car: CarModel, situation: Situation, request: Request) -> None:
    """`request` is what yaw control adds, which may be uneven."""
    step = situation.step
    limit = state.limit
    for index in range(WHEELS):
        believed = index if is_credible(wheels[index], situation, index) else index ^ 1
        credible = is_credible(wheels[believed], situation, believed)
        limit[index] = ceiling_of(wheels[believed].slip, True) + wheels[index].drive if credible else NO_LIMIT

    # In a bend the outer wheels carry more, so the sides are compared for their load.
    weight = car.mass * GRAVITY * car.wheel_radius
    load = situation.estimate.load
    for axle in range(2):
        left = 2 * axle
        low = left if limit[left] * load[left + 1] < limit[left + 1] * load[left] else left + 1
        high = low ^ 1
        even = limit[low] * max(load[high] / max(load[low], 1.0), 1.0) + request.brake[high]
        if axle == 0:
            uneven = max(wheels[high].brake - even, 0.0)
            grown = min(state.difference + DIFFERENCE_RATE * weight * step, MOST_DIFFERENCE * weight)
            state.difference = min(
                grown, low_pass(state.difference, uneven + 2.0 * FIRST_DIFFERENCE * weight, step, EVEN_TIME)
            )
            state.difference = state.difference if limit[low] < NO_LIMIT else min(state.difference, uneven)
            even += FIRST_DIFFERENCE * weight + state.difference
        else:
            even *= REAR_ALLOWANCE
        limit[high] = min(limit[high], even)
    probe_speed(state, wheels, situation)


@kernel
def keep_braking(state: Braking, wheels: Array[Wheel], car: CarModel, situation: Situation) -> None:
    """ABS never has reason to take most of the braking away, so this holds whatever has gone wrong."""
    step = situation.step
    carried = 0.0
    allowed = 0.0
    sudden = False
    for index in range(WHEELS):
        wheel = wheels[index]
        carried += max(-wheel.carried, 0.0)
        allowed += min(state.limit[index], wheel.pedal_brake)
        sudden = sudden or (abs(wheel.trend) > SUDDEN_SLIP and is_credible(wheel, situation, index))
    # Tyres past their peak still carry most of it. If they carry less and nothing sudden has happened, they are not
    # past it: the speed is lower than it seems.
    state.carried = low_pass(state.carried, carried, step, FORCE_SMOOTHING)
    state.unsettled_for = SETTLING_TIME if sudden else count_down(state.unsettled_for, step)
    sudden = state.unsettled_for > 0.0
    memory = SUDDEN_MEMORY if sudden else BEST_RISE if state.carried > state.best else BEST_MEMORY
    state.best = low_pass(state.best, state.carried, step, memory)
    situation.underbraked = (
        state.carried < SLIDING_SHARE * state.best and allowed < carried + 0.05 * state.best and not sudden
    )
    # A wheel deep in slip brakes the car whatever its torque, and has to be let go to recover.
    per_load = -car.wheel_radius * situation.estimate.ax / GRAVITY
    lacking = 0.0
    gripping = 0.0
    for index in range(WHEELS):
        if situation.estimate.slip[index] > -DEEP_SLIP:
            lacking += KEPT_SHARE * per_load * situation.estimate.load[index]
            lacking -= min(state.limit[index], wheels[index].pedal_brake)
            gripping += situation.estimate.load[index]
    for index in range(WHEELS):
        if situation.estimate.slip[index] > -DEEP_SLIP and lacking > 0.0:
            state.limit[index] += lacking * situation.estimate.load[index] / gripping


@kernel
def release_for_yaw(state: Braking, wheels: Array[Wheel], car: CarModel, lacking: float) -> float:
    """Make the moment that more braking could not, by less on the other side. Returns the part that it makes."""
    lever = 0.5 * car.track / car.wheel_radius
    front = 1 if lacking > 0.0 else 0
    braking = 0.0
    for index in range(front, WHEELS, 2):
        braking += min(wheels[index].pedal_brake, state.limit[index])
    most = 0.5 * YAW_SHARE if state.probing_for > 0.0 else YAW_SHARE  # a probe takes braking away too
    share = min(abs(lacking) / (lever * max(braking, 1.0)), most)
    for index in range(front, WHEELS, 2):
        if share > 0.01 and wheels[index].pedal_brake > 0.0:
            state.eased[index] = True
            state.limit[index] = (1.0 - share) * min(wheels[index].pedal_brake, state.limit[index])
    return share * braking * (lever if lacking > 0.0 else -lever)


@kernel
def reset_braking(state: Braking, situation: Situation) -> None:
    state.probing_for = 0.0
    state.relaxed_for = 0.0
    state.difference = 0.0
    state.best = 0.0
    state.carried = 0.0
    situation.underbraked = False
