"""The offline stage: plant and controller in one compiled loop, on simulated time."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path

import numpy as np

from yawline.controller.tick import ControllerState
from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.hil.bus.faulty_wire import Wire
from yawline.hil.bus.wire_plan import wire_figures
from yawline.hil.fmu.car import Coupling
from yawline.hil.nodes.child_process import Child
from yawline.hil.recording.columns import ROW, Signals, joined, tipped, until_tipped
from yawline.hil.recording.node_pages import frame_counts
from yawline.hil.scenario import Run
from yawline.hil.setup.assembly import calibration_of, director_of, plant_side_of, xcp_of
from yawline.hil.setup.controller_core import block_addresses, block_calls
from yawline.hil.setup.director import Cue
from yawline.hil.setup.plant_side import Call, Callback, address_of_callback, as_callback
from yawline.hil.stages.offline_loop import Integers, run_periods
from yawline.hil.stages.stage import Findings
from yawline.numerics.cache import STORES_KERNELS
from yawline.numerics.errors import RunError
from yawline.numerics.record import address_of, bytes_of, dtype_of
from yawline.plant.log import PlantLog
from yawline.plant.tick import plant_tick

CHUNK_ROWS = 1000
FMU_CHUNK_ROWS = 20

CallTable = tuple[Integers, tuple[int, int]]


class Simulation:
    """A run at time zero, with everything built and compiled."""

    def __init__(self, run: Run, handled: bool = False) -> None:
        self._periods, self._done = run.periods, 0
        self.failure: str | None = None
        self._side = side = plant_side_of(run, handled)
        self._director = director_of(run) if run.script or handled else None
        self._calibration = calibration = calibration_of(run)
        self.controller = state = ControllerState()
        self.plant = side.state
        self.controller_inbox = side.to_controller
        controller = calibration, state, side.to_controller, side.from_controller
        before = [side.plant_call(), *side.outward_calls()]
        # The loop has only their addresses, so the records are kept here.
        self._blocks = blocks = list(block_calls(run.core, run.controller, controller, xcp_of(run)).values())
        self._plain = _table(before, blocks, side.inward_calls())
        if handled:
            self._frames: list[bytes] = []
            self._taps = [_tap(box, self._frames) for box in (side.to_controller, side.from_controller)]
            outward, inward = ((address_of_callback(tap), controller) for tap in self._taps)
            self._tapped = _table([*before, outward], blocks, [inward, *side.inward_calls()])
        self._arguments = (
            int(side.setup.period),
            (_words(side.state.log), _words(state.log), _words(side.link.log)),
            (
                _word(side.state.log, PlantLog, "faults"),
                _word(side.outward, Wire, "active"),
                _word(side.inward, Wire, "active"),
            ),
            bytes_of(state),
            _word(side.to_controller, Mailbox, "count"),
        )

    def advance(self, periods: int) -> Signals:
        """The next rows."""
        rows = self.as_far_as_it_goes(periods)
        if self.failure:
            raise RunError(self.failure)
        return rows

    def as_far_as_it_goes(self, periods: int) -> Signals:
        """The same, but if an FMU breaks they end early, and `failure` says why."""
        end = self._done + periods
        pieces = [self._step(periods, self._plain)]
        while self._done < end and not self.failure:
            pieces.append(self._step(end - self._done, self._plain))
        return joined(pieces) if pieces[1:] else pieces[0]

    def step(self, most: int, on_frames: Callable[[bytes], None] | None = None) -> Signals:
        """Some of the next rows; none once the run is over. `on_frames` gets the frames that pass, as bytes."""
        rows = self._step(min(most, self._periods - self._done), self._plain if on_frames is None else self._tapped)
        while on_frames is not None and self._frames:
            on_frames(self._frames.pop(0))
        if not np.count_nonzero(tipped(rows)):
            return rows
        self._periods = self._done
        return next(until_tipped([rows]))

    def apply(self, cue: Cue) -> None:
        """Before the next period. Only a handled simulation takes one."""
        assert self._director is not None
        self._director.apply(self._side, cue)

    def chunks(self) -> Iterator[Signals]:
        """The whole run, a piece at a time."""
        while self._done < self._periods and not self.failure:
            yield self.step(CHUNK_ROWS if self._side.foreign is None else FMU_CHUNK_ROWS)
        if self.failure:
            raise RunError(self.failure)

    def close(self) -> None:
        """End an FMU's process now, and not when this is dropped."""
        self._side.close()

    def _step(self, periods: int, table: CallTable) -> Signals:
        side = self._side
        if self._director is not None:
            self._director.play(side, self._done)
            periods = int(min(periods, self._director.next_period - self._done))
        rows = np.empty(periods * ROW.itemsize // 8, np.int64)
        run_periods(rows, periods, table[0], table[1], side.halting, side.restarting, *self._arguments)
        if side.coupling is not None:
            periods = self._periods_survived(side.coupling, periods)
            rows = rows[: periods * ROW.itemsize // 8]
        self._done += periods
        return np.frombuffer(rows, ROW)  # `view` takes as long as a period

    def _periods_survived(self, coupling: Coupling, periods: int) -> int:
        try:
            coupling.check()
        except RunError as error:
            self.failure = str(error)
        survived = coupling.ticks // int(self._side.setup.period) - self._done
        if survived < periods and not self.failure:
            raise KeyboardInterrupt  # it struck on the way into a tick, where ctypes swallows it
        return survived

    def findings(self) -> Findings:
        """So far."""
        ports = {"plant": self.plant.port, "controller": self.controller.port}
        wire = {"wire": wire_figures(self._side.timed)} if self._side.timed else {}
        return Findings({"frames": {name: frame_counts(port) for name, port in ports.items()}, **wire})


class OfflineStage:
    """The offline stage, for a run that is recorded in a folder."""

    bus_names = ()

    def __init__(self, run: Run, closing: contextlib.ExitStack, handled: bool = False) -> None:
        # Bad input is refused before a long compile, not after it.
        calibration_of(run)
        plant_side_of(run)
        with contextlib.ExitStack() as compiling:
            shares_the_work = STORES_KERNELS and not plant_tick.is_compiled
            helper = Child("compiling", "yawline.hil.nodes.plant_node:compile_only") if shares_the_work else None
            if helper is not None:
                compiling.callback(helper.kill)
            block_addresses(run.core, run.controller)
            compile_loop()
            while helper is not None and not helper.ended:
                helper.receive(1.0)
        self.simulation = Simulation(run, handled)
        closing.callback(self.simulation.close)

    def signals(self, folder: Path, interrupted: Callable[[], bool]) -> Generator[Signals, None, None]:
        yield from itertools.takewhile(lambda _: not interrupted(), self.simulation.chunks())

    def findings(self) -> Findings:
        return self.simulation.findings()


def compile_loop() -> None:
    """The loop alone, which needs no tick."""
    words, table = np.zeros(1, np.int64), np.zeros((0, 0), np.int64)
    run_periods(words, 0, table, (0, 0), 0, 0, 0, (words,) * 3, (words,) * 3, np.zeros(1, np.uint8), words)


def simulate(run: Run) -> Signals:
    """A run's signals, one row a controller period, whatever its `stage`. It writes no file."""
    return next(until_tipped([Simulation(run).advance(run.periods)]))


def _table(before: list[Call], blocks: Sequence[Call], after: list[Call]) -> CallTable:
    calls = [[function, *map(address_of, records)] for function, records in (*before, *blocks, *after)]
    return np.array(calls, np.int64), (len(before), len(before) + len(blocks))


def _tap(box: Mailbox, seen: list[bytes]) -> Callback:
    post = Post(box)

    def copy_frames() -> None:
        seen.append(post.take_packed())
        post.add_packed(seen[-1])

    return as_callback(copy_frames)


def _words(value: object) -> Integers:
    return bytes_of(value).view(np.int64)


def _word(value: object, kind: type, name: str) -> Integers:
    fields = dtype_of(kind).fields
    assert fields is not None
    return _words(value)[fields[name][1] // 8 :][:1]
