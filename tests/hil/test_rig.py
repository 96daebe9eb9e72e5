"""The handle on a running rig. Nothing here depends on a deadline being met."""

import json
import threading
import time

import can
import cantools
import numpy as np
import psutil
import pytest

from yawline.dbc.database import YAWLINE_DBC
from yawline.hil.offline import simulate
from yawline.hil.recording import profiler
from yawline.hil.rig import Mode, Rig, WaitTimeoutError
from yawline.hil.run import Watcher, run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.session import feeds
from yawline.hil.signals_file import read_signals
from yawline.numerics.errors import InputError, RunError

CRUISE = {"name": "cruise", "duration": 1.0, "start": {"speed": 20.0}}
LOCKSTEP = {"stage": "cosim", "lockstep": True}


def cruise(**keys):
    return resolve(CRUISE | keys)


def nodes():
    return [child for child in psutil.Process().children() if "_node" in "".join(child.cmdline()[-1:])]


def csv_of(result):
    return (result.folder / "signals.csv").read_bytes()


def plain_script(rig):
    rig.advance(0.5)
    rig.change(steering={"kind": "sine", "amplitude_deg": 30.0}, speed={"throttle": 0.0})
    rig.wait_until(lambda s: s.t >= 0.695, 1)
    loss = rig.inject("bus", "loss", value=0.3)
    rig.inject("controller", "restart", start=0.6)
    waiting = rig.inject("sensor", "bias", "ay", value=0.3, when={"signal": "ay", "above": 1.0})
    rig.advance(0.1)
    rig.clear(loss)
    rig.override("wheel_speed_fl", 3.0, duration=0.05)
    rig.advance(0.7)
    rig.clear(waiting)
    rig.advance(0.5)


def the_same_as_a_file(began):
    driver = {
        "steering": {"kind": "sine", "amplitude_deg": 30.0, "start": 0.5},
        "speed": {"throttle": 0.0, "start": 0.5},
    }
    when = {"signal": "ay", "above": 1.0}
    faults = [
        {"part": "bus", "kind": "loss", "value": 0.3, "start": 0.71, "duration": 0.1},
        {"part": "controller", "kind": "restart", "start": 1.31},
        {"part": "sensor", "kind": "bias", "target": "ay", "value": 0.3, "start": 0.71, "when": when},
        {"part": "frame", "kind": "override", "target": "wheel_speed_fl", "value": 3, "start": 0.81, "duration": 0.05},
    ]
    faults[2]["duration"] = 1.51 - began
    return cruise(duration=2.01, driver=driver, faults=faults)


@pytest.mark.parametrize(("stage", "buses"), [({}, []), (LOCKSTEP, []), (LOCKSTEP, ["virtual:same"])])
def test_a_script_equals_the_scenario_that_says_the_same_and_its_replay(tmp_path, stage, buses):
    with Rig(cruise(**stage), tmp_path / "script", buses=buses) as rig:
        plain_script(rig)
    faults = rig.result.summary["faults"]
    assert all(event["start"] < event["end"] for event in faults)
    assert csv_of(rig.result) == csv_of(run_scenario(the_same_as_a_file(faults[2]["start"]), tmp_path / "file"))
    assert csv_of(rig.result) == csv_of(run_scenario(resolve(rig.folder / "run.toml"), tmp_path / "replay"))
    assert not nodes()


