"""The stages on the wall clock, beside the least that C could do, in alternating rounds."""

import shutil
import statistics
import subprocess

import numpy as np

from tests.benchmarks.peer import bare_loops_missed, c_rig_us
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.timing.statistics import time_bare_loop

ROUNDS, SECONDS = 5, 2.0
FAST_ROUNDS, FAST_TICKS = 6, 10_000


def lane_change(**changes):
    return resolve("lane-change-challenging", None, {"stage": "cosim", **changes})


def timing_of(run, folder):
    timing = run_scenario(run, folder, overwrite=True).summary["timing"]
    return timing["plant"], timing["controller"]


def cyclictest_p99_us():
    """None where it is missing, or may not raise its priority."""
    if shutil.which("cyclictest") is None:
        return None
    options = "--priority=40", "--interval=1000", f"--loops={SECONDS * 1000:.0f}", "--histogram=20000"
    done = subprocess.run(["cyclictest", "-q", "-m", "--default-system", *options], capture_output=True, text=True)
    counts = [int(line.split()[1]) for line in done.stdout.splitlines() if line[:1].isdigit()]
    return int(np.searchsorted(np.cumsum(counts), 0.99 * SECONDS * 1000)) if counts else None


def test_wakeup_execution_time_and_latency(tmp_path, figure):
    run, rounds = lane_change(duration=SECONDS), []
    for _ in range(ROUNDS):
        plant, controller = timing_of(run, tmp_path)
        # The response ends when the answer has been read, as the peer's round trip does.
        ours = plant["wakeup_us"]["p99"], controller["exec_us"]["p50"], plant["response_us"]["p50"]
        rounds.append((*ours, time_bare_loop(SECONDS).summary()["wakeup_us"]["p99"], *c_rig_us(run)))
    wakeup, execution, latency, bare, c_execution, round_trip = map(statistics.median, zip(*rounds, strict=True))
    peers = f"bare loop {bare:.1f} us, cyclictest {cyclictest_p99_us() or 'not available'}"
    figure("wake-up lateness, p99", wakeup, "us", at_most=max(1.25 * bare, bare + 20), note=peers)
    for name, ours, theirs in (
        ("controller's execution time, median, over C's", execution, c_execution),
        ("sensor-to-actuator latency, median, over C's round trip", latency, round_trip),
    ):
        figure(name, ours / theirs, "x", at_most=1.3, note=f"{ours:.0f} against {theirs:.0f} us")


def test_a_minute_at_1_khz_with_mpc(tmp_path, figure):
    """On both sides, every period that either loop loses in a stall counts."""
    fast = {"controller.law": "mpc", "controller.step": 0.001, "bus.bitrate": 1_000_000}
    run, ours, bare, own, latencies = lane_change(duration=FAST_TICKS / 1000, **fast), [], [], 0, []
    for _ in range(FAST_ROUNDS):
        plant, controller = timing_of(run, tmp_path)
        assert plant["ticks"] == FAST_TICKS
        ours.append(plant["overruns"] + int(plant["slipped_s"] * 1000) + controller["overruns"])
        own += plant["own_overruns"] + controller["own_overruns"]
        latencies.append(plant["latency_us"]["p99"])
        busy_us = plant["exec_us"]["p50"] + plant["response_us"]["p50"], controller["exec_us"]["p50"]
        bare.append(sum(bare_loops_missed(FAST_TICKS, 0.001, np.array(busy_us) / 1e6)))
    note = f"in the minute {sum(ours)}, {own} of our own making, against {sum(bare)}; rounds {ours} and {bare}"
    figure("1 kHz with MPC: overruns in 10 s, median", statistics.median(ours), "ticks", at_most=max(bare), note=note)
    figure("  sensor-to-actuator latency, p99", statistics.median(latencies), "us", at_most=1000)
