"""The slip controller, for one wheel and its brake or motor: fuzzy rules, after Masoero (2025).

Four sets of slip error and six of its rate, each a triangle, fire a table of rules. Their weighted mean is the torque
to take off what the wheel is given now. Both inputs are first turned into the torque that would cancel them through
the wheel's inertia, so that one table serves every speed, road and car. All is in units of a peak torque.
"""

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import ramp

ERROR_SETS = 4
RATE_SETS = 6
LEAST_SPEED = 2.5  # m/s; below it the target is a difference of speeds, since slip is not defined at rest
FULL_CORNER = 0.6  # share of the grip, used sideways, from which the cornering target holds
REGRIP_RATE = 0.4  # peak torques a second, for the ceiling of a wheel that grips
DEEP_SLIP = 0.5
GRIPPING = 0.1  # the error that a wheel without slip counts as, at the least
RELEASE_TIME = 0.2  # s, for a ceiling that is not in use to go
HELD_SHARE = 0.7  # of its ceiling; a wheel that is given less is not being held
NO_LIMIT = 1.0e6  # N m


@record
class SlipTargets:
    straight: float = field("", "slip to hold in a straight line", default=0.08, low=0.01, high=0.5)
    cornering: float = field("", "slip to hold in a corner", default=0.06, low=0.01, high=0.5)


@record
class FuzzyRules:
    errors: Array[float] = field("", "where each set of the error peaks", shape=ERROR_SETS)
    rates: Array[float] = field("", "where each set of the rate peaks", shape=RATE_SETS)
    cuts: Array[float] = field("", "each rule's output", shape=(ERROR_SETS, RATE_SETS))
    bandwidth: float = field("1/s", "how fast an error is to die away")
    eagerness: float = field("", "share by which the torque of a wheel without slip is raised, beyond the rules")
    caution: float = field("", "share by which that of a wheel deep in slip is lowered, likewise")


@record
class Slip:
    """One wheel's slip, positive in the direction of its torque, and the ceilings that it has led to."""

    braking: bool = field("", "that direction is backwards")
    speed: float = field("m/s", "tread speed beyond the road's")
    rate: float = field("m/s^2", "how fast that grows")
    reference: float = field("m/s", "the speed that it is a share of")
    torque: float = field("N m", "what the wheel is given")
    peak: float = field("N m", "the most that it can be given")
    inertia: float = field("N m s^2/m", "torque that it takes to accelerate the tread")
    brake_withheld: float = field("N m", "how far the ceiling for holding back is below the peak")
    drive_withheld: float = field("N m", "the same for driving")


@kernel
def target_slip(targets: SlipTargets, cornering: float) -> float:
    return targets.straight + (targets.cornering - targets.straight) * ramp(cornering, 0.0, FULL_CORNER)


@kernel
def fuzzy_cut(rules: FuzzyRules, error: float, rate: float) -> float:
    """Only two neighbouring sets of each input are ever above zero, and their memberships add up to 1."""
    row = 0
    for index in range(1, ERROR_SETS - 1):
        row = index if error > rules.errors[index] else row
    column = 0
    for index in range(1, RATE_SETS - 1):
        column = index if rate > rules.rates[index] else column
    higher = ramp(error, rules.errors[row], rules.errors[row + 1])
    faster = ramp(rate, rules.rates[column], rules.rates[column + 1])
    low = (1.0 - faster) * rules.cuts[row, column] + faster * rules.cuts[row, column + 1]
    high = (1.0 - faster) * rules.cuts[row + 1, column] + faster * rules.cuts[row + 1, column + 1]
    return (1.0 - higher) * low + higher * high


@kernel
def slip_ceiling(rules: FuzzyRules, slip: Slip, target: float, ceiling: float, step: float) -> float:
    """The most torque that the wheel may have. It stays at the peak until the slip is about to pass its target."""
    wanted = target * slip.reference
    excess = slip.speed - wanted
    nearing = slip.speed >= 0.5 * wanted and excess + slip.rate / rules.bandwidth >= 0.0
    if ceiling >= slip.peak and not nearing:
        return slip.peak
    error = rules.bandwidth * slip.inertia * excess / slip.peak
    if excess < 0.0:
        error = min(error, -GRIPPING * ramp(slip.speed, 0.6 * wanted, 0.0))
    cut = fuzzy_cut(rules, error, slip.inertia * slip.rate / slip.peak)
    # A slow actuator has to overcome the tyre's slope too, before and past its peak, and not only the wheel's inertia.
    coming = slip.speed + slip.rate / rules.bandwidth
    climb = rules.eagerness * slip.torque * ramp(max(coming, slip.speed), wanted, 0.0)
    climb -= rules.caution * slip.torque * ramp(coming, wanted, wanted + DEEP_SLIP * slip.reference)
    allowed = max(slip.torque - cut * slip.peak + climb, 0.0)
    # A wheel that grips and is not using its ceiling says nothing against a higher one.
    if excess < 0.0 and not nearing:
        allowed = max(allowed, ceiling + REGRIP_RATE * slip.peak * step * ramp(slip.speed, wanted, 0.3 * wanted))
    return min(allowed, slip.peak)


@kernel
def turn_to(slip: Slip, braking: bool, torque: float) -> float:
    """Choose the direction of a slip that has been filled in forwards. Returns the ceiling in that direction."""
    direction = -1.0 if braking else 1.0
    slip.braking = braking
    slip.speed *= direction
    slip.rate *= direction
    slip.torque = direction * torque
    return slip.peak - (slip.brake_withheld if braking else slip.drive_withheld)


@kernel
def let_go(slip: Slip, step: float) -> None:
    release = slip.peak * step / RELEASE_TIME
    slip.brake_withheld = max(slip.brake_withheld - release, 0.0)
    slip.drive_withheld = max(slip.drive_withheld - release, 0.0)


@kernel
def set_ceiling(slip: Slip, ceiling: float, step: float) -> None:
    """In the direction in use. The other one's goes."""
    let_go(slip, step)
    if slip.braking:
        slip.brake_withheld = slip.peak - ceiling
    else:
        slip.drive_withheld = slip.peak - ceiling


@kernel
def ceiling_of(slip: Slip, braking: bool) -> float:
    withheld = slip.brake_withheld if braking else slip.drive_withheld
    return max(slip.peak - withheld, 0.0) if withheld > 0.0 else NO_LIMIT


@kernel
def is_held(slip: Slip, torque: float) -> bool:
    return abs(torque) > HELD_SHARE * ceiling_of(slip, slip.braking)
