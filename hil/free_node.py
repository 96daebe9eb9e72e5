"""The controller as a free-standing node, for a rig or a bench that something else runs."""

import contextlib
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import can

from yawline.dbc.adapters.pump import Pump
from yawline.dbc.link import parse_bus
from yawline.dbc.routes import SHORTEST_TIMEOUT, STALE_CYCLES
from yawline.hil.nodes.controller_node import ControllerJob, ControllerNode
from yawline.hil.nodes.interrupts import catching_interrupts
from yawline.hil.recording.node_pages import Page
from yawline.hil.scenario import Run
from yawline.hil.setup.adapters import fit_to_adapters
from yawline.hil.setup.assembly import bus_table, calibration_of, xcp_of
from yawline.hil.setup.controller_core import emulated_ecu
from yawline.hil.timing.pacing import now, real_time
from yawline.hil.timing.statistics import Profile
from yawline.hil.wiring.adapter import NEVER_WAITING
from yawline.hil.wiring.ports import LOCAL, Buses, plan_buses
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json


def serve_controller(
    run: Run,
    buses: Sequence[str],
    *,
    duration: float | None = None,
    flash_file: str | Path | None = None,
    realtime: bool = True,
    on_listening: Callable[[Sequence[str]], None] = lambda _: None,
) -> Json | None:
    """Answer on `buses` with the run's controller and core, for `duration` or until Ctrl-C. Returns its timing.

    The arm core keeps its own time and gives none. With a `flash_file`, it runs what is in that file.
    """
    if not buses:
        raise InputError("--bus: name the bus to answer on, such as yawline:bench or socketcan:can0.")
    if run.core != "arm" and (flash_file is not None or run.cpu is not None):
        raise InputError("--flash and --cpu belong to the emulated ECU. Add --core arm.")
    run = fit_to_adapters(run, buses, "controller")
    run.bus_load()
    plan = plan_buses(buses, bus_table(run, "controller"), run.bus.bitrate, run.bus.data_bitrate)
    if run.core == "arm":
        _serve_emulated(run, plan, Path(flash_file) if flash_file else None, duration or math.inf, on_listening)
        return None
    # Another DBC's cycle times may be missing or wrong, and would then set the controller's rate.
    follows_frames = run.bus.dbc is None and run.bus.map is None
    periods = None if duration is None else max(round(duration / run.controller.step), 1)
    job = ControllerJob(
        run.core, None, run.controller, calibration_of(run), plan, realtime, follows_frames, periods, xcp=xcp_of(run)
    )
    core, profile = job.build_core(), Profile(run.controller.step, os.getpid())

    def tally(page: Page) -> None:
        profile.add_ticks(*page.ticks(start))
        profile.facts |= page.facts

    with catching_interrupts() as interrupted, contextlib.ExitStack() as closing:
        node = ControllerNode(job, core, tally, interrupted, closing)
        start = now()
        on_listening(plan.names)
        with real_time(realtime) as node.journal.facts["realtime"]:
            node.run_on_the_clock(now())
    return profile.summary()


def _serve_emulated(
    run: Run, plan: Buses, flash_file: Path | None, duration: float, on_listening: Callable[[Sequence[str]], None]
) -> None:
    from yawline.firmware_bridge.emulator.ecu import Ecu

    ecu = (
        Ecu(run.cpu, flash_file)
        if flash_file
        else emulated_ecu(run.cpu, run.controller, calibration_of(run), xcp_of(run))
    )
    with catching_interrupts() as interrupted, contextlib.ExitStack() as closing:
        buses = zip(plan.names, plan.open(closing), strict=True)
        opened = [_never_waiting(name, bus, run.controller.step, closing) for name, bus in buses]
        on_listening(plan.names)
        end = now() + duration
        ecu.serve(opened, lambda: interrupted() or now() > end)


def _never_waiting(name: str, bus: can.BusABC, step: float, closing: contextlib.ExitStack) -> can.BusABC | Pump:
    """No `Adapter`, which would end the node when its frames are refused: an ECU outlasts its tester."""
    if parse_bus(name)[0] in (LOCAL, *NEVER_WAITING):
        return bus
    pump = closing.enter_context(contextlib.closing(Pump(bus)))
    pump.max_wait = max(STALE_CYCLES * step, SHORTEST_TIMEOUT)
    return pump
