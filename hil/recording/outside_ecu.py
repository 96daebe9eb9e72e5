"""The timing of an ECU that the rig does not run, as far as its frames show it."""

import numpy as np

from yawline.dbc.layout import BusTable
from yawline.dbc.link import unpack_frames
from yawline.hil.bus.ports import Traced
from yawline.hil.timing.statistics import Profile
from yawline.plant.tick import TICK


class EcuWatch:
    """Counts a tick for each frame of the ECU's most frequent message, and an overrun for each cycle that it skips.

    The ECU keeps its own clock, so its frames may fall anywhere in the plant's period without being late.
    """

    def __init__(self, plant_table: BusTable, start: float) -> None:
        heard = plant_table.messages[: plant_table.incoming]
        ticks, *self._key = min((int(m.period), int(m.bus), int(m.can_id)) for m in heard)
        self.profile = Profile(ticks * TICK, pid=None)
        self._start = self._last = start
        self._skipped = 0  # before the last frame

    def add(self, trace: list[Traced]) -> None:
        """What the plant sent and heard."""
        profile = self.profile
        beats = [
            moment
            for moment, received, frames in trace
            for bus, message in (unpack_frames(frames) if received else ())
            if [bus, message.arbitration_id] == self._key and moment > self._start
        ]
        times = np.array([self._last, *beats])
        gaps, first = np.diff(times), int(profile.ticks == 0)
        profile.series["jitter_us"].add((times[1:] - self._start)[first:], np.abs(gaps - profile.period)[first:])
        profile.ticks += len(beats)
        self._skipped += sum(map(self._cycles_skipped, gaps))
        self._last = times[-1]
        if trace:
            profile.overruns = self._skipped + self._cycles_skipped(trace[-1][0] - self._last)

    def _cycles_skipped(self, silence: float) -> int:
        return max(int(silence / self.profile.period) - 1, 0)
