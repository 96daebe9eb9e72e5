"""The stages on a bus, with real processes. Nothing here depends on a deadline being met."""

import concurrent.futures
import json
import os
import re
import signal
import threading
import time

import can
import numpy as np
import psutil
import pytest

from tests.hil.bridge import carry
from yawline.dbc.frames import Frame
from yawline.dbc.link import Post
from yawline.hil.local_bus import LocalBus
from yawline.hil.offline import simulate
from yawline.hil.run import Watcher, run_scenario
from yawline.hil.scenario import resolve, resolve_drive
from yawline.hil.setup.assembly import plant_side_of
from yawline.hil.setup.plant_side import first_frames
from yawline.hil.signals_file import read_signals
from yawline.numerics.errors import InputError, RunError
from yawline.numerics.record import dtype_of
from yawline.plant.tick import plant_tick

SWERVE = {"duration": 2.0, "driver.steering.start": 0.5, "driver.speed.start": 0.0}
BRAKE_REQUEST, INERTIAL = 0x100, 0x110
FAULTS = [
    {"part": "bus", "kind": "loss", "value": 0.2, "start": 0.6, "duration": 0.1},
    {"part": "bus", "kind": "delay", "value": 0.02, "start": 0.7, "duration": 0.1},
    {"part": "bus", "kind": "jitter", "value": 0.02, "start": 0.8, "duration": 0.1},
    {"part": "bus", "kind": "reorder", "start": 0.9, "duration": 0.1},
    {"part": "bus", "kind": "duplicate", "start": 1.0, "duration": 0.1},
    {"part": "sensor", "kind": "bias", "target": "ay", "value": 0.3, "when": {"signal": "ay", "above": 2.0}},
    {"part": "actuator", "kind": "weak", "target": "brake_fr", "start": 1.0},
    {"part": "controller", "kind": "overrun", "start": 1.1, "duration": 0.02},
    {"part": "bus", "kind": "repeat", "target": "Inertial", "start": 1.2, "duration": 0.02},
    {"part": "bus", "kind": "corrupt", "value": 0.3, "start": 1.3, "duration": 0.05},
    {"part": "bus", "kind": "flood", "value": 0.9, "start": 1.4, "duration": 0.1},
    {"part": "bus", "kind": "silent", "target": "plant", "start": 1.55, "duration": 0.1},
    {"part": "controller", "kind": "restart", "start": 1.8},
]


def swerve(**changes):
    return resolve("lane-change-challenging", None, SWERVE | changes)


def nodes(parent=None):
    """A run's processes, by name."""
    found = {child: child.cmdline()[-1] for child in (parent or psutil.Process()).children() if child.cmdline()}
    return {name: child for child, work in found.items() for name in ("plant", "controller") if f"{name}_node" in work}


def logged(folder):
    with can.BLFReader(folder / "bus.blf") as frames:
        return list(frames)


def heard_on(bus):
    return list(iter(lambda: bus.recv(0), None))


class Once(Watcher):
    """Does something when the first rows are in."""

    def __init__(self, action):
        self._actions = [action]

    def advanced(self, rows):
        if self._actions:
            self._actions.pop()()


def test_two_lockstep_runs_at_once_each_equal_offline_byte_for_byte(tmp_path):
    cases = {"clean": {}, "faulty": {"faults": FAULTS, "seed": 7}}
    with concurrent.futures.ThreadPoolExecutor() as pool:
        runs = {name: swerve(stage="cosim", lockstep=True, **changes) for name, changes in cases.items()}
        live = {name: pool.submit(run_scenario, run, tmp_path / name) for name, run in runs.items()}
    for name, changes in cases.items():
        offline = run_scenario(swerve(**changes), tmp_path / f"{name} offline")
        assert (tmp_path / name / "signals.csv").read_bytes() == (offline.folder / "signals.csv").read_bytes()
        assert live[name].result().summary["faults"] == offline.summary["faults"]
        assert "timing" not in live[name].result().summary
    assert np.abs(read_signals(tmp_path / "clean/signals.csv")["mz_demand"]).max() > 100
    assert all(event["start"] is not None for event in offline.summary["faults"])
    assert sum(frame.arbitration_id == BRAKE_REQUEST for frame in logged(tmp_path / "clean")) == 200


