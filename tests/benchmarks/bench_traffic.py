"""The timing report: known harm through a bridge, logs beside python-can's readers, and a full bus."""

import collections
import contextlib
import json
import multiprocessing
import random
import subprocess
import sys
import time
import uuid

import can
import pytest

from tests.hil.bridge import carry
from yawline.hil.local_bus import LocalBus
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.timing.pacer import Pacer
from yawline.hil.timing.pacing import now, real_time
from yawline.tools.traffic.job import Options, time_traffic
from yawline.tools.traffic.sources import LogSource

YAWLINE = sys.executable, "-m", "yawline.tools"
SKIPPED = frozenset(range(20, 290, 3))


def bridge(channel, delay, jitter, lost, stop, ready):
    def harm(n, frames):
        return None if n in lost else (delay + jitter * (n % 2), frames)

    with real_time(True):
        carry(channel, f"{channel}-ecu", harm, stop.is_set, ready.set)


@contextlib.contextmanager
def started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*YAWLINE, *map(str, arguments)], text=True, **pipes) as process:
        try:
            assert any(line.startswith("Listening") for line in process.stdout)
            yield process
        finally:
            process.kill()


def test_known_harm_comes_back(tmp_path, figure):
    channel, spawn = uuid.uuid4().hex, multiprocessing.get_context("spawn")

    def through(delay=0.0, jitter=0.0, lost=()):
        stop, ready = spawn.Event(), spawn.Event()
        process = spawn.Process(target=bridge, args=(channel, delay, jitter, lost, stop, ready), daemon=True)
        process.start()
        assert ready.wait(60)
        run = resolve({"duration": 3.0, "stage": "hil", "start": {"speed": 20.0}})
        summary = run_scenario(run, tmp_path, buses=[f"yawline:{channel}"], overwrite=True).summary
        stop.set()
        process.join()
        return summary

    def undisturbed(**harm):
        """The host's own stalls would count too, so take the run with the fewest missed cycles."""
        return min((through(**harm) for _ in range(3)), key=lambda summary: summary["metrics"]["missed_cycles"])

    with started("ecu", "--bus", f"yawline:{channel}-ecu"):
        healthy = through()
        own = healthy["timing"]["plant"]["latency_us"]["p50"] / 1e3
        figure("bridge: a healthy ECU passes", healthy["verdict"] == "pass", "", at_least=1, note=f"in {own:.2f} ms")
        for delay in (5, 32, 100):
            found = through(delay / 1e3)["timing"]["plant"]["latency_us"]["p50"] / 1e3
            figure(f"  a delay of {delay} ms: error", abs(found - own - delay), "ms", at_most=1)
        found = through(jitter=0.002)["timing"]["controller"]["jitter_us"]["p50"] / 1e3
        figure("  jitter of 2 ms: error", abs(found - 2), "ms", at_most=1)
        for name, lost in (("90 skipped cycles", SKIPPED), ("a freeze of 50 cycles", range(100, 150))):
            missed = undisturbed(lost=lost)["metrics"]["missed_cycles"]
            figure(f"  {name}: error", abs(missed - len(lost)), "cycles", at_most=0)


def frames(count):
    """Fifty messages of 20 ms that jitter."""
    chance = random.Random(0)
    return ((1.7e9 + n * 4e-4 + chance.uniform(0, 1e-4), 0x100 + n % 50, chance.randbytes(8)) for n in range(count))


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf"])
def test_a_log_beside_python_cans_reader(tmp_path, race, figure, suffix):
    path = tmp_path / f"drive{suffix}"
    with can.Logger(path) as log:
        for stamp, can_id, data in frames(200_000):
            log(can.Message(stamp, can_id, False, data=data, channel=0))

    def read():
        with can.LogReader(path) as reader:
            collections.deque(reader, 0)

    ours, theirs = race(lambda: time_traffic(LogSource(path, None), Options()), read, rounds=5)
    figure(f"timing of a {suffix} over python-can reading it", ours / theirs, "x", at_most=1.25, note=f"{ours:.2f} s")


def test_memory_is_flat(tmp_path, figure):
    peaks = []
    for count in (100, 1_000_000, 10_000_000):  # the first compiles
        with (tmp_path / "long.log").open("w") as log:
            log.writelines(f"({stamp:.6f}) can0 {can_id:03X}#{data.hex()}\n" for stamp, can_id, data in frames(count))
        command = [*YAWLINE, "timing", log.name, "--out", tmp_path / str(count)]
        # A child of this process would inherit its peak.
        measured = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
        measured += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        peaks.append(int(subprocess.check_output([sys.executable, "-c", measured, *command]).split()[-1]) / 1e3)
    (tmp_path / "long.log").unlink()
    note = f"{peaks[1]:.0f} and {peaks[2]:.0f} MB"
    figure("timing: memory for 10 million frames over 1 million", peaks[2] / peaks[1], "x", at_most=1.1, note=note)


def test_listening_to_a_full_bus(tmp_path, figure):
    """Frames without data are the most that 1 Mbit/s can carry: 21 in a millisecond."""
    channel, messages = uuid.uuid4().hex, [can.Message(arbitration_id=n, is_extended_id=False) for n in range(21)]
    options = "--bitrate", 1_000_000, "--duration", 7, "--out", tmp_path
    with started("timing", "--bus", f"yawline:{channel}", *options) as listener, LocalBus(channel) as bus:
        pacer, sent, end = Pacer(now(), 0.001, catch_up=1.0), 0, time.monotonic() + 5
        while time.monotonic() < end:
            pacer.wait()
            for message in messages:
                bus.send(message)
            sent += len(messages)
        listener.communicate()
    traffic = json.loads((tmp_path / "summary.json").read_text())["traffic"]
    assert sent - traffic["frames"] == (traffic["lost_by_listener"] or 0)
    figure("listening to a full 1 Mbit/s bus: frames lost", sent - traffic["frames"], "", at_most=0, note=f"of {sent}")
