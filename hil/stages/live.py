"""The stages on a bus: starting the nodes, recording what they hand over, and ending them."""

import bisect
import contextlib
import secrets
import threading
import time
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

from yawline.dbc.adapters.options import IN_MEMORY
from yawline.dbc.link import parse_bus
from yawline.hil.judging.health import Rig
from yawline.hil.nodes.child_process import STEP_DONE, STOP_SECONDS, Child, start_node, work_of
from yawline.hil.nodes.controller_node import ControllerJob
from yawline.hil.nodes.plant_node import PlantJob
from yawline.hil.nodes.thread_node import ThreadChild, sharing_the_interpreter
from yawline.hil.recording.columns import Signals
from yawline.hil.recording.node_pages import PAGE_SECONDS, PROMPT_PAGE_SECONDS, Page
from yawline.hil.recording.page_readers import BusLog, Rows
from yawline.hil.recording.profiler import Profiler
from yawline.hil.recording.run_folder import BUS_LOG
from yawline.hil.scenario import Run
from yawline.hil.setup.assembly import bus_table, calibration_of, director_of, plant_side_of, routes_of, xcp_of
from yawline.hil.setup.controller_core import last_blocks
from yawline.hil.setup.director import Cue
from yawline.hil.setup.plant_side import first_frames
from yawline.hil.stages.stage import Findings
from yawline.hil.timing.pacing import now
from yawline.hil.timing.statistics import Profile
from yawline.hil.traffic.known import Catalogue, of_routes
from yawline.hil.traffic.watch import BusWatch
from yawline.hil.wiring.ports import LOCAL, plan_buses
from yawline.numerics.cache import STORES_KERNELS
from yawline.numerics.errors import RunError
from yawline.numerics.kernel import Kernel
from yawline.numerics.record import copy_of
from yawline.numerics.settings import Json
from yawline.plant.tick import TICK

POLL_SECONDS = 0.05
HEAD_START = 0.03  # s from the word to start until the first tick, for both nodes to hear it
HUNG_SECONDS = 30.0
REHEARSED_PERIODS = 100


