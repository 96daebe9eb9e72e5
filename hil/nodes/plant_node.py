"""The plant's process: a tick every millisecond, with frames out and in once a controller period."""

import contextlib
import functools
from dataclasses import dataclass

import numpy as np

from yawline.dbc.signals import Signal
from yawline.hil.bus.wire_plan import wire_figures
from yawline.hil.fmu.tick import tick_around_fmu
from yawline.hil.native.host import Bridge
from yawline.hil.nodes.child_process import Parent
from yawline.hil.nodes.plant_loop import PlantLoop, Span, begin_period, run_plant, take_answer
from yawline.hil.nodes.side_channel import Note, SideChannel
from yawline.hil.recording.journal import Journal
from yawline.hil.recording.node_pages import Page
from yawline.hil.setup.director import Cue, Director
from yawline.hil.setup.plant_side import PlantSide, compile_plant_side
from yawline.hil.timing.pacer import await_deadline, pace_from
from yawline.hil.timing.pacing import real_time
from yawline.hil.wiring.ports import Buses, Wiring
from yawline.numerics.addresses import address_in
from yawline.numerics.errors import RunError
from yawline.numerics.kernel import Kernel, bind_address
from yawline.numerics.record import address_of, bytes_of
from yawline.plant.log import PlantLog
from yawline.plant.tick import TICK

FIRST_ANSWER_SECONDS = 3.0
SHORTEST_VERDICT = 0.1  # s of silence that fail a run which its handle ends
PROMPT_ANSWER = 400e-6  # s


@dataclass(frozen=True)
class PlantJob:
    side: PlantSide
    periods: int
    buses: Buses
    side_channel: str
    lockstep: bool
    realtime: bool
    logs_status: bool  # the controller's columns come from its frames
    director: Director
    handled: bool  # the parent sends cues, and in lockstep the number of periods that may have been run
    page_seconds: float

    def kernels(self) -> list[Kernel[..., None]]:
        clocked: list[Kernel[..., None]] = [] if self.lockstep else [run_plant, await_deadline]
        return [begin_period, take_answer, *clocked, *self.buses.kernels()]


def serve(parent: Parent) -> None:
    """Compile, join the buses, and run, each when the parent says so."""
    compile_plant_side()
    job: PlantJob = parent.receive()
    job.side.outward_calls()  # wire time is compiled only on request
    if job.side.foreign is not None:
        tick_around_fmu().address  # noqa: B018
    for kernel in job.kernels():
        kernel.address  # noqa: B018
    parent.step_done()
    with contextlib.ExitStack() as closing:
        node = PlantNode(job, parent, closing)
        closing.callback(node.close)
        if job.lockstep:
            parent.step_done()
            node.run_in_lockstep()
        else:
            with real_time(job.realtime) as node.journal.facts["realtime"]:
                node.run_on_the_clock(start=parent.step_done())


def compile_only(_parent: Parent) -> None:
    """Fill the cache for a parent that is busy compiling the controller."""
    compile_plant_side()


