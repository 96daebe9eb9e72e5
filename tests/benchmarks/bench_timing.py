"""The stages on the wall clock, each beside a loop that does nothing, in alternating runs."""

import shutil
import statistics
import subprocess

import can
import numpy as np
import psutil

from tests.benchmarks.echo import echo_latency_us
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.timing.statistics import time_bare_loop

ROUNDS, SECONDS = 3, 3.0


def cosim(folder, **changes):
    run = resolve("lane-change-challenging", None, {"stage": "cosim", **changes})
    return run_scenario(run, folder, overwrite=True).summary


def cyclictest_p99_us():
    """None where it is missing, or may not raise its priority."""
    if shutil.which("cyclictest") is None:
        return None
    options = "--priority=40", "--interval=1000", f"--loops={SECONDS * 1000:.0f}", "--histogram=20000"
    done = subprocess.run(["cyclictest", "-q", "-m", "--default-system", *options], capture_output=True, text=True)
    counts = [int(line.split()[1]) for line in done.stdout.splitlines() if line[:1].isdigit()]
    return int(np.searchsorted(np.cumsum(counts), 0.99 * SECONDS * 1000)) if counts else None


def period_frames(folder):
    """The frames that the plant sent, and those that came back."""
    with can.BLFReader(folder / "bus.blf") as log:
        frames = list({frame.arbitration_id: frame for frame in log}.values())
    return [frame for frame in frames if not frame.is_rx], [frame for frame in frames if frame.is_rx]


def test_wakeup_and_latency(tmp_path, figure):
    rounds = []
    for _ in range(ROUNDS):
        timing = cosim(tmp_path, duration=SECONDS)["timing"]
        echo = *period_frames(tmp_path), 0.01, 150
        rounds.append(
            (
                timing["plant"]["wakeup_us"]["p99"],
                time_bare_loop(SECONDS).summary()["wakeup_us"]["p99"],
                timing["plant"]["response_us"]["p50"],  # until it is read, as the echo's is
                echo_latency_us(*echo, packed=False),
                echo_latency_us(*echo, packed=True),
            )
        )
    wakeup, bare, latency, echo, packed_echo = map(statistics.median, zip(*rounds, strict=True))
    peers = f"bare loop {bare:.1f} us, cyclictest {cyclictest_p99_us() or 'not available'}"
    figure("wake-up lateness, p99", wakeup, "us", at_most=max(1.25 * bare, bare + 20), note=peers)
    figure("sensor-to-actuator latency, median", latency, "us")
    figure("  against an echo through python-can", latency / echo, "x", at_most=2, note=f"{echo:.0f} us")
    figure("  against an echo of one datagram", latency / packed_echo, "x", at_most=2, note=f"{packed_echo:.0f} us")


def stolen():
    return getattr(psutil.cpu_times(), "steal", 0.0)


def test_a_minute_at_1_khz_with_mpc(tmp_path, figure):
    fast = {"controller.law": "mpc", "controller.step": 0.001, "bus.bitrate": 1_000_000, "duration": 60.0}
    before = stolen()
    timing = cosim(tmp_path, **fast)["timing"]
    assert timing["plant"]["ticks"] == 60_000
    own, missed = (sum(process[key] for process in timing.values()) for key in ("own_overruns", "overruns"))
    note = f"{missed} in all, while a hypervisor took {stolen() - before:.2f} s of the processors"
    figure("1 kHz with MPC for 60 s: overruns of our own making", own, "ticks", at_most=0, note=note)
    figure("  sensor-to-actuator latency, p99", timing["plant"]["latency_us"]["p99"], "us", at_most=1000)
