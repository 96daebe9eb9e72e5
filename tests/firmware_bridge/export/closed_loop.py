"""The plant and an emulated ECU in one process, taking turns."""

import numpy as np

from yawline.hil.setup.assembly import plant_side_of
from yawline.numerics.kernel import bind_address


def drive(run, tick):
    """The true sideslip in each period of a run without faults, with `tick(inbox, outbox)` as the controller."""
    side, sideslip = plant_side_of(run), []
    calls = side.plant_call(), side.outward_calls()[-1], side.inward_calls()[-1]
    step, outward, inward = (bind_address(address, *records) for address, records in calls)
    for _ in range(run.periods):
        step()
        outward()
        tick(side.to_controller, side.from_controller)
        sideslip.append(side.state.log.beta)
        for _ in range(1, side.setup.period):
            step()
        inward()
    return np.array(sideslip)