def test_on_the_wall_clock_it_equals_offline_or_reports_a_missed_deadline(tmp_path, channel):
    run = swerve(stage="cosim", faults=FAULTS[:7])
    with can.Bus(channel, "yawline") as onlooker:
        timing = run_scenario(run, tmp_path, buses=[f"yawline:{channel}"]).summary["timing"]
        assert {BRAKE_REQUEST, INERTIAL} <= {frame.arbitration_id for frame in heard_on(onlooker)}
    plant, controller = timing["plant"], timing["controller"]
    assert len({plant["pid"], controller["pid"], os.getpid()}) == 3
    assert plant["ticks"] == 2000
    for process in (plant, controller):
        for figures in (process["wakeup_us"], process["exec_us"]):
            assert 0 <= figures["p50"] <= figures["p99"] <= figures["p999"] <= figures["max"]
    error = np.degrees(np.abs(read_signals(tmp_path / "signals.csv")["beta"] - simulate(run)["beta"]).max())
    # A plant that is less than half a period late changes nothing.
    plant_was_late = plant["overruns"] > 0 and plant["wakeup_us"]["max"] + plant["exec_us"]["max"] > 4000
    assert error < 0.01 or controller["overruns"] > 0 or plant_was_late


def test_a_stalled_process_shows_as_missed_deadlines_and_a_restart_as_a_fault(tmp_path):
    def stall():
        for process in nodes().values():
            process.suspend()
            time.sleep(0.2)
            process.resume()

    run = swerve(stage="cosim", faults=[{"part": "controller", "kind": "restart", "start": 1.8, "duration": 0.1}])
    summary = run_scenario(run, tmp_path, watcher=Once(stall)).summary
    assert summary["timing"]["controller"]["overruns"] >= 10
    assert summary["timing"]["plant"]["overruns"] >= 1
    assert summary["timing"]["plant"]["slipped_s"] > 0.15
    assert summary["faults"][0]["mode"] in ("init", "off")
    assert summary["simulated_s"] == 2.0
    assert "Missed deadlines" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("victim", "lockstep"), [("plant", True), ("controller", False)])
