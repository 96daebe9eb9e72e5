"""What a log's own data says of a drafted map."""

import contextlib
import dataclasses
from pathlib import Path

import numpy as np

from yawline.controller.car import CarModel
from yawline.dbc.signal_map import SignalMap
from yawline.numerics.errors import InputError
from yawline.tools.logs.checks.relations import Mistake
from yawline.tools.logs.log import Findings
from yawline.tools.logs.physics import PhysicsCheck
from yawline.tools.logs.reader import read_blocks

STEP = 0.02  # s
TICKS_SAMPLED = 60_000


@dataclasses.dataclass(frozen=True)
class Evidence:
    corrections: list[Mistake]  # of signs and units
    remarks: list[str]


def consult(log: Path, signal_map: SignalMap, dbc: Path | None) -> Evidence:
    # The car is not known yet. Signs, and units that differ by far more than cars do, come out the same for any.
    car = CarModel(front_length=1.1, rear_length=1.2, track=1.4, wheel_radius=0.29, steering_ratio=10.0)
    physics, ticks = PhysicsCheck(car, STEP), 0
    try:
        blocks = read_blocks(log, STEP, signal_map, dbc, car.wheel_radius, Findings(), np.iinfo(np.int64).max)
        with contextlib.closing(blocks):
            for block in blocks:
                physics.add(block)
                if (ticks := ticks + len(block.t)) > TICKS_SAMPLED:
                    break
    except InputError as error:
        return Evidence([], [f"Not checked against the data: {error}"])
    diagnosis = physics.diagnose()
    corrections = [m for m in diagnosis.mistakes if m.unit or (m.factor == -1 and m.series != "wheel_turn")]
    # What is left of the steering's scale depends on the car.
    left = [p for p in diagnosis.problems if p not in [m.text for m in corrections] and "steering ratio" not in p]
    checked = [r.name for r in diagnosis.relations if r.slope is not None and "radius" not in r.name]
    remarks = [f"Checked against the data: {'; '.join(checked) or 'nothing'}.", *diagnosis.notes, *left]
    return Evidence(corrections, remarks)
