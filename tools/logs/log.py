"""A log as the controller would have seen it: one row a tick, in SI units and ISO 8855 axes."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from yawline.numerics.omissions import Omissions

Floats = npt.NDArray[np.float64]

BLOCK_ROWS = 32_768  # what is in memory at a time
# A sample this share of a step after a tick still counts for it, so that rounded time stamps do not cost a tick.
ON_TIME = 0.01
LATEST = 1e11  # s; later times are too coarse for ticks, and are in another unit


@dataclasses.dataclass
class Log:
    """A log or a stretch of one. A value is NaN where its signal is stale, and gaps have no rows."""

    t: Floats
    inputs: dict[str, Floats]  # by signal name
    reference: dict[str, Floats]  # beta, vy, vx_true: for scoring, never for the controller
    starts: npt.NDArray[np.bool_]  # the first row, and each first row after a gap

    def part(self, rows: slice) -> "Log":
        inputs, reference = ({name: kept[name][rows] for name in kept} for kept in (self.inputs, self.reference))
        return Log(self.t[rows], inputs, reference, self.starts[rows])


@dataclasses.dataclass
class Findings:
    """What a reader noticed on its way through a file."""

    notes: list[str] = dataclasses.field(default_factory=list)
    omissions: Omissions = dataclasses.field(default_factory=Omissions)  # they join the notes at the file's end
    counts: dict[str, int] = dataclasses.field(default_factory=dict)  # of a CAN log's frames
    starts: list[float] = dataclasses.field(default_factory=list)  # times of the first row and of those after gaps


def join(blocks: Sequence[Log]) -> Log:
    first = blocks[0]
    return Log(
        np.concatenate([block.t for block in blocks]),
        {name: np.concatenate([block.inputs[name] for block in blocks]) for name in first.inputs},
        {name: np.concatenate([block.reference[name] for block in blocks]) for name in first.reference},
        np.concatenate([block.starts for block in blocks]),
    )
