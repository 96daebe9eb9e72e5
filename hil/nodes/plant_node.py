"""The plant's process: a tick every millisecond, with frames out and in once a controller period."""

import contextlib
from dataclasses import dataclass

from yawline.dbc.link import Post
from yawline.dbc.signals import Signal
from yawline.hil.bus.ports import Buses, Wiring
from yawline.hil.bus.wire_plan import wire_figures
from yawline.hil.fmu.tick import tick_around_fmu
from yawline.hil.nodes.child_process import Parent
from yawline.hil.nodes.side_channel import Note, SideChannel
from yawline.hil.recording.node_pages import Journal
from yawline.hil.setup.director import Cue, Director
from yawline.hil.setup.plant_side import PlantSide, compile_plant_side
from yawline.hil.timing.pacing import SPIN, Pacer, now, real_time
from yawline.numerics.errors import RunError
from yawline.numerics.kernel import bind_address
from yawline.numerics.record import bytes_of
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


def serve(parent: Parent) -> None:
    """Compile, join the buses, and run, each when the parent says so."""
    compile_plant_side()
    job: PlantJob = parent.receive()
    job.side.outward_calls()  # wire time is compiled only on request
    if job.side.foreign is not None:
        tick_around_fmu.address  # noqa: B018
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
        (self._tick,), self._outward, self._inward = (
            [bind_address(address, *records) for address, records in calls]
            for calls in ([side.plant_call()], side.outward_calls(), side.inward_calls())
        )
        self._link_row = bytes_of(side.link.log).data
        self._to_controller, self._from_controller = Post(side.to_controller), Post(side.from_controller)
        self._log = side.state.log
        self._row, self._values = bytes_of(self._log).data, memoryview(side.link.port.value[:])
        self._ticks_a_period = int(side.setup.period)
        self._wiring = Wiring(job.buses, side.setup.bus, closing)
        self._channel = SideChannel(job.side_channel, closing)
        self.journal = Journal(parent.send, self._wiring, TICK, True, job.page_seconds)
        self._faults = self._frames_sent = self._period = 0
        self._allowed = 0 if job.handled and job.lockstep else job.periods
        self._heard_cues: list[Cue] = []
        self._halted = False, False  # and in reset
        self._sampled_at = 0.0

    def run_in_lockstep(self) -> None:
        for _ in range(self._job.periods):
            while self._period >= self._allowed:
                self.journal.turn()
                self._parent.flush()
                self._obey(self._parent.receive())
            self._job.director.play(self._side, self._period)
            self._begin_period()
            self._channel.tell(Note(self._frames_sent, *self._halted, pausing=self._period >= self._allowed))
            for _ in range(1, self._ticks_a_period):
                self._tick()
            if self._channel.await_turn(self._wiring, lambda: self._parent.stopping).ended or self._parent.stopping:
                return
            self._take_answer()
            self.journal.turn_if_full()
            self._parent.flush()
        self._tick()

    def run_on_the_clock(self, start: float) -> None:
        wiring, journal, table = self._wiring, self.journal, self._side.setup.bus
        step = self._ticks_a_period * TICK
        pacer = Pacer(start, TICK, catch_up=step)
        # A DBC may give the requests a longer cycle than the controller's.
        patience = int(table.messages[: table.incoming]["period"].min()) // self._ticks_a_period
        # On a core of its own it polls for a prompt answer. Waking a sleeping core can stall the sender for long.
        alert = PROMPT_ANSWER if journal.facts["realtime"]["pinned"] else 0.0
        answers = late = silent_for = 0
        wiring.get_ready(step)
        if self._side.coupling is not None:
            self._side.coupling.process.follow_priority()
        wiring.discard()
        self._job.director.play(self._side, 0)
        due, woke = pacer.wait()
        for period in range(self._job.periods):
            heard = wiring.heard
            sampled_at = self._begin_period()
            answered = False
            for tick in range(self._ticks_a_period):
                if tick:
                    self._tick()
                self._attend_to_cues(tick)
                journal.note_tick(due, woke)
                # Waiting on the bus, and not on the timer, gives the answer's time on the host's clock.
                while not answered and (pause := pacer.deadline - 2 * SPIN - now()) > 0.0:
                    wiring.listen(pause if now() - sampled_at > alert else 0.0)
                    answered = self._note_answer(heard, sampled_at)
                if tick == self._ticks_a_period // 2:
                    journal.turn_if_full()
                due, woke = pacer.wait()
                wiring.listen()
                answered = answered or self._note_answer(heard, sampled_at)
            answers, silent_for = answers + answered, 0 if answered else silent_for + 1
            late += silent_for >= patience
            journal.facts |= {"late_answers": late, "slipped_s": round(pacer.slipped, 6)}
            left = self._parent.stopping and self._job.handled and period * step > SHORTEST_VERDICT
            last = left or period == self._job.periods - 1
            if not answers and not self._side.halting and (last or period * step >= FIRST_ANSWER_SECONDS):
                raise self._unanswered((period + 1) * step)
            if self._parent.stopping:
                return
            self._take_answer()
        self._channel.tell(Note(ended=True))  # at once, or the controller would time out
        self._tick()

    def close(self) -> None:
        self._channel.tell(Note(ended=True))
        side = self._side
        self.journal.facts["shows_mode"] = bool(side.link.port.seen[Signal.MODE])
        self.journal.facts |= {"wire": wire_figures(side.timed)} if side.timed else {}
        self.journal.close(side.state.port)

    def _take_answer(self) -> None:
        """The next tick latches it."""
        self._wiring.deliver(self._from_controller)
        for call in self._inward:
            call()
        if self._job.logs_status:
            self.journal.status += self._values
            self.journal.numbers["status"].append(self._sampled_at)

    def _attend_to_cues(self, tick: int) -> None:
        """Reading one and carrying it out get a tick each, and not a period's first, which is the busiest."""
        last = tick == self._ticks_a_period - 1
        if self._job.handled and (tick or last) and self._parent.has_message():
            self._heard_cues.append(self._parent.receive())
            last = last and self._ticks_a_period <= 2
        if last and self._heard_cues:
            self._obey(self._heard_cues.pop(0))
        if tick == self._ticks_a_period - 1:
            self._job.director.play(self._side, self._period)

    def _obey(self, order: Cue | int) -> None:
        if isinstance(order, int):
            self._allowed = order
        else:
            self._job.director.apply(self._side, order)
            self.journal.numbers["cued"].append(self._period)

    def _begin_period(self) -> float:
        side = self._side
        self._tick()
        if side.coupling is not None:
            side.coupling.check(on_the_clock=not self._job.lockstep)
        self._period += 1
        faults = int(self._log.faults)
        if faults != self._faults:
            self._faults = side.outward.active = side.inward.active = faults
            before, self._halted = self._halted, (bool(faults & side.halting), bool(faults & side.restarting))
            if self._halted != before and not self._job.lockstep:
                self._channel.tell(Note(0, *self._halted))
        for call in self._outward:
            call()
        self._sampled_at = sampled_at = now()
        self._frames_sent += self._wiring.send(self._to_controller)
        self.journal.rows += self._row
        self.journal.rows += self._link_row
        self.journal.numbers["rows"].append(sampled_at)
        return sampled_at

    def _note_answer(self, heard: int, sampled_at: float) -> bool:
        if self._wiring.heard == heard:
            return False
        self.journal.numbers["response_us"].extend((sampled_at, now() - sampled_at))
        return True

    def _unanswered(self, seconds: float) -> RunError:
        return RunError(
            f"No controller answered on {self._wiring.names[0]} in {seconds:.3g} s. Check that it is "
            "running on that bus with the same DBC and bit rate, and that the bus is wired and terminated."
        )
