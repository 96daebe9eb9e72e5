"""The offline stage: plant and controller in one compiled loop, on simulated time."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import numpy as np

from yawline.controller.tick import ControllerState
from yawline.dbc.frames import Mailbox
from yawline.hil.bus.fault_settings import controller_mask
from yawline.hil.bus.faulty_wire import Wire
from yawline.hil.bus.wire_plan import wire_figures
from yawline.hil.nodes.child_process import Child
from yawline.hil.recording.columns import ROW, Signals
from yawline.hil.recording.node_pages import frame_counts
from yawline.hil.scenario import Run
from yawline.hil.setup.assembly import calibration_of, plant_side_of
from yawline.hil.setup.controller_core import block_addresses
from yawline.hil.stages.offline_loop import Integers, run_periods
from yawline.hil.stages.stage import Findings
from yawline.numerics.record import address_of, bytes_of, dtype_of
from yawline.plant.log import PlantLog
from yawline.plant.tick import plant_tick

CHUNK_ROWS = 1000


class Simulation:
    """A run at time zero, with everything built and compiled."""

    def __init__(self, run: Run) -> None:
        self._periods = run.periods
        self._side = side = plant_side_of(run)
        self._calibration = calibration = calibration_of(run)
        self.controller = state = ControllerState()
        self.plant = side.state
        self.controller_inbox = side.to_controller
        controller = calibration, state, side.to_controller, side.from_controller
        before = [side.plant_call(), *side.outward_calls()]
        blocks = [(block, controller) for block in block_addresses(run.core, run.controller).values()]
        calls = [*before, *blocks, *side.inward_calls()]
        self._arguments = (
            np.array([[function, *map(address_of, records)] for function, records in calls], np.int64),
            (len(before), len(before) + len(blocks)),
            int(side.setup.period),
            (_words(side.state.log), _words(state.log), _words(side.link.log)),
            (
                _word(side.state.log, PlantLog, "faults"),
                _word(side.outward, Wire, "active"),
                _word(side.inward, Wire, "active"),
            ),
            controller_mask(run.faults, "overrun", "restart"),
            controller_mask(run.faults, "restart"),
            bytes_of(state),
            side.to_controller,
        )

    def advance(self, periods: int) -> Signals:
        """The next rows."""
        rows = np.empty((periods, ROW.itemsize // 8), np.int64)
        run_periods(rows, *self._arguments)
        return rows.reshape(-1).view(ROW)

    def chunks(self) -> Iterator[Signals]:
        """The whole run, a piece at a time."""
        for done in range(0, self._periods, CHUNK_ROWS):
            yield self.advance(min(CHUNK_ROWS, self._periods - done))

    def findings(self) -> Findings:
        """So far."""
        ports = {"plant": self.plant.port, "controller": self.controller.port}
        wire = {"wire": wire_figures(self._side.timed)} if self._side.timed else {}
        return Findings({"frames": {name: frame_counts(port) for name, port in ports.items()}, **wire})


class OfflineStage:
    """The offline stage, for a run that is recorded in a folder."""

    bus_names = ()

    def __init__(self, run: Run) -> None:
        # Bad input is refused before a long compile, not after it.
        calibration_of(run)
        plant_side_of(run)
        with contextlib.ExitStack() as closing:
            helper = None if plant_tick.is_compiled else Child("compiling", "yawline.hil.nodes.plant_node:compile_only")
            if helper is not None:
                closing.callback(helper.kill)
            block_addresses(run.core, run.controller)
            compile_loop()
            while helper is not None and not helper.ended:
                helper.receive(1.0)
        self._simulation = Simulation(run)

    def signals(self, folder: Path, interrupted: Callable[[], bool]) -> Generator[Signals, None, None]:
        yield from itertools.takewhile(lambda _: not interrupted(), self._simulation.chunks())

    def findings(self) -> Findings:
        return self._simulation.findings()


def compile_loop() -> None:
    """The loop alone, which needs no tick."""
    words, table = np.zeros(1, np.int64), np.zeros((0, 0), np.int64)
    run_periods(
        table, table, (0, 0), 0, (words, words, words), (words, words, words), 0, 0, np.zeros(1, np.uint8), Mailbox()
    )


def simulate(run: Run) -> Signals:
    """A run's signals, one row a controller period, whatever its `stage`. It writes no file."""
    return Simulation(run).advance(run.periods)


def _words(value: object) -> Integers:
    return bytes_of(value).view(np.int64)


def _word(value: object, kind: type, name: str) -> Integers:
    fields = dtype_of(kind).fields
    assert fields is not None
    return _words(value)[fields[name][1] // 8 :][:1]