class LiveStage:
    """Call `await_compiled` and `join_buses` before `signals`. `closing` ends the nodes."""

    def __init__(
        self,
        run: Run,
        buses: Sequence[str],
        arm: bool,
        realtime: bool,
        closing: contextlib.ExitStack,
        handled: bool = False,
    ) -> None:
        self._run, self._handled = run, handled
        self.on_frames: Callable[[int, bytes], None] | None = None  # with the period that they passed in
        self.on_cued: Callable[[int], None] = lambda _: None
        self._allowed = 0 if handled and run.lockstep else run.periods
        self._started: float | None = None
        self._arrived = threading.Event()
        self._in_threads = any(parse_bus(name)[0] == "virtual" for name in buses)
        self._closing, realtime = closing, realtime and not self._in_threads
        page_seconds = PROMPT_PAGE_SECONDS if handled and not run.lockstep else PAGE_SECONDS
        self._children: dict[str, Child] = {}
        self._kernels: list[Kernel[..., None]] = []
        if run.stage != "vehicle":
            self._launch("plant", closing)
        if run.stage != "hil" or run.core is not None:
            self._launch("controller", closing)
        private = f"run-{secrets.token_hex(4)}"
        table, shadow = bus_table(run, "controller"), run.stage == "vehicle" and not arm
        plan = plan_buses(buses or [f"{LOCAL}:{private}"], table, run.bus.bitrate, run.bus.data_bitrate, shadow)
        self.bus_names = plan.names
        side_channel = f"{private} side" if "plant" in self._children else None
        if "controller" in self._children:
            calibration = copy_of(calibration_of(run))
            calibration.shadow = shadow
            job = ControllerJob(
                run.core,
                run.cpu,
                run.controller,
                calibration,
                plan,
                realtime,
                follows_frames=side_channel is not None,
                periods=run.periods if side_channel is None else None,
                side_channel=side_channel,
                xcp=xcp_of(run),
                lockstep=run.lockstep,
                page_seconds=page_seconds,
            )
            self._children["controller"].send(job)
            self._kernels += last_blocks(run.core) + job.kernels()
        if side_channel is not None:
            side, script = plant_side_of(run, handled), (director_of(run), handled, page_seconds)
            self._children["plant"].send(
                PlantJob(side, run.periods, plan, side_channel, run.lockstep, realtime, run.stage == "hil", *script)
            )
        self._profiler: Profiler | None = None
        known = of_routes(routes_of(run), outside_ecu="controller" not in self._children)
        self._watch = BusWatch(Catalogue(known, by_bus=True), run.bus.bitrate, run.bus.data_bitrate)

    def await_compiled(self) -> None:
        if not self._run.lockstep:
            self._watch.compile()
        # The controller's process has the most to compile, so it finds its loop and last blocks in the cache.
        for kernel in self._kernels if STORES_KERNELS else ():
            if not kernel.is_compiled:
                kernel.address  # noqa: B018
        self._await_step()

    def join_buses(self) -> None:
        """An emulated ECU on the wall clock first gets frames to rehearse with."""
        run = self._run
        rehearses = run.core == "arm" and not run.lockstep
        self._tell_all(first_frames(plant_side_of(run), REHEARSED_PERIODS) if rehearses else [])
        self._await_step()
        if self._in_threads:
            self._closing.enter_context(sharing_the_interpreter())

    def start(self) -> float:
        """Give the nodes the time of their first tick, unless they have it."""
        if self._started is None:
            self._started = now() + HEAD_START
            self._tell_all(self._started)
        return self._started

    def allow(self, periods: int) -> None:
        """In lockstep, a handled run goes only so far."""
        self._allowed = periods
        self._children["plant"].send(periods)

    def give(self, cue: Cue) -> None:
        """`on_cued` hears when it acted."""
        if "plant" in self._children:
            self._children["plant"].send(cue)
        else:
            self._children["controller"].send(cue.command)

    def glance(self) -> Json:
        return {} if self._profiler is None or self._run.lockstep else self._profiler.glance()

    def signals(self, folder: Path, interrupted: Callable[[], bool]) -> Generator[Signals, None, None]:
        run, children = self._run, self._children
        with contextlib.closing(BusLog(folder / BUS_LOG)) as log:
            start = self.start()
            rows = Rows(bus_table(run, "plant") if "plant" in children else None, run.stage == "hil", start)
            periods = {"plant": TICK, "controller": run.controller.step}
            profiles = {name: Profile(periods[name], child.pid) for name, child in children.items()}
            self._profiler = profiler = Profiler(profiles, self._watch, start)
            leader, last_page, stopped_at = next(iter(children.values())), now(), None
            failure, patience = None, HUNG_SECONDS + (run.plant.timeout if run.plant else 0.0)
            while not all(child.ended for child in children.values()):
                self._pause()
                for name, child in children.items():
                    for page in child.receive():
                        last_page = now() if child is leader else last_page
                        rows.add(name, page)
                        self._pass_on(page, profiler.rows)
                        profiler.add(name, page)
                        log.write(page.trace)
                        if page.trace and not run.lockstep:
                            profiler.add_traffic(page.trace)
                    failure = failure or child.failure
                if self._handled and profiler.rows >= self._allowed:  # it waits for us
                    last_page = now()
                if now() - last_page > patience:
                    failure = failure or RunError(f"The run made no progress for {patience:g} s.")
                if stopped_at is None and (failure or interrupted() or leader.ended):
                    stopped_at = now()
                    for child in children.values():
                        child.stop()
                elif stopped_at is not None and now() - stopped_at > STOP_SECONDS:
                    for child in children.values():
                        child.kill()
                yield rows.take()
        if failure is not None:
            raise RunError(str(failure))
        if not interrupted():
            yield rows.take(all_of_them=True)
        if run.stage == "vehicle" and not profiler.frames.get("controller", {}).get("received"):
            raise RunError(f"No frame of the DBC was heard on {self.bus_names[0]}. Check bus, bit rate, DBC and map.")

    def findings(self) -> Findings:
        if (profiler := self._profiler) is None:
            return Findings()
        found: Json = {"buses": list(self.bus_names), "frames": profiler.frames}
        found |= {"wire": profiler.facts["wire"]} if "wire" in profiler.facts else {}
        shows_mode = self._run.stage != "hil" or profiler.facts.get("shows_mode", True)
        if self._run.lockstep:
            return Findings(found, rig=Rig(shows_mode=shows_mode))
        entries, curves = profiler.results(self.bus_names)
        slipped = next(iter(entries["timing"].values())).get("slipped_s", 0.0)
        shares_host = "controller" not in self._children and parse_bus(self.bus_names[0])[0] in IN_MEMORY
        rig = Rig(True, profiler.stalls(), profiler.stall_seconds(), slipped, shares_host, shows_mode)
        return Findings(found | entries, curves, rig)

    def _launch(self, name: str, closing: contextlib.ExitStack) -> None:
        self._children[name] = ThreadChild(name, work_of(name)) if self._in_threads else start_node(name)
        self._children[name].arrived = self._arrived
        closing.callback(self._children[name].kill)

    def _pause(self) -> None:
        if self._handled:
            self._arrived.wait(POLL_SECONDS)
            self._arrived.clear()
        else:
            time.sleep(POLL_SECONDS)

    def _pass_on(self, page: Page, rows_before: int) -> None:
        if self.on_frames is not None:
            for moment, _, frames in page.trace:
                begun = bisect.bisect(page.numbers.get("rows", ()), moment)
                self.on_frames(rows_before + begun - 1, frames)
        for period in page.numbers.get("cued", ()):
            self.on_cued(int(period))

    def _tell_all(self, message: object) -> None:
        for child in self._children.values():
            child.send(message)

    def _await_step(self) -> None:
        waiting = list(self._children.values())
        while waiting:
            for child in self._children.values():
                if STEP_DONE in child.receive(POLL_SECONDS if child in waiting else 0.0):
                    waiting.remove(child)
                if child.failure is not None or child.ended:
                    raise child.failure or RunError(f"The {child.name} process ended before the run began.")