def test_every_change_acts_and_yawline_run_repeats_them(tmp_path, yawline):
    with Rig(cruise(), tmp_path / "script") as rig:
        rig.steer(np.float32(20), rate_deg=100)
        assert rig.wait_until(lambda s: s.steer_wheel > np.radians(19.99), 1) == 0.2
        rig.road(mu=0.6, wheel_scale=(1, 0.5, 1, 1))
        assert rig.advance(0.01)[["mu_fl", "mu_fr"]].tolist() == [(0.6, 0.3)]
        rig.road(grade=0.1, wheel_scale=[1] * 4)
        rig.release("steering")
        rig.pedals(brake=0.2)
        rig.advance(1)
        assert (rig["brake_pedal"], rig["steer_wheel"], rig["mu_fr"]) == (0.2, 0, 0.6)
        assert rig.now.grade == pytest.approx(0.1, abs=0.01)
        rig.drive(10)
        rig.wait_until(lambda s: s.vx < 10.5, 5)
        rig.release()
        rig.clear(rig.inject("actuator", "dead", "brake_fl"))
        rig.road(grade=0.0)
        rig.wait_until(lambda s: s.vx > 19.5, 15)
        rig.send(can.Message(arbitration_id=0x110, is_extended_id=False, data=bytes(8)))
        rig.advance(0.1)
        record = rig.record()
        assert len(rig.record(since=1.0)) == len(record) - 100
    assert rig.result.passed
    assert rig.result.summary["frames"]["controller"]["crc_errors"] == 1
    assert np.array_equal(record, read_signals(rig.folder / "signals.csv"))
    assert "road.mu = 0.6" in (rig.folder / "report.html").read_text(encoding="utf-8")
    assert yawline("run", "script/run.toml", "--out", "again").returncode == 0
    assert (tmp_path / "again/signals.csv").read_bytes() == csv_of(rig.result)


@pytest.mark.parametrize("stage", [{}, LOCKSTEP, {"stage": "cosim"}])
def test_frames_are_sent_overridden_and_awaited(tmp_path, stage):
    database = cantools.database.load_file(YAWLINE_DBC)
    with Rig(cruise(**stage), tmp_path) as rig:
        rig.send(can.Message(arbitration_id=0x1234567, data=b"\1\2"))
        sent = rig.time
        own = rig.wait_for_frame(0x1234567, 0)
        assert (own.timestamp, own.data, own.is_extended_id) == (sent, b"\1\2", True)
        counters = [rig.decode(rig.wait_for_frame("Inertial", 0.1))["counter"] for _ in range(4)]
        assert (np.diff(counters) % 15).tolist() == [1, 1, 1]
        rig.override("Inertial.ax", -1.25)
        rig.override("brake_request_rl", 200)
        signals = database.decode_message("Inertial", rig.wait_for_frame("Inertial", 0).data)
        assert signals["ax"] == -1.25
        rig.wait_until(lambda s: s.brake_torque_rl > 150, 5)
        assert rig.wait_for_frame(lambda frame: frame.arbitration_id == 0x130, 5).dlc == 8
        began = rig.time
        with pytest.raises(WaitTimeoutError, match=r"within 0\.05 s"):
            rig.wait_for_frame(0x7E8, 0.05)
        assert rig.time == pytest.approx(began + 0.06)
    assert [node["crc_errors"] for node in rig.result.summary["frames"].values()] == [0, 0]


def test_on_the_wall_clock_the_run_goes_on_and_changes_are_stored_when_they_acted(tmp_path, monkeypatch):
    monkeypatch.setattr(feeds, "KEPT_ROWS", 20)
    monkeypatch.setattr(profiler, "KEPT_ROWS", 20)
    seen, watcher = [], Watcher()
    watcher.advanced = lambda rows: seen.extend(rows["t"])
    with Rig(cruise(stage="cosim", duration=0.1), tmp_path, watcher=watcher) as rig:
        while len(seen) < 80:
            time.sleep(0.05)
        assert rig["t"] > 0.1  # the oldest that is still held
        rig.road(mu=0.5)
        changed = rig.time
        assert (changed >= 0.8, rig["mu_fl"], rig.advance(0.01)["mu_fl"][0]) == (True, 1.0, 0.5)
        rig.inject("controller", "overrun", duration=0.2)
        rig.wait_until(lambda s: s.answer_overdue > 0.1, 0.3)
    stored, signals = resolve(tmp_path / "run.toml"), read_signals(tmp_path / "signals.csv")
    assert (stored.script[0].at, stored.periods, seen) == (changed, len(signals), signals["t"].tolist())
    again = simulate(stored)
    assert np.array_equal(again["mu_fl"], signals["mu_fl"]) and np.array_equal(again["faults"], signals["faults"])


