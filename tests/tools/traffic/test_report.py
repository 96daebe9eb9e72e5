import collections
import csv
import json
import random
import signal
import subprocess
import sys
import threading
import time
import uuid
from xml.etree import ElementTree

import can
import cantools
import numpy as np
import pytest

from tests.hil.bus.test_wire_time import counted_bits
from yawline.hil.local_bus import LocalBus
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.traffic import watch
from yawline.numerics.errors import InputError, RunError
from yawline.tools.traffic.job import Options, time_traffic
from yawline.tools.traffic.sources import BusSource, LogSource

START = 1_700_000_000.0
DBC = """VERSION ""
BU_: engine gearbox
BO_ 160 Engine: 8 engine
 SG_ AliveCounter : 8|4@1+ (1,0) [0|14] "" gearbox
BO_ 2566844926 Gearbox: 4 gearbox
BO_ 768 Absent: 8 gearbox
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;
BA_ "GenMsgCycleTime" BO_ 160 10;
BA_ "GenMsgCycleTime" BO_ 2566844926 20;
BA_ "GenMsgCycleTime" BO_ 768 100;
"""
MAP = 'dbc = "car.dbc"\n[signals]\n[messages.Engine]\nchecksum = "xor"\n'
GEARBOX = 0x18FEF1FE
SKIPPED, DOUBLED, SPOILT = {100, 101, 102, 700, 1500}, {300, 900}, {50, 51, 1200}


def known_faults():
    """20 s, as (microseconds, identifier, data)."""
    chance, frames = random.Random(4), []
    for cycle in sorted({*range(2000)} - SKIPPED):
        data = bytes([0, cycle % 15, chance.getrandbits(8), 0, 0, 0, 0])
        frame = (cycle * 10_000 + chance.randrange(800), 160, data + bytes([data[1] ^ data[2] ^ (cycle in SPOILT)]))
        frames += [frame, (frame[0] + 1500, *frame[1:])] if cycle in DOUBLED else [frame]
    frames += [(3000 + round(cycle * 20_000 / 1.00005), GEARBOX, b"\1\2\3\4") for cycle in range(900)]
    frames += [(cycle * 50_000 + 5000 + chance.randrange(100), 0x400, b"") for cycle in range(400) if cycle != 7]
    frames += [(cycle * 10_000 + 7000, 0x500, b"\xff") for cycle in chance.sample(range(2000), 60)]
    frames += [(12_347_300 + 100 * place, 0x600 + place, b"") for place in range(12)]
    return sorted(frames)


def write_log(path, frames, errors=0):
    with can.Logger(path) as log:
        for micros, can_id, data in frames:
            log(can.Message(START + micros / 1e6, can_id, can_id > 0x7FF, data=data, channel=0))
        for _ in range(errors):
            log(can.Message(START + frames[-1][0] / 1e6, is_error_frame=True, channel=0))
    return path


def report(path, **options):
    return time_traffic(LogSource(path, None), Options(**options))[0]


@pytest.fixture
def car(tmp_path):
    (tmp_path / "car.dbc").write_text(DBC)
    (tmp_path / "map.toml").write_text(MAP)
    return tmp_path / "map.toml"


