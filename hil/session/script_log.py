"""What a handle has done to a run, as cues for the plant and as the scenario that says the same."""

import json

import numpy as np

from yawline.hil.recording.columns import Signals, columns_of
from yawline.hil.scenario import Run, resolve
from yawline.hil.script.settings import MAX_CHANGES, Change
from yawline.hil.setup.assembly import change_cue, plant_side_of
from yawline.hil.setup.director import Cue, fault_cue, later
from yawline.hil.setup.plant_side import PlantSide
from yawline.numerics.errors import InputError
from yawline.numerics.setting_fields import LONGEST_TIME
from yawline.numerics.settings import Table, check, dump
from yawline.plant.hardware.triggers import MAX_FAULTS
from yawline.plant.road.settings import Road


class ScriptLog:
    """Each change is checked and prepared by one call, and noted by another once its time is known."""

    def __init__(self, run: Run) -> None:
        self._given, self._road = run, run.road
        self.run = run.model_copy(update={"script": []})  # with the faults so far, whose starts count from their cues
        self._side: PlantSide | None = None
        self._changes = bytearray()  # lines of JSON, which take a twentieth of the memory
        self._count = len(run.script)
        self._injected: dict[int, float] = {}
        self._cleared: dict[int, float] = {}
        self._begun: dict[int, float] = {}

    def prepare_change(self, keys: Table) -> tuple[Cue, Road]:
        if self._count >= MAX_CHANGES:
            raise InputError(f"{self.run.name}: a run stores at most {MAX_CHANGES:,} changes. Start another.")
        change = check(Change, keys | {"at": 0.0}, "the change")
        if change.road is not None and any(entry.road for entry in self._given.script):
            raise InputError(f"{self.run.name}: its own script changes the road. Leave the road to one of the two.")
        return change_cue(self.run, change, self._road, "the change")

    def note_change(self, change: Change, road: Road, time: float) -> None:
        self._road, self._count = road, self._count + 1
        self._changes += json.dumps(dump(change) | {"at": time}).encode() + b"\n"

    def prepare_fault(self, fault: Table) -> tuple[Cue, Run, PlantSide]:
        if len(self.run.faults) >= MAX_FAULTS:
            raise InputError(f"{self.run.name}: a run has at most {MAX_FAULTS} faults, cleared or not. Start another.")
        run = resolve(self.run, None, {"faults": [*map(dump, self.run.faults), fault]})
        side = plant_side_of(run, handled=True)
        return fault_cue(self._side or plant_side_of(self.run, handled=True), side, len(self.run.faults)), run, side

    def note_fault(self, run: Run, side: PlantSide, time: float) -> None:
        self.run, self._side, self._injected[len(run.faults) - 1] = run, side, time

    def note_cleared(self, numbers: list[int], time: float) -> None:
        self._cleared = dict.fromkeys(numbers, time) | self._cleared

    def note_rows(self, rows: Signals) -> None:
        """A fault that waits for a condition shows its beginning only here."""
        if "faults" in columns_of(rows) and (active := int(np.bitwise_or.reduce(rows["faults"]))):
            for number in range(active.bit_length()):
                if active >> number & 1 and number not in self._begun:
                    self._begun[number] = float(rows["t"][np.argmax(rows["faults"] >> number & 1)])

    def scenario(self, duration: float) -> Run:
        own = [Change.model_validate(json.loads(line)) for line in self._changes.splitlines()]
        script = sorted([*own, *self._given.script], key=lambda change: change.at)
        faults = [fault.model_copy(update=self._times(number)) for number, fault in enumerate(self.run.faults)]
        return self.run.model_copy(update={"duration": duration, "faults": faults, "script": script})

    def _times(self, number: int) -> dict[str, float]:
        fault, cleared = self.run.faults[number], self._cleared.get(number)
        times = {"start": min(later(self._injected.get(number, 0.0), fault.start), LONGEST_TIME)}
        if cleared is None:
            return times
        if number not in self._begun:
            return {"start": LONGEST_TIME}
        return times | {"duration": min(later(cleared, -self._begun[number]), fault.duration or LONGEST_TIME)}
