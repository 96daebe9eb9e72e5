"""What one sensor's own samples say about it: out of range, frozen, erratic, or a step that nothing physical makes."""

from yawline.controller.supervisor.modes import Reason
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record

MEMORY = 0.01  # share of a running mean that one sample replaces
FROZEN_SAMPLES = 50
LEAST_REVERSALS = 0.25  # a sensor that turns round this often is noisy enough never to stand still
LONE_STEP = 0.15  # a change whose neighbours are both below this share of it is a step
BRIDGE_TIME = 0.035  # s for which an impossible sample is replaced by the last good one


@record
class Limits:
    most: float = field("", "largest believable magnitude")
    rate: float = field("1/s", "fastest believable change")
    noise: float = field("", "largest believable standard deviation")
    step: float = field("", "smallest lone step that is worth a doubt")


@record
class Watch:
    started: bool = field("", "a sample has been taken")
    value: float = field("", "the last believable sample")
    waited: float = field("s", "since that sample")
    change: float = field("", "its change, scaled to one period")
    earlier_change: float = field("", "the change before that")
    variance: float = field("", "running estimate of the noise")
    reversals: float = field("", "running share of samples that turn round")
    repeats: int = field("", "equal samples in a row")
    stepped: bool = field("", "the previous sample was a lone step")
    symptom: int = field("", "a Reason, or 0")


@kernel
def watch_sample(limits: Limits, watch: Watch, value: float, new: bool, moving: bool, step: float) -> float:
    """Take this tick's reading, which is `new` if a frame brought it. Returns the value to use."""
    watch.waited += step
    watch.stepped = False
    if not new:
        return watch.value
    in_range = abs(value) <= limits.most
    if not watch.started and in_range:
        watch.started = True
        watch.value = value
    jump = value - watch.value
    leap = abs(jump) > 3.0 * limits.noise + limits.rate * min(watch.waited, 0.1)
    if not in_range or (leap and watch.waited < BRIDGE_TIME):
        watch.symptom = Reason.ERRATIC + 0 if in_range else Reason.OUT_OF_RANGE + 0
        return watch.value
    change = jump * min(1.0, max(step, 0.01) / watch.waited)
    neighbour = max(abs(change), abs(watch.earlier_change))
    large = abs(watch.change) > limits.step and watch.change * watch.change > 50.0 * watch.variance
    bridged = watch.symptom == Reason.ERRATIC and abs(jump) > 3.0 * limits.noise and watch.waited > 1.5 * step
    watch.stepped = bridged or (large and neighbour < LONE_STEP * abs(watch.change))
    # For white noise the mean of this product is the variance; smooth motion adds nothing, and one spike little.
    most = limits.noise * limits.noise
    watch.variance += 5.0 * MEMORY * (min(max(-change * watch.change, 0.0), 8.0 * most) - watch.variance)
    watch.repeats = watch.repeats + 1 if jump == 0.0 and moving else 0
    if jump != 0.0 or not moving:
        turned = 1.0 if change * watch.change < 0.0 and watch.repeats == 0 else 0.0
        watch.reversals += MEMORY * (turned - watch.reversals)
    elif watch.repeats < 10:
        watch.reversals -= MEMORY * watch.reversals
    watch.earlier_change = watch.change
    watch.change = change
    watch.value = value
    watch.waited = 0.0
    watch.symptom = 0
    if watch.variance > most:
        watch.symptom = Reason.ERRATIC + 0
    elif watch.repeats >= FROZEN_SAMPLES and watch.reversals > LEAST_REVERSALS:
        watch.symptom = Reason.FROZEN + 0
    return value