@pytest.mark.parametrize("suffix", [".log", ".blf", ".asc"])
def test_every_figure_of_a_log_with_known_faults_is_exact(tmp_path, car, suffix, monkeypatch):
    monkeypatch.setattr(watch, "MAX_GAPS", 2000)
    frames = known_faults()
    traffic = report(write_log(tmp_path / f"drive{suffix}", frames, errors=3), signal_map=car)["traffic"]
    found = {message["can_id"]: message for message in traffic["messages"]}
    times = {can_id: np.array([t for t, its, _ in frames if its == can_id]) - frames[0][0] for can_id in found}
    assert {can_id: m["count"] for can_id, m in found.items()} == collections.Counter(f[1] for f in frames)
    engine, gearbox, unlisted, on_events = (found[can_id] for can_id in (160, GEARBOX, 0x400, 0x500))
    gaps = np.diff(times[160])
    jitter = np.quantile(np.abs(gaps - 10_000), [0.5, 0.99, 0.999, 1], method="inverted_cdf")
    assert list(engine["jitter_us"].values()) == pytest.approx(jitter, abs=0.01)
    assert engine["period_ms"] == pytest.approx(gaps.mean() / 1e3, abs=1e-6)
    assert (engine["longest_gap_ms"], engine["longest_gap_at_s"]) == (gaps.max() / 1e3, times[160][99] / 1e6)
    counts = [engine[key] for key in ("missed", "doubled", "crc_errors", "counter_errors", "length_errors")]
    assert counts == [5, 2, 3, 3 + 2, 0]  # the counter jumps after three holes, and stands still twice
    # Of the 100 cycles that it left out, the last is not yet half a cycle overdue when the log ends.
    assert (gearbox["missed"], gearbox["longest_gap_at_s"]) == (99, times[GEARBOX][-1] / 1e6)
    assert (unlisted["cycle_ms"], unlisted["missed"]) == (pytest.approx(50, abs=0.001), 1)
    assert (on_events["cycle_ms"], on_events["missed"], on_events["jitter_us"]) == (None, None, None)
    drifts = {sender["name"]: sender for sender in traffic["senders"]}
    assert drifts["gearbox"]["drift_ppm"] == pytest.approx(50, abs=0.1)
    shifts_us = np.linalg.norm([1500] * 2 + [800] * 3)  # the most that two doubles and three holes move its phase
    assert abs(drifts["engine"]["drift_ppm"]) < drifts["engine"]["drift_error_ppm"] < shifts_us / 20
    (bus,) = traffic["buses"]
    bits = sum(counted_bits(can_id, can_id > 0x7FF, False, data)[0] for _, can_id, data in frames)
    assert bus["load_percent"] == pytest.approx(100 * bits / 500e3 / traffic["duration_s"], abs=0.001)
    assert (bus["bursts"], bus["longest_burst"], bus["peak_load_at_s"]) == (1, 12, 12.3)
    assert (traffic["error_frames"], traffic["never_heard"], traffic["warnings"]) == (3, ["Absent"], [])


def test_a_real_logs_counts_and_periods_agree_with_cantools_and_its_stamps_are_called_batched(data):
    log, dbc = data / "rav4/drive.log", data / "dbc/opendbc/toyota_new_mc_pt_generated.dbc"
    names = {message.frame_id: message.name for message in cantools.database.load_file(dbc, strict=False).messages}
    times = collections.defaultdict(list)
    with can.LogReader(log) as frames:
        for frame in frames:
            times[frame.arbitration_id].append(frame.timestamp)
    traffic = report(log, dbc=dbc)["traffic"]
    assert len(traffic["messages"]) == len(times) > 50
    for message in traffic["messages"]:
        own = times[message["can_id"]]
        assert (message["name"], message["count"]) == (names.get(message["can_id"]), len(own))
        assert message["period_ms"] == (pytest.approx(np.diff(own).mean() * 1e3, abs=1e-5) if own[1:] else None)
    assert "are batched" in traffic["warnings"][0]


def test_coarse_stamps_get_a_warning_and_meet_no_finer_limit(tmp_path):
    log = write_log(tmp_path / "coarse.log", [(cycle * 10_000, 5, b"") for cycle in range(100)])
    summary = report(log, limits={"jitter_max_ms": 0.5, "missed_cycles": 0})
    assert "coarse, in steps of 10 ms" in summary["traffic"]["warnings"][0]
    assert [entry["passed"] for entry in summary["criteria"]] == [False, True]


def test_a_clock_that_is_set_back_channels_and_too_many_identifiers_are_told(tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "MAX_MESSAGES", 3)
    lines = [f"({100 + 0.01 * (n % 50) + n * 1e-6:.6f}) {bus} 123#00" for n in range(100) for bus in ("can0", "can1")]
    (tmp_path / "odd.log").write_text("\n".join([*lines, "(100.6) can0 124#", "(100.7) can1 125#", "garbled", ""]))
    summary = report(tmp_path / "odd.log")
    assert [m["label"] for m in summary["traffic"]["messages"]] == ["can0 0x123", "can0 0x124", "can1 0x123"]
    assert "1 frames of others count only as load" in summary["traffic"]["warnings"][0]
    assert "can0 was set back 1 time" in summary["traffic"]["warnings"][1]
    assert "1 line(s) could not be read" in summary["notes"][0]


