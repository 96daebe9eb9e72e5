"""The controller as a node on a bus: in lockstep, following the sensors' frames, or by its own clock."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from yawline.controller.design.calibrate import Tuning
from yawline.controller.tick import Calibration
from yawline.controller.xcp.catalogue import LARGEST_STANDARD_ID, Catalogue
from yawline.dbc.frames import Mailbox
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.hil.native.host import Bridge, Calls, system_function
from yawline.hil.nodes.child_process import Parent
from yawline.hil.nodes.controller_loop import (
    GRACE,
    ControllerLoop,
    await_frames,
    await_own_time,
    run_controller,
    tick_once,
)
from yawline.hil.nodes.side_channel import Note, SideChannel
from yawline.hil.recording.journal import Journal
from yawline.hil.recording.node_pages import PAGE_SECONDS, Page
from yawline.hil.setup.controller_core import Core, load_stored_blocks
from yawline.hil.timing.pacer import await_deadline, pace_from
from yawline.hil.timing.pacing import SPIN, now, real_time
from yawline.hil.wiring.ports import LOCAL, Buses, Wiring, closing_key
from yawline.hil.wiring.wires import NONE
from yawline.numerics.kernel import Kernel
from yawline.numerics.record import address_of, bytes_of, copy_of

COLD_AFTER = 0.004  # s of sleep, after which a tick finds little of itself in the processor's caches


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
    page_seconds: float = PAGE_SECONDS

    def build_core(self) -> Core:
        """With its loop, since nothing may compile once a node is on the bus."""
        core = Core(self.core, self.cpu, self.tuning, copy_of(self.calibration), self.xcp)
        for kernel in self.kernels():
            kernel.address  # noqa: B018
        return core

    def kernels(self) -> list[Kernel[..., None]]:
        waiting: list[Kernel[..., None]] = [await_frames] if self.ticks_on_frames else [await_own_time, await_deadline]
        return [tick_once, *(() if self.lockstep else (run_controller, *waiting)), *reversed(self.buses.kernels())]

    @property
    def ticks_on_frames(self) -> bool:
        return self.follows_frames and closing_key(self.calibration.bus) != NONE


def serve(parent: Parent) -> None:
    """Compile, join the buses, and run, each when the parent says so."""
    load_stored_blocks()  # while the parent is still preparing the job
    job: ControllerJob = parent.receive()
    core = job.build_core()
    core.rehearse(parent.step_done())
    with contextlib.ExitStack() as closing:
        node = ControllerNode(job, core, parent.send, lambda: parent.stopping, closing)
        parent.on_news = node.call
        if job.xcp is not None and job.side_channel is None:
            node.next_command = lambda: parent.receive() if parent.has_message() else None
        if job.lockstep:
            parent.step_done()
            node.run_in_lockstep(parent.flush)
        else:
            with real_time(job.realtime) as node.journal.facts["realtime"]:
                node.run_on_the_clock(start=parent.step_done())


class ControllerNode:
    """`stopping` is asked with every page, and after a `call`."""

    def __init__(
        self,
        job: ControllerJob,
        core: Core,
        hand_over: Callable[[Page], None],
        stopping: Callable[[], bool],
        closing: contextlib.ExitStack,
    ) -> None:
        self._job, self._core, self._stopping, self._hand_over = job, core, stopping, hand_over
        self._wiring = wiring = Wiring(job.buses, job.calibration.bus, closing, traced=job.side_channel is None)
        if job.xcp is not None:
            wiring.take_commands(job.xcp.request_id, job.xcp.request_id > LARGEST_STANDARD_ID)
        self._host, bridge = wiring.bridge.host, wiring.bridge
        self._loop = loop = _loop_around(core, bridge)
        loop.periods, loop.attend = -1 if job.periods is None else job.periods, bridge.callback(self._attend)
        self._channel = None if job.side_channel is None else SideChannel(job.side_channel, closing)
        if self._channel is not None:
            loop.side_channel = bridge.address(
                wiring.line_to(f"{LOCAL}:{job.side_channel}", self._channel.bus, closing)
            )
        self.next_command: Callable[[], bytes | None] = lambda: None  # in a car, where no plant can send it
        self.journal = Journal(self._pass_on, wiring, job.tuning.step, job.page_seconds)
        self.journal.facts["blocks"] = list(core.blocks)
        self._records = wiring.wires, self.journal.book, loop
        closing.callback(self.journal.close, None if core.state is None else core.state.port)

    def call(self) -> None:
        """From any thread."""
        self._host.called = True

    def run_in_lockstep(self, flush: Callable[[], None]) -> None:
        assert self._channel is not None
        loop, wires = self._loop, self._wiring.wires
        pace, tick = loop.pace, self._wiring.bridge.bind(tick_once, *self._records)
        while not (note := self._channel.await_turn(self._wiring, self._stopping)).ended:
            loop.note = note
            pace.due = pace.woke = now()
            tick()
            self._channel.tell(Note(frames=wires.sent))
            self.journal.turn_in_lockstep(note.pausing)
            flush()

    def run_on_the_clock(self, start: float) -> None:
        loop, step, run = self._loop, self._job.tuning.step, self._wiring.bridge.bind(run_controller, *self._records)
        self._wiring.get_ready(step)
        if self._job.ticks_on_frames:
            loop.wait, loop.pace = await_frames.address, pace_from(start, step, catch_up=step)
            loop.pace.deadline += GRACE * step
            # On a core of its own, it polls around the time that frames are expected, which spares it being woken.
            loop.expected, loop.alert = start, SPIN if self.journal.facts["realtime"]["pinned"] else 0.0
            if loop.alert and step >= COLD_AFTER and self._core.state is not None:
                loop.warm_up, loop.alert = _warm_up(self._core, self._wiring.bridge, loop.last_inbox), 2 * SPIN
            self.journal.counts = lambda: {"timeouts": int(loop.timeouts), "skipped": int(loop.skipped)}
        else:
            loop.wait, loop.await_deadline = await_own_time.address, await_deadline.address
            # Beside a plant, half a period is the furthest from both its sending and its latching.
            loop.pace = pace_from(start + GRACE * step * (self._channel is not None), step, catch_up=step)
            self.journal.counts = lambda: {
                "slipped_s": round(float(loop.pace.slipped), 6),
                "skipped": int(loop.skipped),
            }
        run()

    def _attend(self) -> None:
        self._host.called = False
        self._host.stopping = self._stopping()
        if (command := self.next_command()) is not None:
            self._wiring.give_command(command)
            self.journal.cued.append(self._loop.ticks)
            self.call()  # another may wait

    def _pass_on(self, page: Page) -> None:
        self._hand_over(page)
        if self._stopping():
            self._host.stopping = True


def _loop_around(core: Core, bridge: Bridge) -> ControllerLoop:
    loop = ControllerLoop(tick=tick_once.address, restart=bridge.callback(core.restart))
    loop.inbox, loop.outbox, loop.last_inbox = map(bridge.address, (core.inbox, core.outbox, Mailbox()))
    loop.blocks = bridge.calls(core.calls.get(name) or (bridge.callback(b), ()) for name, b in core.blocks.items())
    loop.take_command = bridge.calls(call for name, call in core.calls.items() if name not in core.blocks)
    if core.state is not None:
        loop.row, loop.row_bytes = address_of(core.state.log), len(bytes_of(core.state.log))
    return loop


def _warm_up(core: Core, bridge: Bridge, inbox: int) -> Calls:
    """On cold caches a tick takes ten times as long. A copy of the state, one tick behind, brings it all back."""
    state, outbox, copy = copy_of(core.state), Mailbox(), system_function("memmove")
    blocks = [
        (at, (records[0], state, inbox, outbox)) for at, records in core.calls.values() if records[1] is core.state
    ]
    pairs = (state, core.state), (outbox, core.outbox)
    return bridge.calls([*blocks, *((copy, (own, real, len(bytes_of(own)))) for own, real in pairs)])
