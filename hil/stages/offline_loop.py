"""The offline stage's compiled loop. It knows the ticks only by address, so nothing that they hold recompiles it."""

import numpy as np
import numpy.typing as npt

from yawline.dbc.frames import Mailbox
from yawline.numerics.indirect import call_tick
from yawline.numerics.kernel import kernel

Bytes = npt.NDArray[np.uint8]
Integers = npt.NDArray[np.int64]

# The rows of `calls`. Each is a function's address and those of its four records. The controller's blocks come last.
PLANT, OUTWARD, INWARD, CONTROLLER = range(4)


@kernel
def call(calls: Integers, row: int) -> None:
    call_tick(calls[row, 0], calls[row, 1], calls[row, 2], calls[row, 3], calls[row, 4])


@kernel
def run_periods(
    rows: Integers,
    calls: Integers,
    ticks_a_period: int,
    logs: tuple[Integers, Integers],
    masks: tuple[Integers, Integers, Integers],
    halting: int,
    restarting: int,
    controller_state: Bytes,
    controller_inbox: Mailbox,
) -> None:
    """One controller period for each row, which gets the words of both logs.

    `masks` are the active faults as the plant logs them and as the two wires read them. Those in `halting` keep the
    controller from ticking, and those in `restarting` wipe its state too.
    """
    plant_log, controller_log = logs
    for row in range(len(rows)):
        call(calls, PLANT)
        faults = masks[0][0]
        masks[1][0] = masks[2][0] = faults
        call(calls, OUTWARD)
        if faults & restarting:
            for byte in range(len(controller_state)):
                controller_state[byte] = 0
        if faults & halting:
            controller_inbox.count = 0
        else:
            for block in range(CONTROLLER, len(calls)):
                call(calls, block)
        for word in range(len(plant_log)):
            rows[row, word] = plant_log[word]
        for word in range(len(controller_log)):
            rows[row, len(plant_log) + word] = controller_log[word]
        for _ in range(1, ticks_a_period):
            call(calls, PLANT)
        call(calls, INWARD)
