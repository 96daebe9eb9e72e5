"""A handle on a running rig, for tests and benches. docs/scripting.md shows its use."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self

import can
import numpy as np

from yawline.controller.supervisor.modes import Mode, Reason
from yawline.hil.offline import OfflineStage
from yawline.hil.recording.columns import Signals, joined
from yawline.hil.recording.run_folder import SIGNALS, writing_to
from yawline.hil.results.run_summary import write_run
from yawline.hil.run import Result, Watcher
from yawline.hil.scenario import MAX_PERIODS, Run, resolve
from yawline.hil.session.feeds import Feed, LiveFeed, OfflineFeed
from yawline.hil.session.frames import FrameSearch
from yawline.hil.session.recording import Recording, broken
from yawline.hil.session.sample import Sample
from yawline.hil.session.script_log import ScriptLog
from yawline.hil.setup.director import Cue, later
from yawline.hil.signals_file import read_rows
from yawline.hil.stages.stage import check_stage
from yawline.numerics.errors import InputError, RunError

__all__ = ["Mode", "Reason", "Rig", "Sample", "WaitTimeoutError"]

BLANK = {"name": "script", "duration": 1.0}


class WaitTimeoutError(AssertionError):
    """What was waited for did not happen in time. It fails a test."""


class Rig:
    """`with Rig(run) as rig:` starts the run at its stage. It goes on until the block is left.

    Times are the run's own, in seconds. Waiting and reading see every period in order, however far the wall clock has
    run ahead. A change acts in the next period that the car begins, and moves `time` there. Use it from one thread.
    The arguments are those of `run_scenario`, whose watcher hears of every row from a thread of the rig's.
    """

    def __init__(
        self,
        run: Run | None = None,
        out: str | Path | None = None,
        *,
        buses: Sequence[str] = (),
        arm: bool = False,
        realtime: bool = True,
        overwrite: bool = False,
        watcher: Watcher | None = None,
    ) -> None:
        self._run = run = run or resolve(BLANK)
        self._step, self._buses, self._arm = run.controller.step, buses, arm
        self._watcher = watcher or Watcher()
        self._out, self._options = None if out is None else Path(out), {"realtime": realtime, "overwrite": overwrite}
        self._open_feed: Feed | None = None
        self._result: Result | None = None
        self._last: tuple[int, Signals] | None = None  # the place after these rows
        self._recorded = 0

    def __enter__(self) -> Self:
        if self._open_feed is not None or self._result is not None:
            raise InputError("A Rig makes one run. Make another.")
        endless = self._run.model_copy(update={"duration": MAX_PERIODS * self._step})
        with contextlib.ExitStack() as closing:
            self._recording = recording = Recording(
                endless, self._out, closing, buses=self._buses, arm=self._arm, handled=True, **self._options
            )
            stage, self._run = recording.stage, recording.run.model_copy(update={"duration": self._run.duration})
            self._log, self._frames = ScriptLog(self._run), FrameSearch(self._run)
            recording.begin(self._run)
            self._watcher.started(recording.folder, stage.bus_names)
            if isinstance(stage, OfflineStage):
                with writing_to(recording.folder):
                    self._open_feed = OfflineFeed(recording, stage, self._advanced)
            else:
                self._open_feed = LiveFeed(recording, stage, self._run.lockstep, self._advanced)
            closing.callback(self._open_feed.close)
            self._closing = closing.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        """A scenario with criteria is first driven to its end."""
        if self._open_feed is None:
            return
        if error is not None:
            said = str(error).partition("\n")[0][:300].rstrip(".")
            self._conclude(f"The script ended with {type(error).__name__}{': ' * bool(said)}{said}.")
            return
        try:
            with contextlib.suppress(RunError):
                for _ in self._rows(self._run.periods - self._feed.place if self._run.criteria else 0):
                    pass
        finally:
            self.stop()

    def stop(self) -> Result:
        """End the run now and write its folder. If it broke, this raises RunError."""
        if (feed := self._open_feed) is not None:
            self._conclude(None)
            if feed.stopped:
                raise broken(self.result)
        return self.result

    @property
    def result(self) -> Result:
        """The verdict, once the run has ended."""
        if self._result is None:
            raise InputError("The run has no result yet. Read it after the `with` block, or call stop().")
        return self._result

    @property
    def folder(self) -> Path:
        return self._recording.folder

    @property
    def buses(self) -> Sequence[str]:
        """As INTERFACE:CHANNEL, for a node of your own to join. Offline there is none."""
        return self._recording.stage.bus_names

    @property
    def time(self) -> float:
        """When the next period begins."""
        return later(self._feed.place * self._step, 0.0)

    @property
    def now(self) -> Sample:
        """The signals of the period before `time`. At the start, reading them takes one period."""
        if self._last is None or self._last[0] != self._feed.place:
            self._feed.place = max(self._feed.place - 1, 0)
            return Sample(self._take(1)[0])
        return Sample(self._last[1][-1])

    def __getitem__(self, signal: str) -> float:
        return self.now[signal]

    def advance(self, seconds: float) -> Signals:
        """Let this time pass, one period at least, and return its rows."""
        return joined(list(self._rows(max(math.ceil(self._periods(seconds) - 1e-6), 1))))

    def wait_until(self, condition: Callable[[Sample], object], timeout: float) -> float:
        """Advance through the first period in which the condition holds. Returns how long after `time` that began."""
        feed, take = self._feed, self._take
        start = feed.place
        last = start + self._periods(timeout) + 1e-6
        while feed.place <= last:
            if condition(Sample(take(1)[0])):
                return later((feed.place - 1 - start) * self._step, 0.0)
        raise WaitTimeoutError(f"It did not hold within {timeout:g} s of {start * self._step:g} s. Now: {self.now}")

    def record(self, since: float = 0.0) -> Signals:
        """The rows from this time until `time`, as `read_signals` gives them."""
        self._feed.flush()
        first = math.ceil(self._periods(since) - 1e-6)
        return read_rows(self.folder / SIGNALS, first, min(self._feed.place, self._recorded))

    def steer(self, angle_deg: float, rate_deg: float | None = None) -> None:
        """Turn the steering wheel to this angle, positive to the left, and hold it."""
        self.change(steer_deg=angle_deg, rate_deg=rate_deg)

    def pedals(self, throttle: float = 0.0, brake: float = 0.0) -> None:
        """Hold them, each from 0 to 1."""
        self.change(speed={"throttle": throttle, "brake": brake})

    def drive(self, speed: float, acceleration: float = 3.0) -> None:
        """Have the driver go to this speed, in m/s, and keep it."""
        self.change(speed={"target": speed, "acceleration": acceleration})

    def release(self, what: Literal["steering", "speed", "both"] = "both") -> None:
        """Hand back to the scenario's driver."""
        self.change(release=what)

    def road(self, **keys: Any) -> None:
        """Give keys of a scenario's [road] new values, as in `road(mu=0.3)`."""
        self.change(road=keys)

    def send(self, message: can.Message, bus: int = 0) -> None:
        """Send a data frame with the car's next ones."""
        if message.is_remote_frame or message.is_error_frame:
            raise InputError("send: the rig sends only data frames. Send others on a bus of your own, at rig.buses.")
        frame = {"id": message.arbitration_id, "data": message.data.hex(" "), "bus": bus}
        self.change(send=frame | {"extended": bool(message.is_extended_id), "fd": bool(message.is_fd)})

    def change(self, **keys: Any) -> None:
        """Several changes in one period, by the keys of a scenario's [[script]]."""
        if keys.keys() != {"tune"} or not self._run.bus.xcp:
            self._check_simulated()
        cue, road = self._log.prepare_change(_plain(keys))
        assert cue.change is not None
        self._log.note_change(cue.change, road, self._give(cue))

    def inject(self, part: str, kind: str, target: str | None = None, **keys: Any) -> int:
        """Add a fault, by the keys of a scenario's [[faults]], with `start` counted from now. Returns its number."""
        self._check_simulated()
        cue, run, side = self._log.prepare_fault(_plain({"part": part, "kind": kind, "target": target, **keys}))
        check_stage(run, self._buses, self._arm)
        self._log.note_fault(run, side, self._give(cue))
        return len(run.faults) - 1

    def override(self, signal: str, value: float, **keys: Any) -> int:
        """Force SIGNAL or MESSAGE.SIGNAL, in the DBC's unit, with a good checksum. This is a fault like any other."""
        return self.inject("frame", "override", signal, value=value, **keys)

    def clear(self, fault: int | None = None) -> None:
        """End a fault, or all of them. The scenario's own have the first numbers."""
        self._check_simulated()
        known = range(len(self._log.run.faults))
        if fault is not None and fault not in known:
            raise InputError(f"clear: there is no fault {fault!r}. Give a number that inject returned.")
        numbers = list(known) if fault is None else [fault]
        self._log.note_cleared(numbers, self._give(Cue(ends=numbers)))

    def wait_for_frame(self, which: int | str | Callable[[can.Message], object], timeout: float) -> can.Message:
        """The next frame with this identifier or name, or that passes this test. Its stamp is its period's time."""
        feed, start = self._feed, self.time
        last = feed.place + self._periods(timeout) + 1e-6
        self._frames.begin(which, feed.place)
        while (found := self._frames.look(feed)) is None:
            if feed.place > last:
                raise WaitTimeoutError(f"No such frame came within {timeout:g} s of {start:g} s: {which!r}")
            self._take(1, with_frames=True)
        return found

    def timing(self) -> dict[str, Any]:
        """On the wall clock, so far: percentiles in microseconds, overruns, and seconds that the main bus was busy."""
        stage = self._recording.stage
        return {} if isinstance(stage, OfflineStage) else stage.glance()

    def decode(self, message: can.Message) -> dict[str, float]:
        """A frame's signals by the run's DBC, in its units."""
        return self._frames.decode(message)

    @property
    def _feed(self) -> Feed:
        if self._open_feed is None:
            raise InputError("The rig is not running. Use it inside `with Rig(...) as rig:`.")
        return self._open_feed

    def _take(self, most: int, with_frames: bool = False) -> Signals:
        feed = self._feed
        rows = feed.take(most, with_frames)
        self._last = feed.place, rows
        return rows

    def _rows(self, count: int) -> Iterator[Signals]:
        end = self._feed.place + count
        while (left := end - self._feed.place) > 0:
            yield self._take(left)

    def _give(self, cue: Cue) -> float:
        self._feed.give(cue)
        return self.time

    def _periods(self, seconds: float) -> float:
        if not 0 <= seconds <= MAX_PERIODS * self._step:
            raise InputError(f"{seconds!r} s is no time of a run. Give 0 to {MAX_PERIODS * self._step:g} s.")
        return seconds / self._step

    def _check_simulated(self) -> None:
        if self._run.stage == "vehicle":
            raise InputError("A real car can only be watched. Change it at a stage that simulates one.")

    def _advanced(self, rows: Signals) -> None:
        self._recorded += len(rows)
        self._log.note_rows(rows)
        self._watcher.advanced(rows)

    def _conclude(self, stopped: str | None) -> None:
        feed, self._open_feed = self._feed, None
        with self._closing:
            if not (feed.place or feed.stopped or stopped):
                with contextlib.suppress(RunError):
                    feed.take(1)
        duration = later(max(self._recorded, 1) * self._step, 0.0)
        if self._run.criteria and self._recorded < self._run.periods and self._run.stage != "vehicle":
            duration, stopped = self._run.duration, stopped or "It was stopped before its criteria could be judged."
        run = self._log.scenario(duration)
        with writing_to(self.folder):
            write_run(self.folder, run)
        self._result = self._recording.conclude(run, feed.stopped or stopped)


def _plain(value: Any) -> Any:
    """As a TOML file would give it."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(inner) for inner in value] if isinstance(value, list | tuple) else value
