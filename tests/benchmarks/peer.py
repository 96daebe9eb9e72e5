"""peer.c's loops, each on a thread with the priority and the core that a node would get."""

import concurrent.futures
import ctypes
import functools
import socket
from pathlib import Path

import numpy as np

from yawline.controller.tick import ControllerState
from yawline.dbc.frames import Mailbox
from yawline.dbc.link import FRAME_BYTES
from yawline.firmware_bridge.export.c_core import c_tick_address
from yawline.firmware_bridge.toolchain.host_compiler import shared_library
from yawline.hil.offline import Simulation
from yawline.hil.setup.assembly import calibration_of
from yawline.hil.timing.pacing import real_time
from yawline.numerics.record import address_of, dtype_of


@functools.cache
def library():
    with shared_library({"peer.c": Path(__file__).with_suffix(".c").read_text()}) as path:
        return ctypes.CDLL(str(path))


def side_by_side(*calls):
    """Each is a function's name and its arguments."""

    def run(function, *arguments):
        with real_time(True):
            return function(*((ctypes.c_double if isinstance(a, float) else ctypes.c_int64)(a) for a in arguments))

    with concurrent.futures.ThreadPoolExecutor(len(calls)) as pool:
        running = [pool.submit(run, getattr(library(), name), *arguments) for name, *arguments in calls]
        return [each.result() for each in running]


def c_rig_us(run):
    """Medians of the execution time and the round trip, with the exported tick on the frames of this run."""
    simulation, sent = Simulation(run, handled=True), []
    for _ in range(run.periods):
        simulation.step(1, sent.append)
    size = dtype_of(Mailbox).itemsize
    boxes = (np.int64(len(frames) // FRAME_BYTES).tobytes() + frames for frames in sent[::2])
    mailboxes = np.frombuffer(b"".join(box.ljust(size, b"\0") for box in boxes), np.uint8)
    records, reply = (calibration_of(run), ControllerState(), Mailbox(), Mailbox()), Mailbox()
    took, sizes = np.ones((2, run.periods)), (run.periods, FRAME_BYTES, size)
    with socket.socket(type=socket.SOCK_DGRAM) as plant, socket.socket(type=socket.SOCK_DGRAM) as controller:
        for end in (plant, controller):
            end.bind(("127.0.0.1", 0))
        plant.connect(controller.getsockname())
        controller.connect(plant.getsockname())
        asking = run.controller.step, mailboxes.ctypes.data, address_of(reply), took[1].ctypes.data
        side_by_side(
            ("answer", controller.fileno(), *sizes, c_tick_address(), *map(address_of, records), took[0].ctypes.data),
            ("ask", plant.fileno(), *sizes, *asking),
        )
    assert records[1].log.tobytes() == simulation.controller.log.tobytes(), "the peer did other work"
    return np.median(took, axis=1) * 1e6


def bare_loops_missed(periods, step, busy):
    """For each of two loops that are `busy` for so long in a period."""
    return side_by_side(*(("idle", periods, step, float(seconds)) for seconds in busy))
