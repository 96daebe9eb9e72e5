"""When each of a scenario's faults is active: from a time, or from a condition on a logged signal."""

from yawline.numerics.addresses import WORD, address, number_at
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.plant.log import PlantLog

MAX_FAULTS = 32
NO_SIGNAL = -1
TIME_TOLERANCE = 1e-9  # s


@record
class Trigger:
    start: float = field("s", "it begins no earlier")
    duration: float = field("s", "how long it lasts")
    column: int = field("", "place in the log of the signal that it waits for", default=NO_SIGNAL)
    magnitude: bool = field("", "the signal's sign is ignored")
    above: float = field("", "the signal has to be above this")
    below: float = field("", "and below this")


@record
class Triggers:
    count: int = field("", "faults in the scenario")
    entries: Array[Trigger] = field("", "in the scenario's order", shape=MAX_FAULTS)


@record
class TriggerState:
    begun: int = field("", "bit i is set once fault i has begun")
    began_at: Array[float] = field("s", "when it did", shape=MAX_FAULTS)


@kernel
def active_faults(triggers: Triggers, state: TriggerState, log: PlantLog) -> int:
    """The faults that are active now, a bit for each. A fault begins once."""
    active = 0
    for index in range(triggers.count):
        trigger, bit = triggers.entries[index], 1 << index
        if state.begun & bit == 0:
            if log.t + TIME_TOLERANCE < trigger.start:
                continue
            if trigger.column != NO_SIGNAL:
                value = number_at(address(log) + WORD * trigger.column).value  # every field is a word wide
                if not trigger.above < (abs(value) if trigger.magnitude else value) < trigger.below:
                    continue
            state.begun |= bit
            state.began_at[index] = log.t
            active |= bit
        elif log.t - state.began_at[index] + TIME_TOLERANCE < trigger.duration:
            active |= bit
    return active
