"""The controller as a node on a bus: in lockstep, following the sensors' frames, or by its own clock."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from yawline.controller.design.calibrate import Tuning
from yawline.controller.tick import Calibration
from yawline.controller.xcp.catalogue import LARGEST_STANDARD_ID, Catalogue
from yawline.dbc.link import Post
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.hil.bus.ports import Buses, Wiring
from yawline.hil.nodes.child_process import Parent
from yawline.hil.nodes.side_channel import Note, SideChannel
from yawline.hil.recording.node_pages import PAGE_SECONDS, Journal, Page
from yawline.hil.setup.controller_core import Core, load_stored_blocks
from yawline.hil.timing.pacing import SPIN, Pacer, now, real_time
from yawline.numerics.record import bytes_of, copy_of

GRACE = 0.5  # periods that a tick waits for frames that are late


@dataclass(frozen=True)
class ControllerJob:
    core: str | None
    cpu: Cpu | None
    tuning: Tuning
    calibration: Calibration
    buses: Buses
    realtime: bool
    follows_frames: bool  # the sensors keep to the controller's period
    periods: int | None = None  # without a plant to say when the run ends
    side_channel: str | None = None
    xcp: Catalogue | None = None
    lockstep: bool = False
    may_halt: bool = False  # a fault may keep it from ticking
    page_seconds: float = PAGE_SECONDS

    def build_core(self) -> Core:
        return Core(self.core, self.cpu, self.tuning, copy_of(self.calibration), self.xcp)


def serve(parent: Parent) -> None:
    """Compile, join the buses, and run, each when the parent says so."""
    load_stored_blocks()  # while the parent is still preparing the job
    job: ControllerJob = parent.receive()
    core = job.build_core()
    core.rehearse(parent.step_done())
    with contextlib.ExitStack() as closing:
        node = ControllerNode(job, core, parent.send, lambda: parent.stopping, closing)
        if job.xcp is not None and job.side_channel is None:
            node.next_command = lambda: parent.receive() if parent.has_message() else None
        if job.lockstep:
            parent.step_done()
            node.run_in_lockstep(parent.flush)
        else:
            with real_time(job.realtime) as node.journal.facts["realtime"]:
                node.run_on_the_clock(start=parent.step_done())


class ControllerNode:
    def __init__(
        self,
        job: ControllerJob,
        core: Core,
        hand_over: Callable[[Page], None],
        stopping: Callable[[], bool],
        closing: contextlib.ExitStack,
    ) -> None:
        self._job, self._core, self._stopping = job, core, stopping
        self._inbox, self._outbox = Post(core.inbox), Post(core.outbox)
        self._blocks = tuple(core.blocks.values())
        self._row = b"" if core.state is None else bytes_of(core.state.log).data
        self._wiring = Wiring(job.buses, job.calibration.bus, closing)
        if job.xcp is not None:
            self._wiring.take_commands(job.xcp.request_id, job.xcp.request_id > LARGEST_STANDARD_ID)
        self._channel = None if job.side_channel is None else SideChannel(job.side_channel, closing)
        self.next_command: Callable[[], bytes | None] = lambda: None  # in a car, where no plant can send it
        self._note = Note()
        self._frames_sent = 0
        self._in_reset = False
        self.journal = Journal(hand_over, self._wiring, job.tuning.step, self._channel is None, job.page_seconds)
        self.journal.facts["blocks"] = list(core.blocks)
        closing.callback(self.journal.close, None if core.state is None else core.state.port)

    def run_in_lockstep(self, flush: Callable[[], None]) -> None:
        assert self._channel is not None
        while not (note := self._channel.await_turn(self._wiring, self._stopping)).ended:
            self._note = note
            self._tick(now(), now())
            self._channel.tell(Note(self._frames_sent))
            self.journal.turn_if_full(note.pausing)
            flush()

    def run_on_the_clock(self, start: float) -> None:
        self._wiring.get_ready(self._job.tuning.step)
        if self._job.follows_frames and self._wiring.closing_frame is not None:
            self._follow_frames(start)
        else:
            self._keep_own_time(start)

    def _follow_frames(self, start: float) -> None:
        """Tick as soon as a period's frames are in. Without them, tick a little later than they were due."""
        wiring, closings, step = self._wiring, self._wiring.closings, self._job.tuning.step
        deadline, ticks = start + GRACE * step, 0
        self.journal.facts |= {"timeouts": 0, "skipped": 0}
        # On a core of its own, it polls around the time that frames are expected, which spares it being woken.
        expected, alert = start, SPIN if self.journal.facts["realtime"]["pinned"] else 0.0
        while ticks != self._job.periods and not self._stopping():
            while not closings and (pause := deadline - now()) > 0.0:
                early = expected - now()
                wiring.listen(max(early - alert, 0.0) if early > -alert else pause)
            if not closings or now() > deadline:
                wiring.listen()
            woke = now()
            if (not closings or self._job.may_halt) and self._has_ended():
                return
            # After a stall the newest frames are fresh, but the tick has been due since the oldest.
            due = min(max(closings[0], min(start, woke)), deadline) if closings else deadline
            self.journal.facts["skipped"] += int((woke - due) / step)
            self._tick(due, woke)
            ticks += 1
            if closings:
                expected = closings[-1] + step
                deadline = max(expected + GRACE * step, now() + GRACE * step)
                closings.clear()
            else:
                self.journal.facts["timeouts"] += 1
                deadline = max(deadline + step, now() + GRACE * step)
            self.journal.turn_if_full()

    def _keep_own_time(self, start: float) -> None:
        step = self._job.tuning.step
        # Beside a plant, half a period is the furthest from both its sending and its latching.
        pacer, ticks = Pacer(start + GRACE * step * (self._channel is not None), step, catch_up=step), 0
        while ticks != self._job.periods and not self._stopping():
            due, woke = pacer.wait()
            if self._has_ended():
                return
            self._wiring.listen()
            if (command := self.next_command()) is not None:
                self._wiring.command = command
                self.journal.numbers["cued"].append(ticks)
            self._tick(due, woke)
            ticks += 1
            self.journal.facts |= {"slipped_s": round(pacer.slipped, 6), "skipped": int(pacer.slipped / step)}
            self.journal.turn_if_full()

    def _has_ended(self) -> bool:
        while self._channel is not None and (note := self._channel.hear()) is not None:
            self._note = note
        return self._note.ended

    def _tick(self, due: float, woke: float) -> None:
        wiring, numbers, note = self._wiring, self.journal.numbers, self._note
        if note.in_reset and not self._in_reset:
            self._core.restart()
        self._in_reset = note.in_reset
        if note.halted:
            wiring.discard()
        else:
            commanded, oldest = bool(wiring.command), wiring.deliver(self._inbox)
            if commanded:
                self._core.take_command()
            marks = [now()]
            for block in self._blocks:
                block()
                marks.append(now())
            self._frames_sent += wiring.send(self._outbox)
            self.journal.note_tick(due, woke)
            numbers["blocks"].extend(marks)
            if oldest is not None:
                numbers["frame_age_us"].extend((woke, marks[0] - oldest))
        self.journal.rows += self._row
        numbers["rows"].append(due if self._channel is None else woke)