class PlantNode:
    def __init__(self, job: PlantJob, parent: Parent, closing: contextlib.ExitStack) -> None:
        self._job, self._parent = job, parent
        self._side = side = job.side.copy()
        closing.callback(side.close)
        plant_call = side.plant_call()
        self._tick = bind_address(plant_call[0], *plant_call[1])
        self._ticks_a_period = int(side.setup.period)
        self._wiring = wiring = Wiring(job.buses, side.setup.bus, closing, traced=True)
        self._channel = SideChannel(job.side_channel, closing)
        self.journal = Journal(self._pass_on, wiring, TICK, job.page_seconds)
        self._host, bridge = wiring.bridge.host, wiring.bridge
        self._loop = loop = _loop_around(side, bridge, job.logs_status)
        loop.tick, loop.periods = bridge.calls([plant_call]), job.periods
        loop.attend, loop.follow_faults = bridge.callback(self._attend), bridge.callback(self._follow_faults)
        loop.check_answers = bridge.callback(self._check_answers)
        if side.coupling is not None:
            loop.check = bridge.calls([(bridge.callback(functools.partial(side.coupling.check, not job.lockstep)), ())])
        self._records = wiring.wires, self.journal.book, loop
        self._allowed = 0 if job.handled and job.lockstep else job.periods
        self._heard_cues: list[Cue] = []
        self._halted = False, False  # and in reset

    def run_in_lockstep(self) -> None:
        wires, bridge = self._wiring.wires, self._wiring.bridge
        begin, take = bridge.bind(begin_period, *self._records), bridge.bind(take_answer, *self._records)
        for period in range(self._job.periods):
            while period >= self._allowed:
                self.journal.turn()
                self._parent.flush()
                self._obey(self._parent.receive())
            self._job.director.play(self._side, period)
            begin()
            (halted, in_reset), pausing = self._halted, period + 1 >= self._allowed
            self._channel.tell(Note(frames=wires.sent, halted=halted, in_reset=in_reset, pausing=pausing))
            for _ in range(1, self._ticks_a_period):
                self._tick()
            if self._channel.await_turn(self._wiring, lambda: self._parent.stopping).ended or self._parent.stopping:
                return
            take()
            self.journal.turn_in_lockstep()
            self._parent.flush()
        self._tick()

    def run_on_the_clock(self, start: float) -> None:
        wiring, loop, table = self._wiring, self._loop, self._side.setup.bus
        step, run = self._ticks_a_period * TICK, wiring.bridge.bind(run_plant, *self._records)
        loop.await_deadline, loop.pace = await_deadline.address, pace_from(start, TICK, catch_up=step)
        # A DBC may give the requests a longer cycle than the controller's.
        loop.patience = int(table.messages[: table.incoming]["period"].min()) // self._ticks_a_period
        # On a core of its own it polls for a prompt answer. Waking a sleeping core can stall the sender for long.
        loop.alert = PROMPT_ANSWER if self.journal.facts["realtime"]["pinned"] else 0.0
        pace = loop.pace
        self.journal.counts = lambda: {"late_answers": int(loop.late), "slipped_s": round(float(pace.slipped), 6)}
        wiring.get_ready(step)
        if self._side.coupling is not None:
            self._side.coupling.process.follow_priority()
        wiring.wires.pending.count = 0
        self._play(0)
        self._parent.on_news = self._call
        if self._parent.stopping or self._parent.has_message():
            self._call()
        run()
        if not self._host.stopping:
            self._channel.tell(Note(ended=True))  # at once, or the controller would time out
            self._tick()

    def close(self) -> None:
        self._channel.tell(Note(ended=True))
        side = self._side
        self.journal.facts["shows_mode"] = bool(side.link.port.seen[Signal.MODE])
        self.journal.facts |= {"wire": wire_figures(side.timed)} if side.timed else {}
        self.journal.close(side.state.port)

    def _call(self) -> None:
        self._host.called = True

    def _pass_on(self, page: Page) -> None:
        self._parent.send(page)
        if self._parent.stopping:
            self._call()

    def _attend(self) -> None:
        """Reading a cue and carrying it out get a tick each, and not a period's first, which is the busiest."""
        self._host.called = False
        self._host.stopping, tick = self._parent.stopping, self._loop.place
        last = tick == self._ticks_a_period - 1
        if self._job.handled and (tick or last) and self._parent.has_message():
            self._heard_cues.append(self._parent.receive())
            last = last and self._ticks_a_period <= 2
        if last and self._heard_cues:
            self._obey(self._heard_cues.pop(0))
        if tick == self._ticks_a_period - 1:
            self._play(self._loop.period)
        if self._heard_cues or self._parent.has_message():
            self._call()

    def _play(self, period: int) -> None:
        self._job.director.play(self._side, period)
        self._loop.next_cue = self._job.director.next_period

    def _obey(self, order: Cue | int) -> None:
        if isinstance(order, int):
            self._allowed = order
        else:
            self._job.director.apply(self._side, order)
            self.journal.cued.append(self._loop.period)

    def _follow_faults(self) -> None:
        side, faults = self._side, int(self._loop.faults)
        side.outward.active = side.inward.active = faults
        before, self._halted = self._halted, (bool(faults & side.halting), bool(faults & side.restarting))
        if self._halted != before and not self._job.lockstep:
            self._channel.tell(Note(halted=self._halted[0], in_reset=self._halted[1]))

    def _check_answers(self) -> None:
        """After each period until the first."""
        begun, step = int(self._loop.period), self._ticks_a_period * TICK
        left = self._host.stopping and self._job.handled and (begun - 1) * step > SHORTEST_VERDICT
        last = left or begun == self._job.periods
        if not self._side.halting and (last or (begun - 1) * step >= FIRST_ANSWER_SECONDS):
            raise RunError(
                f"No controller answered on {self._wiring.names[0]} in {begun * step:.3g} s. Check that it is "
                "running on that bus with the same DBC and bit rate, and that the bus is wired and terminated."
            )


def _loop_around(side: PlantSide, bridge: Bridge, logs_status: bool) -> PlantLoop:
    loop = PlantLoop(begin_period=begin_period.address, take_answer=take_answer.address)
    loop.ticks_a_period = side.setup.period
    loop.outward, loop.inward = bridge.calls(side.outward_calls()), bridge.calls(side.inward_calls())
    loop.to_controller, loop.from_controller = address_of(side.to_controller), address_of(side.from_controller)
    loop.row, loop.link_row = _span(bytes_of(side.state.log)), _span(bytes_of(side.link.log))
    if logs_status:
        loop.status = _span(side.link.port.value)
    loop.active_faults = address_of(side.state.log) + address_in(PlantLog, "faults")
    return loop


def _span(memory: object) -> Span:
    values = np.asarray(memory)
    return Span(start=values.ctypes.data, length=values.nbytes)
