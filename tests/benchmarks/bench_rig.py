"""The handle on the rig: a script's speed offline, and what it costs the plant on the wall clock."""

import re
import statistics
import subprocess
import sys
import time

import psutil
import pytest

from tests.benchmarks.host_speed import at_full_speed
from tests.tools.test_pytest_plugin import SUITE
from yawline.hil.rig import Rig
from yawline.hil.scenario import resolve
from yawline.hil.timing.statistics import time_bare_loop

CRUISE = {"duration": 1.0, "start": {"speed": 20.0}}


def test_a_script_that_waits_on_conditions(tmp_path, figure):
    def speed_up_and_slow_down():
        began, simulated = time.perf_counter(), rig.time
        rig.drive(25, acceleration=1.0)
        rig.wait_until(lambda s: s.vx > 24.9 and s.mode == 1, 20)
        rig.drive(20, acceleration=1.0)
        rig.wait_until(lambda s: s.vx < 20.1 and s.mode == 1, 20)
        return (rig.time - simulated) / (time.perf_counter() - began)

    with Rig(resolve(CRUISE), tmp_path) as rig:
        speed = at_full_speed(lambda: statistics.median(speed_up_and_slow_down() for _ in range(15)))
    figure("a script that waits on conditions, offline", speed, "x real time", at_least=100)


@pytest.mark.parametrize("stage", [{"stage": "offline"}, {"stage": "cosim", "lockstep": True}])
def test_an_open_ended_run_has_flat_memory(tmp_path, figure, stage):
    sizes = []
    with Rig(resolve(CRUISE | stage), tmp_path) as rig:
        for _ in range(2):
            for second in range(200):
                rig.steer(second % 3 - 1)
                rig.advance(1)
            sizes.append(sum(p.memory_info().rss for p in (psutil.Process(), *psutil.Process().children())) / 1e6)
    figure(f"  growth of memory from 200 to 400 s, {stage['stage']}", sizes[1] - sizes[0], "MB", at_most=5)


def test_a_sleeping_script_costs_the_plant_no_tick(tmp_path, figure):
    with Rig(resolve(CRUISE | {"stage": "cosim"}), tmp_path) as rig:
        for angle in (5, -5, 5, -5, 0):
            rig.steer(angle)
            time.sleep(2)
    plant, rows = rig.result.summary["timing"]["plant"], round(rig.result.summary["simulated_s"] * 100)
    assert plant["ticks"] >= 10 * rows >= 9_000
    note = f"of {plant['ticks']}; with the host's {plant['overruns']}, an empty loop {time_bare_loop(10).overruns}"
    figure("a sleeping script: plant's overruns of our own making", plant["own_overruns"], "", at_most=0, note=note)


def test_the_acceptance_suite_on_the_wall_clock(tmp_path, figure):
    for options in ("cosim", "cosim --rig-bus virtual:bench", "hil --rig-core arm"):
        command = [sys.executable, "-m", "pytest", "-q", SUITE, "--rig-out", tmp_path, "--rig-stage", *options.split()]
        said = subprocess.run(command, capture_output=True, text=True).stdout
        print(said)
        passed = sum(map(int, re.findall(r"(\d+) passed", said.splitlines()[-1])))
        figure(f"acceptance suite, {options}: passed", passed, "of 10", at_least=10)
