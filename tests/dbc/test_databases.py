"""Database files: flaws where they matter and where they do not, and the other formats."""

import cantools
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.dbc.nodes import Node, frame, write_dbc
from tests.garbling import garbled
from yawline.dbc.database import YAWLINE_DBC, flaw_notes, load_dbc, read_catalogue
from yawline.dbc.signals import Signal
from yawline.numerics.errors import InputError

USED = """BO_ 16 Imu: 4 A
 SG_ Lat : 0|16@1- (0.01,0) [-300|300] "m/s^2" A
 SG_ Spare : 16|8@1+ (1,0) [0|0] "" A
"""
OTHER = 'BO_ 32 Doors: 1 A\n SG_ Open : 0|1@1+ (1,0) [0|1] "" A\n'
SAMPLE = frame(16, [250, 0, 0, 0])


def lateral(path):
    return Node("controller", dbc=path, signals={"ay": "Imu.Lat"}).hear(SAMPLE)[Signal.AY]


def described(message):
    keys = "name start length byte_order is_signed is_float scale offset unit is_multiplexer multiplexer_signal"
    signals = [
        (
            [getattr(s, key) for key in (*keys.split(), "raw_initial")],
            (s.minimum or 0, s.maximum or 0, sorted(s.multiplexer_ids or ())),
            {raw: str(name) for raw, name in (s.choices or {}).items()},
        )
        for s in message.signals
    ]
    keys = "name frame_id is_extended_frame is_fd length cycle_time protocol"
    return [getattr(message, key) for key in keys.split()], signals


def test_sound_files_read_as_cantools_reads_them(data):
    for path in [*YAWLINE_DBC.parent.rglob("*.dbc"), *data.glob("dbc/*/*.dbc")]:
        text = path.read_bytes().decode("cp1252")
        if "honda" in path.name:
            assert "at line 210: not valid DBC" in flaw_notes(path)[0]
            text = text[: text.index("CM_ SG_ 304")] + text[text.index("CM_ SG_ 420") :]
        else:
            assert flaw_notes(path) == []
        theirs = cantools.database.load_string(text, "dbc", strict=False)
        assert list(map(described, load_dbc(path).messages)) == list(map(described, theirs.messages)), path


@pytest.mark.parametrize(
    ("before", "after", "line"),
    [
        (OTHER, 'CM_ SG_ 16 "no signal named";', 8),
        (OTHER, 'CM_ 32 "no kind";', 8),
        ('CM_ "no semicolon"\n' + OTHER, "", 3),
        ('CM_ BO_ 32 "never closed;\n' + OTHER, "", 3),
        (OTHER, 'VAL_ 16 Gone 0 "off";', 8),
        (OTHER, "SIG_VALTYPE_ 99 Gone : 1;", 8),
        (OTHER, 'BA_ "GenMsgCycleTime" BO_ 32 fast;', 8),
        (OTHER.replace("1@1+", "1@+"), "", 4),
        (OTHER.replace("Doors:", "Doors"), "", 3),
        (OTHER.replace("32", "4000000000"), "", 3),
        (OTHER.replace("Open :", "Open m3 :"), "", 4),
        (OTHER, "SG_MUL_VAL_ 32 Open Open 0-4294967295;", 8),
        ("", ' SG_ Broken : 24|8@1+ (1;0) [0|0] "" A', 6),
        ("", 'B0_ 48 Next: 4 A\n SG_ Lat : 0|16@1- (7,0) [0|0] "" A', 6),
        (OTHER.replace("(1,0)", "(.5,+1.)"), "", None),
        (OTHER.replace("32", "346034740"), "", None),
        (OTHER.replace("Doors", "2nd_Doors").replace("Open", "12V"), "", None),
        (OTHER.replace('"" A', '""'), "", None),
        (OTHER, 'CM_ BO_ 32 "two lines\nBO_ 16 Imu: 8 A\n and a \\"quote\\"";\nBA_ "Undefined" BO_ 16 3;', None),
        (OTHER, 'VAL_ 32 Open 0 "shut" 1 "open"\nVAL_ 16 Spare 0 "none"', None),
    ],
)
def test_a_flaw_in_an_unused_part_is_skipped_and_noted(tmp_path, before, after, line):
    path = write_dbc(tmp_path, before + USED + after)
    assert lateral(path) == 2.5
    assert [f"at line {line}:" in note for note in flaw_notes(path)] == [True] * bool(line)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (USED.replace("(0.01,0)", "(0,01,0)"), 6),
        (USED.replace("(0.01,0)", "(0,0)"), 6),
        (USED.replace("0|16", "24|16"), 6),
        (USED.replace("SG_ Lat", "SG Lat"), 6),
        (USED.replace("Imu: 4", "Imu 4"), 5),
        (USED.replace("BO_ 16", "BO 16"), 5),
        (USED.replace("Lat :", "Lat m1 :").replace("Spare : 16|", "Spare M : 16"), 7),
        (USED + 'VAL_ 16 Lat 32767 SNA";', 8),
        (USED + "SIG_VALTYPE_ 16 Lat : one;", 8),
        (USED + 'BA_ "GenMsgCycleTime" BO_ 16 1O;', 8),
    ],
)
def test_a_flaw_in_a_used_part_is_refused_with_its_line(tmp_path, text, line):
    with pytest.raises(InputError, match=f"car.dbc: line {line}: "):
        lateral(write_dbc(tmp_path, OTHER + text))


