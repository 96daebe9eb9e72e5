import itertools
import random

import can
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.dbc.load import frame_time
from yawline.hil.bus.frame_bits import frame_seconds
from yawline.hil.offline import Simulation, simulate
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError

FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
SWERVE = {"duration": 2.0, "driver.steering.start": 0.5, "driver.speed.start": 0.0}


def stuffed(bits):
    wire = ""
    for bit in bits:
        if wire.endswith(("00000", "11111")):
            wire += "10"[int(wire[-1])]
        wire += bit
    return wire


def counted_bits(can_id, extended, fd, data):
    """The frame spelt out bit by bit, as (slow, fast)."""
    name = f"{can_id >> 18:011b}11{can_id & 0x3FFFF:018b}" if extended else f"{can_id:011b}"
    body = f"{FD_LENGTHS.index(len(data)):04b}" + "".join(f"{byte:08b}" for byte in data)
    tail = "1" + "01" + "1" * 7 + "111"
    if fd:
        head = "0" + name + "0" + "0" * (not extended) + "101"
        slow, crc = len(stuffed(head + "0")) - 1, 4 + (21 if len(data) > 16 else 17)
        return slow + len(tail), len(stuffed(head + "0" + body)) - slow + crc + -(-crc // 4)
    bits = "0" + name + "000" + body
    rest = int(bits + "0" * 15, 2)
    while rest >> 15:
        rest ^= 0xC599 << (rest.bit_length() - 16)
    return len(stuffed(bits + f"{rest:015b}" + tail[0])) + len(tail) - 1, 0


@settings(max_examples=400)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_a_frames_length_agrees_with_a_count_of_its_bits(seed, extended, fd):
    chance, mailbox = random.Random(seed), Mailbox()
    can_id = chance.choice([0, 0x7C3E0F8, -1, chance.getrandbits(29)]) & (2**29 - 1 if extended else 0x7FF)
    size = chance.choice(FD_LENGTHS if fd else range(9))
    data = bytes(chance.choice([0, 0xFF, 0x3C, 0x1F, 0xE0, chance.getrandbits(8)]) for _ in range(size))
    Post(mailbox).add(can.Message(arbitration_id=can_id, is_extended_id=extended, is_fd=fd, data=data))
    slow, fast = counted_bits(can_id, extended, fd, data)
    assert frame_seconds(mailbox.frames[0], 1.0, 1000.0) == pytest.approx(slow + fast / 1000, abs=1e-9)
    assert fd or slow <= frame_time(size, extended, fd, 1)


def write_dbc(path, messages):
    """Each as identifier, length and cycle in ms."""
    lines = ['VERSION ""', "BU_: other", *(f"BO_ {i} M{i}: {size} other" for i, size, _ in messages)]
    lines += ['BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;']
    path.write_text("\n\n".join(lines + [f'BA_ "GenMsgCycleTime" BO_ {i} {cycle};' for i, _, cycle in messages]) + "\n")
    return path


def wire_of(run):
    simulation = Simulation(run)
    return simulation.advance(run.periods), simulation.findings().entries["wire"]


def test_on_a_quiet_bus_frames_go_by_identifier_and_control_is_unchanged():
    run = resolve("lane-change-challenging", None, SWERVE | {"bus.wire_time": True})
    signals, wire = wire_of(run)
    assert signals.tobytes() == simulate(resolve("lane-change-challenging", None, SWERVE)).tobytes()
    waits = [message["worst_ms"] for message in wire["messages"] if message["sender"] == "plant"]
    assert all(0.222 <= later - earlier <= 0.27 for earlier, later in itertools.pairwise([0.0, *waits]))
    assert 5.44 < wire["latency_us"]["max"] / 1e3 < 5.54
    assert 22.2 < wire["buses"][0]["load_percent"] < 27


@pytest.mark.parametrize("seed", range(8))
def test_no_message_takes_longer_than_the_analysis_allows(tmp_path, seed):
    chance = random.Random(seed)
    count = 12 + 6 * seed
    others = [(i, chance.randint(0, 8), chance.choice([7, 10, 20, 33, 100])) for i in chance.sample(range(600), count)]
    run = resolve({"duration": 5.0, "seed": seed, "bus": {"background": write_dbc(tmp_path / "other.dbc", others)}})
    bounded = [message for message in wire_of(run)[1]["messages"] if message["bound_ms"]]
    shares = [message["worst_ms"] / message["bound_ms"] for message in bounded]
    assert len(shares) > 20
    assert 0.6 < max(shares) <= 1.0 + 1e-6


def test_a_loaded_bus_delays_control_at_every_stage_and_a_full_one_fails(tmp_path):
    def loaded(count, **changes):
        dbc = write_dbc(tmp_path / f"{count}.dbc", [(i, 8, 53) for i in range(1, count + 1)])
        criteria = [{"metric": "latency_max_ms", "max": 10.0}]
        return resolve(
            "lane-change-challenging", None, SWERVE | {"bus.background": dbc, "criteria": criteria} | changes
        )

    quiet, busy = (run_scenario(loaded(count), tmp_path / str(count)).summary for count in (10, 130))
    assert (quiet["verdict"], busy["verdict"]) == ("pass", "fail")
    assert busy["metrics"]["latency_max_ms"] > 10
    assert busy["metrics"]["rms_yaw_rate_error"] != quiet["metrics"]["rms_yaw_rate_error"]
    live = run_scenario(loaded(130, stage="cosim", lockstep=True), tmp_path / "live")
    assert (live.folder / "signals.csv").read_bytes() == (tmp_path / "130/signals.csv").read_bytes()
    assert [message["bound_ms"] for message in live.summary["wire"]["messages"]] == [
        m["bound_ms"] for m in busy["wire"]["messages"]
    ]
    full = run_scenario(loaded(250, criteria=[]), tmp_path / "full").summary
    assert {check["name"] for check in full["health"] if not check["passed"]} >= {"answering", "active"}


def test_a_log_as_background_repeats_with_its_own_load(tmp_path):
    with can.Logger(tmp_path / "other.log") as log:
        for time in np.arange(500) * 0.001:
            log(can.Message(1e9 + time, 0x20, is_extended_id=False, data=b"\x55" * 8, channel="can0"))
    alone, beside = (
        wire_of(resolve({"duration": 2.0, "bus": bus}))[1]
        for bus in ({"wire_time": True}, {"background": tmp_path / "other.log"})
    )
    assert beside["messages"][0]["sent"] == 2000
    assert beside["messages"][0]["worst_ms"] <= beside["messages"][0]["bound_ms"]
    added = beside["buses"][0]["load_percent"] - alone["buses"][0]["load_percent"]
    assert added == pytest.approx(100 * counted_bits(0x20, False, False, b"\x55" * 8)[0] / 500, abs=0.05)


def test_the_command_takes_an_mdf_log_as_background(yawline, tmp_path):
    with can.Logger(tmp_path / "other.mf4") as log:
        for time in np.arange(100) * 0.01:
            log(can.Message(1e9 + time, 0x20, is_extended_id=False, data=b"\x55" * 8, channel=0))
    done = yawline("run", "lane-change-mild", "--set", "duration=0.5", "--background", "other.mf4", "--out", "run")
    assert "0x20" in (tmp_path / "run/summary.json").read_text(), done.stderr


def test_what_cannot_be_background_or_needs_no_wire_time_is_refused(tmp_path):
    (tmp_path / "words.txt").write_text("no frames")
    cases = {
        "absent.dbc": "cannot be read",
        "words.txt": "neither a database nor a log",
        "still.dbc": "no message has a cycle",
    }
    write_dbc(tmp_path / "still.dbc", [(5, 8, 0)])
    for name, message in cases.items():
        with pytest.raises(InputError, match=message):
            simulate(resolve({"duration": 0.1, "bus": {"background": tmp_path / name}}))
    with pytest.raises(InputError, match="bit time of its own"):
        run_scenario(resolve({"duration": 0.1, "stage": "vehicle", "bus": {"wire_time": True}}), buses=["yawline:a"])
