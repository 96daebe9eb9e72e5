"""How long a user waits: for help, for the first tick, and for an offline run."""

import os
import statistics
import subprocess
import sys
import time
import uuid

import can
import numpy as np

from tests.benchmarks.host_speed import at_full_speed
from tests.tools.tyre.noisy_logs import record, weave, write_log
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.numerics.cache import ANNOUNCEMENT

YAWLINE = sys.executable, "-m", "yawline.tools"
RUN = *YAWLINE, "run", "lane-change-challenging", "--set", "duration=0.1"


def start_offline(folder):
    """Seconds from the command to the line that comes right before the first tick."""
    began = time.perf_counter()
    with subprocess.Popen(RUN, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        (seconds,) = [time.perf_counter() - began for line in process.stderr if line.startswith("Running")]
    return seconds


def start_cosim(folder, environment=None):
    """Seconds from the command to the first frame on the bus, and what it said."""
    channel = uuid.uuid4().hex
    with can.Bus(channel, "yawline") as bus:
        command, began = [*RUN, "--stage", "cosim", "--bus", f"yawline:{channel}"], time.time()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return bus.recv(0).timestamp - began, done.stderr.splitlines()


def test_help(race, figure):
    def call(*command):
        return lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    ours, bare = race(call(*YAWLINE, "--help"), call(sys.executable, "-c", ""), rounds=7)
    figure("yawline --help", ours, "s", at_most=0.3, note=f"Python alone: {bare:.2f} s")


def test_warm_start(tmp_path, figure):
    start_cosim(tmp_path)
    offline = statistics.median(at_full_speed(lambda: start_offline(tmp_path)) for _ in range(3))
    cosim = statistics.median(at_full_speed(lambda: start_cosim(tmp_path)[0]) for _ in range(3))
    figure("warm start to the first tick, offline", offline, "s", at_most=2)
    figure("warm start to the first frame, cosim", cosim, "s", at_most=2)


def test_cold_compile(tmp_path, figure):
    seconds, said = start_cosim(tmp_path, os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert said[0] == ANNOUNCEMENT
    assert ANNOUNCEMENT not in said[1:]
    figure("cold compile to the first frame, cosim", seconds, "s", at_most=60, note="every law and estimator")
    (run,) = (tmp_path / "runs").iterdir()
    last_compiled = max(entry.stat().st_mtime for entry in (tmp_path / "cache").rglob("*.kernel"))
    assert last_compiled <= (run / "run.toml").stat().st_mtime


def test_compiling_once(tmp_path, released, command_cost, figure):
    """The first `make demo` beside the release's, and then what other commands still have to compile."""
    demo, cache = ("run", "lane-change-challenging", "--stage", "cosim", "--set", "duration=0.1"), tmp_path / "ours"
    cold = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    # In this order, a host that speeds up or slows down favours neither.
    rounds = (os.environ, "ours"), (released, "theirs"), (released, "theirs again"), (os.environ, "ours again")
    costs = [
        command_cost(*demo, environment=env | {"NUMBA_CACHE_DIR": str(tmp_path / name)})[:2] for env, name in rounds
    ]
    ours, theirs = np.mean(costs[::3], axis=0), np.mean(costs[1:3], axis=0)
    note = f"{ours[0]:.0f} s against {theirs[0]:.0f} s; in processor time {ours[1]:.0f} s against {theirs[1]:.0f} s"
    figure("first demo, over the release's", ours[0] / theirs[0], "", at_most=1, note=note)

    log = write_log(tmp_path / "log.csv", record("simrod", weave(24.0, 7.0), 11.0)[0])
    for command in (
        ("replay", log, "--vehicle", "simrod", "--overwrite", "--out", "replayed"),
        ("fit", log, "--vehicle", "simrod", "--overwrite", "--out", "car.toml"),
        ("stability", "--vehicle", "simrod", "--overwrite", "--out", "stable"),
        ("export", "c", "--overwrite", "--out", "exported"),
    ):
        stored = set(cache.rglob("*.kernel"))
        first, again = (command_cost(*command, environment=cold) for _ in range(2))
        added = set(cache.rglob("*.kernel")) - stored
        assert ANNOUNCEMENT not in again[2].stderr
        known, new = ({entry.name.partition("-")[0] for entry in entries} for entries in (stored, added))
        assert not [name for name in new if name == "controller_tick" or (name in known and name.endswith("_block"))]
        note = f"{first[1] - again[1]:.1f} s for {len(added)} kernels of its own"
        figure(f"compiling for the first {command[0]}, over the demo's", (first[1] - again[1]) / ours[1], "", note=note)


def test_offline_loop(race, figure):
    run = resolve("lane-change-challenging")
    (seconds,) = at_full_speed(lambda: race(lambda: simulate(run)))
    figure("offline loop, 15-DOF plant and PI", run.duration / seconds, "x real time", at_least=300, note="with set-up")