def test_limits_give_the_exit_status_and_every_file_is_written(tmp_path, car, yawline, open_report):
    write_log(tmp_path / "drive.log", known_faults())
    given = "timing", "drive.log", "--map", car, "--max-load", 50, "--max-missed", 5
    done = yawline(*given, "--max-latency", 5, "--out", "all")
    assert done.returncode == 1
    assert "MISSED most cycles that a message missed: 99 (at most 5)" in done.stdout
    assert "Latency needs answers that name their sample" in done.stdout
    assert len(ElementTree.parse(tmp_path / "all/junit.xml").findall(".//failure")) == 2
    rows = list(csv.DictReader((tmp_path / "all/messages.csv").read_text().splitlines()))
    assert (rows[0]["name"], rows[0]["missed"], len(rows)) == ("Engine", "5", 16)
    assert open_report(tmp_path / "all/report.html").locator(".plot").count() == 3
    assert yawline(*given, "--out", "all").returncode == 2
    assert yawline(*given, "--only", "engine", "--only", "0x400", "--out", "one.html").returncode == 0
    assert json.loads((tmp_path / "one.json").read_text())["verdict"] == "pass"


def test_what_cannot_be_timed_is_refused_or_fails(tmp_path, car):
    log = write_log(tmp_path / "drive.log", known_faults())
    assert report(log, signal_map=car, only=["Absent"], limits={"missed_cycles": 1000})["verdict"] == "fail"
    with pytest.raises(InputError, match=r"--only Engin: .*Did you mean"):
        report(log, signal_map=car, only=["Engin"])
    (tmp_path / "columns.csv").write_text("t,vx\n0,1\n1,2\n")
    with pytest.raises(InputError, match="no CAN frames"):
        report(tmp_path / "columns.csv")
    with pytest.raises(RunError, match="No frame was heard"):
        time_traffic(BusSource(f"yawline:{uuid.uuid4().hex}", (None, None), 0.05), Options())


def test_a_runs_own_log_needs_no_dbc_and_gives_the_runs_figures(tmp_path):
    run = run_scenario(resolve({"duration": 1.0, "stage": "cosim"}), tmp_path).summary
    traffic = report(tmp_path / "bus.blf")["traffic"]
    assert traffic["latency_us"]["max"] == pytest.approx(run["timing"]["plant"]["latency_us"]["max"], abs=2)
    assert [m["name"] for m in traffic["messages"]] == [m["name"] for m in run["traffic"]["messages"]]
    assert traffic["never_heard"] == []


def test_listening_sends_nothing_and_sees_a_bus_fall_silent():
    channel, listening = uuid.uuid4().hex, threading.Event()
    with LocalBus(channel) as bus:

        def talk(*_):
            for _ in range(20):
                bus.send(can.Message(arbitration_id=7, is_extended_id=False))
                time.sleep(0.005)
            bus.send(can.Message(is_error_frame=True))
            listening.set()

        traffic = time_traffic(BusSource(f"yawline:{channel}", (None, None), 0.3, talk), Options())[0]["traffic"]
        assert bus.recv(0) is None
    assert (traffic["frames"], traffic["error_frames"]) == (20, 1)
    assert traffic["messages"][0]["longest_gap_ms"] >= 150


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts what a socket drops")
def test_a_listener_that_loses_frames_says_so(tmp_path):
    channel = uuid.uuid4().hex
    command = [sys.executable, "-m", "yawline.tools", "timing", "--bus", f"yawline:{channel}", "--duration", "600"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as listener, LocalBus(channel) as bus:
        assert any(line.startswith("Listening") for line in listener.stdout)
        listener.send_signal(signal.SIGSTOP)
        for _ in range(40_000):
            bus.send(can.Message())
        listener.send_signal(signal.SIGCONT)
        listener.send_signal(signal.SIGINT)
        said = listener.communicate()[0]
    traffic = json.loads(next(tmp_path.glob("runs/*/summary.json")).read_text())["traffic"]
    assert listener.returncode == 3
    assert f"The listener lost at least {40_000 - traffic['frames']} frames" in said
