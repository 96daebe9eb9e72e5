"""What makers put in their frames: values that are none, sign bits, checksums and J1939's addresses."""

import binascii
import random

import pytest
from crccheck.crc import Crc8Autosar, Crc8Smbus

from tests.dbc.nodes import Node, frame, write_dbc
from yawline.dbc.catalogue.invalid import means_no_value
from yawline.dbc.signals import Signal
from yawline.numerics.errors import InputError

NAMED = """BO_ 1 M: 4 A
 SG_ Speed : 0|16@1+ (0.01,0) [0|0] "m/s" A
 SG_ Lat : 16|16@1- (0.001,0) [-30|30] "m/s^2" A
VAL_ 1 Speed 65535 "Signal_Not_Available" 65534 "Init" 0 "Standstill" 100 "Creeping";
VAL_ 1 Lat 32768 "Fehler" 32767 "xyz" 0 "Init";
"""


def words(*values):
    return b"".join((value & 0xFFFF).to_bytes(2, "little") for value in values)


def test_named_invalid_values_are_counted_and_go_stale(tmp_path):
    node = Node("controller", dbc=write_dbc(tmp_path, NAMED), signals={"vx": "Speed", "ay": "Lat"})
    sent = [(100, 0), (65535, 1000), (65534, -32768), (0, 32767)]
    heard = [node.hear(frame(1, words(*values)))[[Signal.VX, Signal.AY]].tolist() for values in sent]
    assert heard == [[1, 0], [1, 1], [1, 1], [0, 1]]
    assert node.port.invalid == 4
    for _ in range(11):
        node.hear(frame(1, words(65535, 0)))
    assert (node.fresh(Signal.VX), node.fresh(Signal.AY)) == (False, True)


def test_a_sender_saturates_short_of_them_and_a_map_overrules_them(tmp_path):
    dbc = write_dbc(tmp_path, NAMED)
    assert Node("plant", dbc=dbc, signals={"vx": "Speed"}).send({Signal.VX: 1e4})[0].data[:2] == words(65533)
    node = Node("controller", dbc=dbc, signals={"vx": {"source": "Speed", "invalid": 7}})
    assert node.hear(frame(1, words(65535, 0)), frame(1, words(7, 0)))[Signal.VX] == 655.35


def test_which_names_mean_no_value():
    for name in ("SNA", "N/A", "DI_SPEED_SNA", "NoDataExists", "Faulty", "ungültig", "not calibrated", "Invalid value"):
        assert means_no_value(name), name
    for name in ("Straight", "No error", "Default", "Max", "Valid", "Snake", "no braking", "Full"):
        assert not means_no_value(name), name


def test_a_sign_bit_in_both_directions(tmp_path):
    dbc = write_dbc(tmp_path, 'BO_ 1 M: 2 A\n SG_ a : 0|15@1+ (0.5,0) [0|0] "" A\n SG_ s : 15|1@1+ (1,0) [0|0] "" A')
    signals = {"ay": {"source": "M.a", "sign_bit": "M.s", "sign": -1, "offset": 1.0}}
    plant, controller = (Node(node, dbc=dbc, signals=signals) for node in ("plant", "controller"))
    for value, raw in ((-2.0, 6), (4.0, 0x8006), (1.0, 0)):
        (sent,) = plant.send({Signal.AY: value})
        assert (sent.data, controller.hear(sent)[Signal.AY]) == (words(raw), value)


def nibbles(data):
    return sum(int(digit, 16) for digit in bytes(data).hex())


IDS = list(range(100, 148, 3))
# The options, the checksum's first bit and width, and its value for an identifier and a payload in which it is zero.
CHECKSUMS = [
    ({"checksum": "volkswagen", "data_ids": IDS}, 0, 8, lambda i, d: Crc8Autosar.calc([*d[1:], IDS[d[1] & 15]])),
    ({"checksum": "Honda"}, 56, 4, lambda i, d: 8 - nibbles(i.to_bytes(4) + d) + 3 * (i > 0x7FF)),
    ({"checksum": "hyundai"}, 60, 4, lambda i, d: -nibbles(d)),
    ({"checksum": "subaru"}, 0, 8, lambda i, d: sum(i.to_bytes(4) + d)),
    ({"checksum": "tesla"}, 48, 8, lambda i, d: sum(i.to_bytes(4) + d)),
    ({"checksum": "hyundai-fd"}, 0, 16, lambda i, d: binascii.crc_hqx(d[2:] + words(i), 0) ^ 0x5F29),
    ({"checksum": "e2e-5", "data_id": 0x1234}, 0, 16, lambda i, d: binascii.crc_hqx(d[2:] + b"\x34\x12", 0xFFFF)),
    ({"checksum": {"kind": "crc", "polynomial": 7}}, 56, 8, lambda i, d: Crc8Smbus.calc(d[:7])),
]


@pytest.mark.parametrize("can_id", [0x2E4, 0x18DAF110])
@pytest.mark.parametrize(("options", "start", "width", "judge"), CHECKSUMS, ids=[str(c[0])[13:25] for c in CHECKSUMS])
def test_the_makers_checksums(tmp_path, can_id, options, start, width, judge):
    body = f'BO_ {can_id} M: 8 A\n SG_ x : 16|32@1+ (1,0) [0|0] "" A\n SG_ CRC : {start}|{width}@1+ (1,0) [0|0] "" A'
    shared = {"dbc": write_dbc(tmp_path, body), "signals": {"ay": "x"}, "messages": {"M": options}}
    plant, controller, draw = Node("plant", **shared), Node("controller", **shared), random.Random(0)
    for _ in range(20):
        (sent,) = plant.send({Signal.AY: draw.getrandbits(32)})
        whole, mask = int.from_bytes(sent.data, "little"), 2**width - 1
        assert whole >> start & mask == judge(can_id, (whole & ~(mask << start)).to_bytes(8, "little")) & mask
        flipped = (whole ^ 1 << draw.randrange(64)).to_bytes(8, "little")
        controller.hear(frame(can_id, flipped, can_id > 0x7FF), sent)
    assert (controller.port.received, controller.port.crc_errors) == (20, 20)


def test_volkswagens_checksum_asks_for_its_data_ids(tmp_path):
    with pytest.raises(InputError, match="needs its data_ids"):
        Node("controller", dbc=write_dbc(tmp_path, NAMED), signals={"vx": "Speed"}, messages={"M": {"checksum": "vw"}})


TRUCK = """BO_ 2566844926 CCVS: 8 A
 SG_ Speed : 8|16@1+ (0.00390625,0) [0|250.996] "m/s" A
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_ "VFrameFormat" BO_ 2566844926 3;
"""


def test_j1939_keeps_to_one_sender_at_any_priority(tmp_path):
    def speeds(node):
        sent = [(0x18FEF10B, 1), (0x18FEF100, 2), (0x0CFEF10B, 3), (0x18FEF20B, 4), (0x18FEF10B, 0xFF)]
        return [node.hear(frame(can_id, [0, 0, v, 0, 0, 0, 0, 0], True))[Signal.VX] for can_id, v in sent]

    shared = {"dbc": write_dbc(tmp_path, TRUCK), "signals": {"vx": "Speed"}}
    node = Node("controller", **shared)
    assert speeds(node) == [1, 1, 3, 3, 3]
    assert (node.port.other_senders, node.port.ignored, node.port.invalid) == (1, 1, 1)
    chosen = {"messages": {"CCVS": {"source_address": 0}}}
    assert speeds(Node("controller", **shared, **chosen)) == [0, 2, 2, 2, 2]
    assert Node("plant", **shared, **chosen).send()[0].arbitration_id == 0x18FEF100
