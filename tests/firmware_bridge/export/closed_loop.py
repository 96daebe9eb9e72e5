"""The plant and an emulated ECU in one process, taking turns."""

import numpy as np

from yawline.hil.setup.assembly import plant_side_of
from yawline.hil.setup.plant_side import plant_side_addresses
from yawline.numerics.kernel import bind_address


def drive(run, tick):
    """The true sideslip in each period of a run without faults, with `tick(inbox, outbox)` as the controller."""
    side, sideslip = plant_side_of(run), []
    plant, wire = plant_side_addresses()
    step = bind_address(plant, side.setup, side.state, side.inbox, side.outbox)
    outward = bind_address(wire, side.outward_setup, side.outward, side.outbox, side.to_controller)
    inward = bind_address(wire, side.inward_setup, side.inward, side.from_controller, side.inbox)
    for _ in range(run.periods):
        step()
        outward()
        tick(side.to_controller, side.from_controller)
        sideslip.append(side.state.log.beta)
        for _ in range(1, side.setup.period):
            step()
        inward()
    return np.array(sideslip)
