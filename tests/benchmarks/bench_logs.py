"""The sideslip filter beside filterpy's, replaying long logs, and fitting."""

import subprocess
import sys
import time

import numpy as np
import psutil
from filterpy.kalman import ExtendedKalmanFilter

from tests.benchmarks.host_speed import at_full_speed
from tests.tools.logs.drive import drive, save
from yawline.controller.car import CarModel
from yawline.controller.estimation.ekf import STATES, EkfState, EkfTuning, run_ekf
from yawline.controller.situation import Situation
from yawline.hil.offline import Simulation
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of
from yawline.numerics.kernel import kernel

CALLS = 1000


@kernel
def _steps(tuning: EkfTuning, state: EkfState, car: CarModel, situation: Situation) -> None:
    for _ in range(CALLS):
        run_ekf(tuning, state, car, situation)


def test_an_ekf_step_against_filterpy(race, figure):
    """Ten states and two measurements each. Ours includes its tyre model; filterpy is handed its Jacobians."""
    run = resolve("constant-radius")
    simulation, calibration = Simulation(run), calibration_of(run)
    simulation.advance(2000)
    state = simulation.controller
    ours = _steps.bind(calibration.ekf, state.observer.ekf, calibration.car, state.situation)
    peer, rows, reading = ExtendedKalmanFilter(STATES, 2), np.eye(2, STATES), np.ones((2, 1))
    peer.F *= 0.99

    def theirs():
        for _ in range(CALLS):
            peer.predict()
            peer.update(reading, lambda _: rows, lambda x: rows @ x)

    our_time, their_time = race(ours, theirs)
    assert np.isfinite(state.observer.ekf.x).all()
    note = f"{our_time / CALLS * 1e6:.2f} us, called from compiled code"
    figure("EKF step against filterpy", their_time / our_time, "times faster", at_least=20, note=note)


def replay(log):
    """Seconds and peak megabytes of the whole command."""
    command = [
        sys.executable,
        "-m",
        "yawline.tools",
        "replay",
        log,
        "--vehicle",
        "simrod",
        "--out",
        "out",
        "--overwrite",
    ]
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, cwd=log.parent, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - began, peak / 1e6


def test_replaying_an_hour_and_ten(tmp_path, figure):
    replay(save(tmp_path, drive(10.0)))
    log = save(tmp_path, drive(3600.0))
    hour, _ = at_full_speed(lambda: replay(log))
    (tmp_path / "ten").mkdir()
    long_log = save(tmp_path / "ten", drive(36_000.0))
    (before, _), (ten, megabytes), (after, _) = map(replay, (log, long_log, log))
    figure("replay of an hour of 100 Hz CSV, whole command", hour, "s", at_most=10)
    figure("  ten hours", 2 * ten / (before + after), "times that", at_most=10)
    figure("  ten hours: memory", megabytes, "MB", at_most=1000)


def test_a_fit_against_the_release(data, released, command_cost, figure, tmp_path):
    """A short fit first, so that neither side compiles."""
    log = data / "ferrari-250lm/train.csv"
    (tmp_path / "short.csv").write_text("\n".join(log.read_text().splitlines()[:1500]))
    options = "--vehicle", "ferrari-250lm", "--out", "car.toml", "--overwrite"
    for environment in (None, released):
        command_cost("fit", "short.csv", *options, environment=environment)
    before, theirs, after = (command_cost("fit", log, *options, environment=each) for each in (None, released, None))
    clock, processor = ((before[kind] + after[kind]) / 2 for kind in (0, 1))
    note = f"{clock:.0f} s against {theirs[0]:.0f} s; in processor time {processor:.0f} s against {theirs[1]:.0f} s"
    figure("fit of the Ferrari's 220 s, over the release's", clock / theirs[0], "", at_most=1 / 3, note=note)
