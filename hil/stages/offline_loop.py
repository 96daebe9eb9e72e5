"""The offline stage's compiled loop. It knows the ticks only by address, so nothing that they hold recompiles it."""

import numpy as np
import numpy.typing as npt

from yawline.numerics.addresses import call
from yawline.numerics.kernel import kernel

Bytes = npt.NDArray[np.uint8]
Integers = npt.NDArray[np.int64]

PLANT = 0  # a row of `calls` is a function's address and those of its four records


@kernel
def call_row(calls: Integers, row: int) -> None:
    call(calls[row, 0], calls[row, 1], calls[row, 2], calls[row, 3], calls[row, 4])


@kernel
def run_periods(
    rows: Integers,
    periods: int,
    calls: Integers,
    parts: tuple[int, int],
    halting: int,
    restarting: int,
    ticks_a_period: int,
    logs: tuple[Integers, Integers, Integers],
    masks: tuple[Integers, Integers, Integers],
    controller_state: Bytes,
    inbox_count: Integers,
) -> None:
    """Controller periods, each of which adds the words of the logs to `rows`.

    After the plant, `calls` has the outward ones, the controller's from `parts[0]`, and the inward from `parts[1]`.
    `masks` are the active faults as the plant logs them and as the two wires read them. Those in `halting` keep the
    controller from ticking, and those in `restarting` wipe its state too.
    """
    column = 0
    for _ in range(periods):
        call_row(calls, PLANT)
        faults = masks[0][0]
        masks[1][0] = masks[2][0] = faults
        for outward in range(PLANT + 1, parts[0]):
            call_row(calls, outward)
        if faults & restarting:
            for byte in range(len(controller_state)):
                controller_state[byte] = 0
        if faults & halting:
            inbox_count[0] = 0
        else:
            for block in range(parts[0], parts[1]):
                call_row(calls, block)
        for log in logs:
            for word in range(len(log)):
                rows[column + word] = log[word]
            column += len(log)
        for _ in range(1, ticks_a_period):
            call_row(calls, PLANT)
        for inward in range(parts[1], len(calls)):
            call_row(calls, inward)
