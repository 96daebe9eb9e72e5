import math

import cantools
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.dbc.nodes import Node, frame, write_dbc
from yawline.dbc.codec import transmit
from yawline.dbc.database import YAWLINE_DBC
from yawline.dbc.frames import MAILBOX_FRAMES
from yawline.dbc.signals import SIGNAL_COUNT, Signal
from yawline.dbc.table import build_table

DATABASE = cantools.database.load_file(YAWLINE_DBC)
INERTIAL = DATABASE.get_message_by_name("Inertial").frame_id


def inertial(count):
    """Frames whose yaw rates are 0.00, 0.01, ..."""
    plant = Node("plant")
    sent = (plant.send({Signal.YAW_RATE: index / 100}) for index in range(count))
    return [message for messages in sent for message in messages if message.arbitration_id == INERTIAL]


def test_every_frame_has_a_sender_a_cycle_a_counter_and_a_crc():
    for message in DATABASE.messages:
        assert message.senders in (["plant"], ["controller"])
        assert message.cycle_time == 10
        assert [signal.name for signal in message.signals[:2]] == ["crc", "counter"]
    table = build_table("controller", 0.01, release=True)
    assert table.message_count == len(DATABASE.messages)
    assert all(entry.check and entry.counter_states == 15 for entry in table.messages[: table.message_count])


@pytest.mark.parametrize(("sender", "receiver"), [("plant", "controller"), ("controller", "plant")])
@given(
    values=st.lists(
        st.floats(-1, 1) | st.floats(-9000, 9000) | st.floats(), min_size=SIGNAL_COUNT, max_size=SIGNAL_COUNT
    )
)
def test_both_directions_agree_with_cantools_and_saturate(sender, receiver, values):
    source = Node(sender)
    messages = source.send(dict(enumerate(values)))
    heard = Node(receiver).hear(*messages)
    saturated = 0
    for message in messages:
        definition = DATABASE.get_message_by_frame_id(message.arbitration_id)
        decoded = definition.decode(message.data, decode_choices=False)
        for signal in definition.signals[2:]:
            index = Signal[signal.name.upper()]
            asked = values[index] if math.isfinite(values[index]) else 0.0
            limited = min(max(asked, signal.minimum), signal.maximum)
            saturated += abs(asked - limited) > signal.scale / 2
            assert decoded[signal.name] == pytest.approx(limited, abs=0.5001 * signal.scale)
            assert heard[index] == pytest.approx(decoded[signal.name], abs=1e-12)
    assert source.port.saturated == saturated
    assert source.port.non_finite == sum(not math.isfinite(values[s]) for s in Signal if source.table.sends[s])


def test_e2e_vectors(tmp_path):
    dbc = write_dbc(tmp_path, 'BO_ 291 M: 8 A\n SG_ x : 16|8@1+ (1,0) [0|0] "" A')
    plant = Node("plant", dbc=dbc, signals={"ay": "x"}, messages={"M": {"checksum": "e2e"}})
    sent = [plant.send()[0].data.hex() for _ in range(16)]
    assert sent[:2] == ["cc00000000000000", "9101000000000000"]
    assert (sent[14][2:4], sent[15]) == ("0e", sent[0])


@pytest.mark.parametrize(
    ("scheme", "expected"),
    # 0x4B is the catalogued check value of CRC-8/SAE-J1850 over "123456789".
    [("j1850", 0x4B), ("sum", 477 % 256), ("xor", 0x31), ("toyota", (477 + 0x01 + 0x23 + 10) % 256)],
)
def test_other_checksums(tmp_path, scheme, expected):
    dbc = write_dbc(tmp_path, 'BO_ 291 M: 10 A\n SG_ x : 0|8@1+ (1,0) [0|0] "" A')
    node = Node("controller", dbc=dbc, signals={"ay": "x"}, messages={"M": {"checksum": scheme}})
    node.hear(frame(291, b"123456789" + bytes([expected])), frame(291, b"123456789" + bytes([expected ^ 1])))
    assert (node.port.received, node.port.crc_errors) == (1, 1)


def test_every_single_flipped_bit_is_caught():
    node, good = Node("controller"), inertial(1)[0]
    for bit in range(64):
        node.hear(frame(INERTIAL, (int.from_bytes(good.data) ^ 1 << bit).to_bytes(8)))
    node.hear(frame(INERTIAL, good.data[:7]), frame(INERTIAL, good.data, extended=True), frame(INERTIAL + 1, good.data))
    assert (node.port.crc_errors, node.port.length_errors, node.port.ignored) == (65, 1, 1)
    assert not node.fresh(Signal.YAW_RATE)


def test_a_repeated_frame_goes_stale():
    node, message = Node("controller"), inertial(1)[0]
    assert not node.fresh(Signal.YAW_RATE)
    fresh = []
    for _ in range(40):
        node.hear(message)
        fresh.append(node.fresh(Signal.YAW_RATE))
    assert fresh == [True] * 4 + [False] * 36
    assert node.port.counter_errors == 39


def test_an_overtaken_frame_is_not_taken_and_losses_are_counted():
    node, messages = Node("controller"), inertial(20)
    heard = [node.hear(messages[index])[Signal.YAW_RATE] for index in (12, 14, 13, 15, 19)]
    assert heard == pytest.approx([0.12, 0.14, 0.14, 0.15, 0.19])
    assert (node.port.counter_errors, node.port.lost) == (1, 4)


@pytest.mark.parametrize("missing", range(4, 20))
def test_it_recovers_within_two_frames_of_any_outage(missing):
    node, messages = Node("controller"), inertial(missing + 3)
    node.hear(messages[0])
    for _ in range(missing):
        node.hear()
    assert not node.fresh(Signal.YAW_RATE)
    node.hear(messages[-2])
    assert node.hear(messages[-1])[Signal.YAW_RATE] == pytest.approx((missing + 2) / 100)
    assert node.fresh(Signal.YAW_RATE)


@pytest.mark.parametrize(("step", "fast", "slow"), [(0.001, 60, 6), (0.003, 20, 7), (0.01, 6, 6), (0.02, 3, 3)])
def test_only_the_fast_frames_follow_the_period(step, fast, slow):
    plant = Node("plant", step, 0.001)
    names = [DATABASE.get_message_by_frame_id(m.arbitration_id).name for _ in range(60) for m in plant.send()]
    assert (names.count("Inertial"), names.count("BrakeTorques")) == (fast, slow)


def test_a_full_outbox_drops_and_counts():
    node = Node("controller")
    node.post.mailbox.count = MAILBOX_FRAMES - 1
    transmit(node.table, node.port, node.post.mailbox)
    assert (node.post.mailbox.count, node.port.dropped) == (
        MAILBOX_FRAMES,
        node.table.message_count - node.table.incoming - 1,
    )