@pytest.mark.parametrize("kind", ["sym", "kcd", "dbc"])
def test_the_content_tells_the_format(tmp_path, kind):
    database = cantools.database.load_file(write_dbc(tmp_path, USED))
    (tmp_path / "car.txt").write_bytes(getattr(database, f"as_{kind}_string")().encode("utf-16"))
    assert lateral(tmp_path / "car.txt") == 2.5


def test_arxml(tmp_path):
    def tag(path, *inner):
        names = path.split("/")
        return "".join([*(f"<{n}>" for n in names), *map(str, inner), *(f"</{n}>" for n in reversed(names))])

    def item(kind, name, *inner):
        return tag(kind, tag("SHORT-NAME", name), *inner)

    def link(key, kind, name):
        return f'<{key}-REF DEST="{kind}">/P/{name}</{key}-REF>'

    at_zero = tag("PACKING-BYTE-ORDER", "MOST-SIGNIFICANT-BYTE-LAST") + tag("START-POSITION", 0)
    trigger = item("CAN-FRAME-TRIGGERING", "T", link("FRAME", "CAN-FRAME", "Imu"), tag("IDENTIFIER", 16))
    channel = tag("PHYSICAL-CHANNELS", item("CAN-PHYSICAL-CHANNEL", "C", tag("FRAME-TRIGGERINGS", trigger)))
    pdu = item("PDU-TO-FRAME-MAPPING", "M", link("PDU", "I-SIGNAL-I-PDU", "Pdu"), at_zero)
    signal = item("I-SIGNAL-TO-I-PDU-MAPPING", "M", link("I-SIGNAL", "I-SIGNAL", "Lat"), at_zero)
    elements = (
        item("CAN-CLUSTER", "Bus", tag("CAN-CLUSTER-VARIANTS/CAN-CLUSTER-CONDITIONAL", channel)),
        item("CAN-FRAME", "Imu", tag("FRAME-LENGTH", 4), tag("PDU-TO-FRAME-MAPPINGS", pdu)),
        item("I-SIGNAL-I-PDU", "Pdu", tag("LENGTH", 4), tag("I-SIGNAL-TO-PDU-MAPPINGS", signal)),
        item("I-SIGNAL", "Lat", tag("LENGTH", 16)),
    )
    packages = tag("AR-PACKAGES", item("AR-PACKAGE", "P", tag("ELEMENTS", *elements)))
    (tmp_path / "car.arxml").write_text(f'<AUTOSAR xmlns="http://autosar.org/schema/r4.0">{packages}</AUTOSAR>')
    assert lateral(tmp_path / "car.arxml") == 250


def test_names_in_another_letter_case(tmp_path):
    node = Node("controller", dbc=write_dbc(tmp_path, USED), signals={"ay": "IMU.lat"}, messages={"imu": {"bus": 1}})
    assert node.hear(SAMPLE, bus=1)[Signal.AY] == 2.5


@given(st.sampled_from(["dbc", "sym", "kcd"]), st.integers(0, 10**6))
def test_a_garbled_database_gives_a_table_or_a_message(tmp_path, kind, seed):
    database = cantools.database.load_file(write_dbc(tmp_path, OTHER + USED + 'VAL_ 16 Lat 32767 "SNA";'))
    (tmp_path / "bad").write_bytes(garbled(getattr(database, f"as_{kind}_string")().encode(), seed))
    try:
        read_catalogue(tmp_path / "bad")
        lateral(tmp_path / "bad")
    except InputError as error:
        assert "bad" in str(error)
