"""What one sensor's own samples say: its noise and rate, and whether it is out of range, erratic, frozen or stepped.

Only a changed value counts as a sample, so a signal that is slower than its frames is judged at its own rate.
"""

from enum import IntEnum

from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import low_pass

NOISE_MEMORY = 20.0  # samples
DITHER_MEMORY = 2.0  # s
LONGEST_INTERVAL = 0.05  # s; a signal that changes less often than this is just still
USUAL_INTERVAL = 0.01  # s, for which limits and noise are stated
FROZEN_TIME = 0.48  # s
MISSED_REVERSALS = 12.0  # a sensor that should have turned round this often has stopped
STALL_INTERVALS = 3.5
LONE_STEP = 0.3  # of a step; the changes before and after it differ by less
BRIDGE_TIME = 0.035  # s for which an impossible sample is replaced by the last good one


class Symptom(IntEnum):
    NONE = 0
    OUT_OF_RANGE = 1
    FROZEN = 2
    ERRATIC = 4


@record
class Limits:
    most: float = field("", "largest believable magnitude")
    rate: float = field("1/s", "fastest believable change")
    noise: float = field("", "largest believable standard deviation")
    step: float = field("", "smallest lone step that is worth a doubt")


@record
class Watch:
    samples: float = field("", "taken so far, up to the memory of the running means")
    value: float = field("", "the last believable sample")
    refused_for: float = field("s", "for how long samples have been impossible")
    reading: float = field("", "the last sample, believable or not")
    waited: float = field("s", "since that sample")
    change: float = field("", "its change")
    earlier_change: float = field("", "the change before that")
    interval: float = field("s", "running mean of the time between samples")
    variance: float = field("", "running estimate of the noise")
    bend: float = field("", "running variance of a change about its neighbours: noise, and a rough ride")
    dither: float = field("1/s", "running rate at which the samples turn round")
    open_step: float = field("", "a step that nothing physical makes, and that has not been taken back")
    stalled: bool = field("", "it has been still for longer than it should, if not long enough to be frozen")
    symptom: Symptom = field("", "what is wrong with it")


@kernel
def note_sample(limits: Limits, watch: Watch, reading: float) -> None:
    change = reading - watch.reading
    watch.samples = min(watch.samples + 1.0, NOISE_MEMORY)
    watch.interval += (min(watch.waited, LONGEST_INTERVAL) - watch.interval) / watch.samples
    # For white noise the mean of this product is the variance; smooth motion adds nothing, and one spike little.
    reversal = -change * watch.change
    watch.variance += (min(max(reversal, 0.0), 8.0 * limits.noise * limits.noise) - watch.variance) / NOISE_MEMORY
    watch.dither = low_pass(watch.dither, 1.0 / watch.waited if reversal > 0.0 else 0.0, watch.waited, DITHER_MEMORY)

    note_change(limits, watch, change)
    watch.reading = reading
    watch.waited = 0.0


@kernel
def note_change(limits: Limits, watch: Watch, change: float) -> None:
    """The previous change was a step if this one and the one before it are alike."""
    beyond_trend = watch.change - 0.5 * (change + watch.earlier_change)
    least = limits.step * max(watch.interval / USUAL_INTERVAL, 1.0)
    large = abs(beyond_trend) > least and beyond_trend * beyond_trend > 50.0 * watch.bend
    watch.bend += (
        min(beyond_trend * beyond_trend, 9.0 * watch.bend + 0.04 * least * least) - watch.bend
    ) / NOISE_MEMORY
    if beyond_trend * watch.open_step < -0.6 * watch.open_step * watch.open_step:
        watch.open_step = 0.0
    elif large and abs(change - watch.earlier_change) < LONE_STEP * abs(beyond_trend):
        watch.open_step = beyond_trend
    watch.earlier_change = watch.change
    watch.change = change


@kernel
def watch_sample(limits: Limits, watch: Watch, reading: float, lively: bool, step: float) -> float:
    """Take this tick's reading, and return the value to use. Only a `lively` signal can be found frozen."""
    watch.waited += step
    watch.symptom = Symptom.NONE
    if not abs(reading) <= limits.most:
        watch.refused_for += step
        if watch.refused_for > watch.interval + BRIDGE_TIME:
            watch.symptom = Symptom.OUT_OF_RANGE
        return watch.value
    if watch.samples == 0.0:
        watch.samples = 0.001
        watch.value = reading
        watch.reading = reading
    allowed = 3.0 * limits.noise + limits.rate * min(watch.waited + watch.refused_for, 0.1)
    if reading != watch.reading:
        note_sample(limits, watch, reading)
    elif watch.waited > STALL_INTERVALS * watch.interval and watch.change != 0.0:
        note_change(limits, watch, 0.0)
    elif not lively:
        watch.dither = low_pass(watch.dither, 0.0, step, FROZEN_TIME)
    if abs(reading - watch.value) > allowed and watch.refused_for < max(BRIDGE_TIME, watch.interval):
        watch.refused_for += step
    else:
        watch.value = reading
        watch.refused_for = 0.0
    watch.stalled = lively and watch.waited > STALL_INTERVALS * watch.interval and watch.dither > MISSED_REVERSALS
    # Between slow samples, real motion looks like noise.
    if watch.variance > limits.noise * limits.noise * max(watch.interval / USUAL_INTERVAL, 1.0):
        watch.symptom = Symptom.ERRATIC
    elif lively and watch.waited > FROZEN_TIME and min(watch.waited, 1.0) * watch.dither > MISSED_REVERSALS:
        watch.symptom = Symptom.FROZEN
    return watch.value
