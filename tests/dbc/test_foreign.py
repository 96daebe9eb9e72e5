"""Other people's DBCs, with cantools as the judge."""

import math
import random

import cantools
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.dbc.nodes import Node, frame, write_dbc
from yawline.dbc.database import load_dbc
from yawline.dbc.signals import Signal
from yawline.dbc.units import INPUTS, SIGNAL_NAMES, units_of


def nodes_for(path, message, signals, kind):
    entries = zip(INPUTS, signals, strict=False)
    mapped = {
        name: {"source": f"{message.name}.{s.name}", "unit": next(iter(units_of(name))), "invalid": []}
        for name, s in entries
    }
    return Node(kind, dbc=path, signals=mapped), [SIGNAL_NAMES[name] for name in mapped]


def decodable(message, draw):
    """A random payload with a listed multiplexer, and its decoding."""
    for _ in range(5000):
        payload = draw.randbytes(message.length)
        try:
            return payload, message.decode(payload, decode_choices=False)
        except cantools.database.DecodeError:
            continue
    raise AssertionError(f"{message.name} has no decodable payload")


def decode_without_cantools_packing(message, payload):
    """cantools cannot unpack a message whose signals overlap, so each is unpacked alone."""
    alone = (cantools.database.Message(1, "M", message.length, [signal], strict=False) for signal in message.signals)
    return {name: value for single in alone for name, value in single.decode(payload, decode_choices=False).items()}


def overlaps(message):
    try:
        cantools.database.Message(1, "M", message.length, list(message.signals), strict=True)
    except cantools.database.errors.Error:
        return True
    return False


def check_message(path, message, draw, payloads=4):
    """Returns how many values were compared."""
    compared = 0
    overlapping = overlaps(message)
    readable = list(message.signals)
    groups = [readable[start : start + 16] for start in range(0, len(readable), 16)]
    for group in groups:
        receiver, places = nodes_for(path, message, group, "controller")
        for _ in range(payloads * (10 if message.is_multiplexed() else 1)):
            if overlapping:
                payload = draw.randbytes(message.length)
                expected = decode_without_cantools_packing(message, payload)
            else:
                payload, expected = decodable(message, draw)
            heard = receiver.hear(frame(message.frame_id, payload, message.is_extended_frame))
            for signal, place in zip(group, places, strict=True):
                taken = signal.name in expected and math.isfinite(expected[signal.name])
                assert (receiver.port.age[place] == 0) == taken, (message.name, signal.name)
                if taken:
                    assert heard[place] == pytest.approx(expected[signal.name], rel=1e-14, abs=1e-300)
                    compared += 1
    values = [s for s in readable if not s.is_multiplexer]
    for group in [[s] for s in values] if overlapping else [values[i : i + 16] for i in range(0, len(values), 16)]:
        check_sending(path, message, group, draw, overlapping)
    return compared


def check_sending(path, message, group, draw, overlapping):
    sender, places = nodes_for(path, message, group, "plant")
    slots = {slot.signal: slot for slot in sender.table.slots[: sender.table.messages[0].end_slot] if slot.role == 0}
    asked = {}
    for signal, place in zip(group, places, strict=True):
        low, high = max(slots[place].low, -1e30), min(slots[place].high, 1e30)
        raw = draw.uniform(low, high) if signal.is_float else draw.randint(int(low), int(high))
        asked[signal.name] = raw * signal.scale + signal.offset
    checked = set()
    for _ in range(max(sender.table.messages[0].pages, 1)):
        (sent,) = sender.send(dict(zip(places, asked.values(), strict=True)))
        assert (sent.arbitration_id, sent.is_extended_id) == (message.frame_id, message.is_extended_frame)
        data = bytes(sent.data)
        got = decode_without_cantools_packing(message, data) if overlapping else message.decode(data, False)
        for signal in (signal for signal in group if signal.name in got):
            assert got[signal.name] == pytest.approx(asked[signal.name], rel=1e-7 if signal.is_float else 1e-14)
            checked.add(signal.name)
    assert checked == asked.keys()


def test_every_message_of_every_dbc(data):
    draw = random.Random(1)
    paths = sorted(data.glob("dbc/*/*.dbc"))
    counts = [check_message(path, m, draw) for path in paths for m in load_dbc(path).messages if m.signals]
    print(len(paths), "files,", len(counts), "messages,", sum(counts), "values")
    assert len(paths) >= 13
    assert min(counts) > 0


@given(st.data())
def test_any_layout(tmp_path, choices):
    is_float, big_endian, signed = (choices.draw(st.booleans()) for _ in range(3))
    length = choices.draw(st.sampled_from([32, 64]) if is_float else st.integers(1, 64) | st.just(64))
    first = choices.draw(st.integers(0, 128 - length))
    start = first // 8 * 8 + 7 - first % 8 if big_endian else first
    scale = choices.draw(st.sampled_from([1, 0.125, -2]))
    layout = f"{start}|{length}@{int(not big_endian)}{'-' if signed else '+'}"
    kind = f"SIG_VALTYPE_ 5 x : {length // 32};" if is_float else ""
    path = write_dbc(tmp_path, f'BO_ 5 M: 16 A\n SG_ x : {layout} ({scale},0) [0|0] "" A\n{kind}')
    check_message(path, load_dbc(path).messages[0], random.Random(first))
    sender = Node("plant", dbc=path, signals={"ay": "x"})
    extremes = [load_dbc(path).decode_message(5, sender.send({Signal.AY: v})[0].data)["x"] for v in (-1e300, 0, 1e300)]
    assert extremes[0] <= extremes[1] == 0 <= extremes[2]
    assert extremes[0] < extremes[2]


def test_an_unlisted_multiplexer_is_skipped_and_counted(tmp_path):
    body = 'BO_ 5 M: 2 A\n SG_ page M : 0|8@1+ (1,0) [0|0] "" A\n SG_ ay m1 : 8|8@1+ (1,0) [0|0] "" A'
    node = Node("controller", dbc=write_dbc(tmp_path, body))
    assert node.hear(frame(5, [1, 7]), frame(5, [9, 8]))[Signal.AY] == 7
    assert node.port.ignored == 1


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig"])
def test_units_are_read_in_either_encoding(tmp_path, encoding):
    dbc = write_dbc(tmp_path, 'BO_ 5 M: 1 A\n SG_ Yaw_Rate : 0|8@1+ (1,0) [0|0] "°/s" A', encoding=encoding)
    assert Node("controller", dbc=dbc).hear(frame(5, [90]))[Signal.YAW_RATE] == pytest.approx(math.pi / 2)
