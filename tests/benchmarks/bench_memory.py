"""Memory over ten minutes on the wall clock, through to the report."""

import collections
import contextlib
import statistics
import subprocess
import sys
import time

import psutil

RUN = sys.executable, "-m", "yawline.tools", "run", "lane-change-mild", "--stage", "cosim", "--set"
SECONDS = 600


def test_memory_stays_flat(tmp_path, figure):
    subprocess.run([*RUN, "duration=0.1"], cwd=tmp_path, capture_output=True, check=True)  # compiles, if need be
    samples = collections.defaultdict(list)
    with psutil.Popen([*RUN, f"duration={SECONDS}"], cwd=tmp_path, stderr=subprocess.DEVNULL) as command:
        began = time.monotonic()
        while command.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                for process in (command, *command.children()):
                    samples[process.pid].append((time.monotonic() - began, process.memory_info().rss / 1e6))
            time.sleep(0.1)
    assert command.returncode == 0
    assert len(samples) == 3

    def in_minute(minute, series):
        return statistics.median(size for at, size in series if at // 60 == minute)

    growth = max(in_minute(9, series) - in_minute(1, series) for series in samples.values())
    peak = max(size for series in samples.values() for _, size in series)
    figure("memory: most growth of a process, minute 2 to 10", growth, "MB", at_most=5)
    figure("memory: largest process, report included", peak, "MB", at_most=400)