def test_an_exception_ends_every_process_and_leaves_a_failed_run(tmp_path):
    with pytest.raises(WaitTimeoutError), Rig(cruise(**LOCKSTEP), tmp_path) as rig:
        assert len(nodes()) == 2
        rig.wait_until(lambda s: s.vx > 50, 0.2)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (nodes(), summary["verdict"], summary["simulated_s"]) == ([], "fail", 0.21)
    assert "WaitTimeoutError" in summary["stopped"]
    assert (tmp_path / "report.html").exists()
    with pytest.raises(InputError, match="not running"):
        rig.advance(1)


def test_a_node_that_dies_ends_the_wait(tmp_path):
    with pytest.raises(RunError, match="killed by signal 9"), Rig(cruise(**LOCKSTEP), tmp_path) as rig:
        rig.advance(0.1)
        nodes()[0].kill()
        rig.advance(100)
    assert (nodes(), rig.result.passed) == ([], False)


def test_a_scenarios_criteria_are_judged_whole_or_fail(tmp_path):
    run = cruise(criteria=[{"signal": "vx", "max": 21.0, "start": 0.9}])
    with Rig(run, tmp_path / "whole") as whole:
        whole.advance(0.1)
    with Rig(run, tmp_path / "cut") as cut:
        assert not cut.stop().passed
    assert (whole.result.passed, whole.result.summary["simulated_s"]) == (True, 1.0)


def test_what_is_refused_changes_nothing(tmp_path):
    refused = {
        "Did you mean 'yaw_rate'": lambda: rig["yawrate"],
        "road: mu: 30": lambda: rig.road(mu=30),
        "cannot change": lambda: rig.road(undulation=50.0),
        "is not a sensor": lambda: rig.inject("sensor", "stuck", "gyro"),
        "several messages": lambda: rig.override("counter", 1),
        "holds -13": lambda: rig.override("yaw_rate", 99),
        "no fault 0": lambda: rig.clear(0),
        "no bus 2": lambda: rig.send(can.Message(), bus=2),
        "no frame has 9": lambda: rig.send(can.Message(data=bytes(9))),
        "no such message": lambda: rig.wait_for_frame("Inertia", 1),
        "no time": lambda: rig.advance(float("nan")),
        "throttle": lambda: rig.pedals(50),
    }
    with Rig(cruise(), tmp_path) as rig:
        for message, attempt in refused.items():
            with pytest.raises(InputError, match=message):
                attempt()
        rig.wait_until(lambda s: s.mode == Mode.ACTIVE, 1)
    stored = resolve(tmp_path / "run.toml")
    assert (stored.script, stored.faults) == ([], [])


def test_a_node_of_the_users_own_joins_a_virtual_bus(tmp_path, channel):
    def echo(frame):
        if frame.arbitration_id == 0x7E0:
            bus.send(can.Message(arbitration_id=0x7E8, is_extended_id=False, data=frame.data[::-1]))

    threads = set(threading.enumerate())
    with can.Bus(channel, "virtual") as bus, Rig(cruise(stage="cosim"), tmp_path, buses=[f"virtual:{channel}"]) as rig:
        notifier = can.Notifier(bus, [echo], timeout=0.05)
        rig.wait_until(lambda s: s.mode == Mode.ACTIVE, 20)
        rig.send(can.Message(arbitration_id=0x7E0, is_extended_id=False, data=b"\1\2"))
        assert rig.wait_for_frame(0x7E8, 20).data == b"\2\1"
        assert not nodes()
        notifier.stop()
    assert set(threading.enumerate()) <= threads