def test_the_death_of_a_process_ends_the_run_and_keeps_its_data(tmp_path, victim, lockstep):
    run = swerve(stage="cosim", lockstep=lockstep, duration=600.0)
    with pytest.raises(RunError, match=f"The {victim} process .* was killed by signal 9"):
        run_scenario(run, tmp_path, watcher=Once(lambda: nodes()[victim].kill()))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert not nodes()
    assert summary["verdict"] == "fail"
    assert victim in summary["stopped"]
    assert len(read_signals(tmp_path / "signals.csv")) == round(summary["simulated_s"] * 100) > 0
    assert logged(tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_ending_the_command_leaves_no_process_and_keeps_the_data(tmp_path, launch, number):
    options = "--stage", "cosim", "--set", "duration=600", "--out", "out"
    command = launch("run", "lane-change-mild", *options, until="Running")
    children, signals = list(nodes(command).values()), tmp_path / "out/signals.csv"
    while not signals.exists() or signals.read_bytes().count(b"\n") < 80:
        assert command.poll() is None
        time.sleep(0.05)
    os.killpg(command.pid, number)
    said = command.communicate()[0]
    if number == signal.SIGINT:
        assert command.returncode == 3
        assert "Interrupted." in said
        assert (tmp_path / "out/report.html").exists()
    assert len(children) == 2
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=5)[1])
    assert len(read_signals(signals)) >= 79
    assert logged(tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["stopped"]


def test_the_plant_alone_drives_with_a_free_standing_ecu_and_times_its_answers(tmp_path, launch, channel):
    bus = f"yawline:{channel}"
    ecu = launch("ecu", "--bus", bus, until="Listening")
    summary = run_scenario(
        swerve(stage="hil", **{"driver.steering.start": 1.0, "road.mu": 0.5}), tmp_path / "out", buses=[bus]
    ).summary
    ecu.send_signal(signal.SIGINT)
    assert "controller: " in ecu.communicate()[0]
    assert ecu.returncode == 0
    assert summary["timing"]["controller"]["pid"] is None
    assert summary["timing"]["controller"]["response_us"]["p50"] > 0
    signals = read_signals(tmp_path / "out/signals.csv")
    assert np.abs(signals["mz_demand"]).max() > 100
    assert max(signals[f"brake_torque_{wheel}"].max() for wheel in ("fl", "fr", "rl", "rr")) > 10


def with_bad_crcs(n, packed):
    frames = np.frombuffer(bytearray(packed), dtype_of(Frame))
    frames["payload"][:, 0] ^= 1
    return 0.0, frames.tobytes()


def test_an_ecu_that_dies_or_spoils_its_frames_fails_and_a_slow_one_is_seen(tmp_path, launch, channel):
    launch("ecu", "--bus", f"yawline:{channel}-ecu", until="Listening")

    def through(harm, name):
        stop = threading.Event()
        with concurrent.futures.ThreadPoolExecutor() as pool:
            pool.submit(carry, channel, f"{channel}-ecu", harm, stop.is_set)
            try:
                run = resolve({"duration": 1.6, "stage": "hil", "start": {"speed": 20.0}})
                summary = run_scenario(run, tmp_path / name, buses=[f"yawline:{channel}"]).summary
            finally:
                stop.set()
        return summary, {check["name"]: check["message"] for check in summary["health"] if not check["passed"]}

    summary, failed = through(lambda n, frames: (0.032, frames) if n < 80 else None, "dies")
    assert (summary["verdict"], summary["rig_failed"]) == ("fail", False)
    assert "stopped answering" in failed["answering"]
    assert summary["timing"]["plant"]["latency_us"]["p50"] >= 32_000
    assert "bad CRC" in through(with_bad_crcs, "spoils")[1]["frames"]


def test_a_frozen_free_standing_controller_counts_from_when_its_tick_was_due(launch, channel):
    ecu = launch("ecu", "--bus", f"yawline:{channel}", until="Listening")
    with LocalBus(channel) as bus:
        for period, frames in enumerate(first_frames(plant_side_of(swerve()), 70)):
            bus.send_packed(frames)
            time.sleep(0.01)
            if period in (10, 60):
                (ecu.suspend if period == 10 else ecu.resume)()
    ecu.send_signal(signal.SIGINT)
    said = ecu.communicate()[0]
    assert int(re.search(r"wake-up lateness \d+/\d+/(\d+) us", said)[1]) > 450_000
    assert int(re.search(r"Missed deadlines: controller (\d+)", said)[1]) >= 45


def test_a_bus_without_an_ecu_is_named(tmp_path, channel):
    with pytest.raises(RunError, match=f"No controller answered on yawline:{channel}"):
        run_scenario(swerve(stage="hil", duration=0.2), tmp_path, buses=[f"yawline:{channel}"])


def test_the_vehicle_stage_follows_a_drive_and_transmits_only_when_armed(tmp_path, channel):
    car = swerve(stage="hil", duration=600.0)
    side = plant_side_of(car)
    post = Post(side.outbox)
    tick = plant_tick.bind(side.setup, side.state, side.inbox, side.outbox)
    for arm in (False, True):
        with can.Bus(channel, "yawline") as bus, concurrent.futures.ThreadPoolExecutor() as pool:
            run = resolve_drive(None, {"stage": "vehicle", "duration": 0.6})
            result = pool.submit(run_scenario, run, tmp_path / str(arm), buses=[f"yawline:{channel}"], arm=arm)
            sent = []
            while not result.done():
                for _ in range(10):
                    tick()
                for _, message in post.take():
                    bus.send(message)
                time.sleep(0.01)
                sent += heard_on(bus)
        assert result.result().passed
        assert result.result().summary["frames"]["controller"]["received"] > 0
        assert np.isfinite(read_signals(tmp_path / str(arm) / "signals.csv")["beta_est"]).all()
        assert {frame.arbitration_id for frame in sent} >= {BRAKE_REQUEST} if arm else not sent


def test_a_missing_adapter_is_one_message_and_leaves_nothing_behind(tmp_path):
    with pytest.raises(InputError, match=r"socketcan:absent0.*cannot be opened.*ip link"):
        run_scenario(swerve(stage="vehicle"), tmp_path / "out", buses=["socketcan:absent0"])
    assert not nodes()
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("stage", "tolerance"), [({"stage": "cosim"}, 1e-6), ({"stage": "hil", "core": "arm"}, 0.05)])
def test_the_drive_chain_runs_on_its_three_buses(tmp_path, stage, tolerance):
    run = resolve("acceleration", None, {"duration": 3.0, "lockstep": True, **stage})
    result = run_scenario(run, tmp_path / "out")
    signals = read_signals(result.folder / "signals.csv")
    assert signals["vx"] == pytest.approx(simulate(run.model_copy(update={"core": None}))["vx"], abs=tolerance)
    assert 78e3 < signals["dc_power"].max() <= 80e3
    assert len({frame.channel for frame in logged(result.folder)}) == 3
