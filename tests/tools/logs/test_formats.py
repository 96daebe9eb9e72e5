"""Every format gives the same drive; and when it is damaged, a message or an account of what is missing."""

import gzip
import os
import re

import asammdf
import can
import numpy as np
import pytest
import scipy.io

from tests.garbling import cut, garbled
from tests.tools.logs.drive import as_csv, drive, save
from tests.tools.logs.formats import INPUTS, STEPS, WRITERS, bus_map, frames, saved, spaced
from yawline.dbc.signal_map import SignalMap
from yawline.numerics.errors import InputError
from yawline.tools.logs.columns import mat_variables
from yawline.tools.logs.log import Findings
from yawline.tools.logs.reader import read_blocks, read_log

SEEDS = int(os.environ.get("YAWLINE_SEEDS", 30))
DRIVE = drive(1.5)


def read(path, signal_map=None):
    findings = Findings()
    mapping = SignalMap.model_validate(signal_map) if isinstance(signal_map, dict) else signal_map
    return read_log(path, signal_map=mapping, findings=findings), " ".join(findings.notes)


def assert_the_drive(log):
    np.testing.assert_allclose(log.t - log.t[0], DRIVE["t"], atol=1e-5)
    for name in INPUTS:
        np.testing.assert_allclose(log.inputs[name], DRIVE[name], atol=0.51 * STEPS[name], err_msg=name)


@pytest.mark.parametrize("kind", WRITERS)
def test_the_content_tells_the_format_and_all_give_the_drive(tmp_path, kind):
    log, notes = read(*saved(tmp_path, kind, DRIVE))
    assert_the_drive(log)
    assert notes == ""


@pytest.mark.parametrize("kind", ["asc", "candump", "canedge", "vbo"])
def test_text_formats_in_utf_16_and_gzip(tmp_path, kind):
    path, mapping = saved(tmp_path, kind, DRIVE)
    path.write_bytes(gzip.compress(path.read_text().replace("\n", "\r\n\r\n").encode("utf-16")))
    assert_the_drive(read(path, mapping)[0])


def test_savvycans_microseconds_after_a_spreadsheet(tmp_path):
    path, mapping = saved(tmp_path, "savvycan", DRIVE)
    path.write_text(re.sub(r"(?m)^\d+", lambda time: f"{int(time[0]):e}", path.read_text()).replace(",", ";"))
    assert_the_drive(read(path, mapping)[0])


@pytest.mark.parametrize("kind", WRITERS)
def test_damage_gets_a_message_or_is_accounted_for(tmp_path, kind):
    path, mapping = saved(tmp_path, kind, drive(0.4))
    whole, text = path.read_bytes(), b"\0" not in path.read_bytes()
    for seed in range(SEEDS):
        content = (garbled if seed % 3 else cut)(whole, seed)
        path.write_bytes(content)
        try:
            log, notes = read(path, mapping)
        except InputError as error:
            assert path.name in str(error), seed
            continue
        # Nothing in a text shows that whole lines are gone, nor in an ERG that whole records are.
        lines = [each.count(b"\n") for each in (content, whole)]
        unseen = (text and lines[0] < lines[1]) or (kind == "erg" and len(content) % 52 == 16)
        complete = len(log.t) >= 39 and len(log.inputs) == len(INPUTS)
        renamed = mapping is None and len(log.inputs) < len(INPUTS)  # which the replay refuses
        assert complete or notes or unseen or renamed or log.starts[1:].any(), seed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04" + bytes(99), "spreadsheet.*Save the sheet as CSV"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
        (b"\x01\x02\x03t,ay\n0,1\n0.01,2\n" * 9, "no format that Yawline knows"),
        (b'{"t": [0,\n1,\n2], "ay": [\n1,2]}', "JSON"),
        (b"  can0  123   [2]  01 02\n", "candump -l"),
        (b'VERSION ""\nBO_ 1 A: 8 X\n', "--dbc"),
        (b"CM-ERG\0\0" + bytes(40), r"log\.csv\.info"),
        (b"\x89MCAP0\r\n" + bytes(40), "mcap recover"),
    ],
)
def test_what_is_not_read_is_refused_by_name(tmp_path, content, message):
    (tmp_path / "log.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "log.csv")


def test_all_that_a_can_log_holds_is_accounted_for(tmp_path):
    lines = [f"{t:.3f} 2 {i:X}{'x' * (i > 0x7FF)} Rx d {len(d)} {spaced(d)}" for t, i, d in frames(DRIVE)]
    extras = ["1 51 Rx d 4 00 00 00 00", "2 52 Rx d 0", "2 ErrorFrame", "2 51 Rx r", "2 51 Rx d 4 0?", "2 51 Rx d 1 00"]
    lines[1:1] = [f"0.0 {extra}" for extra in (*extras, "2 Statistic: D 0", extras[4])]
    (tmp_path / "log.asc").write_text("\n".join(["base hex timestamps absolute", *lines]))
    with pytest.raises(InputError, match=r"line 3: .* channels 2 and 1\. .*file_channels = \[2\]"):
        read(tmp_path / "log.asc", bus_map(tmp_path))
    for choice in ({"file_channels": [2]}, {"channels": [1]}):
        log, notes = read(tmp_path / "log.asc", bus_map(tmp_path, **choice))
        assert_the_drive(log)
        assert "Read channel 2 of" in notes
        counted = {int(line): int(count) for count, line in re.findall(r"(\d+) [a-z][^.]*first at line (\d+)", notes)}
        assert counted == {3: 1, 4: 1, 5: 1, 6: 1, 7: 2, 8: 1, 9: 1}


def test_a_blf_that_is_cut_short_says_so_and_an_empty_object_ends_it(tmp_path):
    path = tmp_path / "log.blf"
    with can.BLFWriter(path, compression_level=0) as writer:
        for t, can_id, data in frames(DRIVE):
            writer(can.Message(timestamp=t, arbitration_id=can_id, data=data, is_extended_id=can_id > 0x7FF))
    whole, tenth = path.read_bytes(), 144 + 32 + 9 * 48
    path.write_bytes(whole[: tenth + 20])
    assert (
        f"promises {len(whole)} bytes and 300 objects, and there are 628 bytes and 9"
        in read(path, bus_map(tmp_path))[1]
    )
    path.write_bytes(whole[: tenth + 8] + bytes(4) + whole[tenth + 12 :])
    with pytest.raises(InputError, match="damaged at object 10"):
        read(path, bus_map(tmp_path))


def test_a_j1939_sender_that_the_database_does_not_name_is_pointed_out(tmp_path):
    (tmp_path / "bus.log").write_text("(0.0) can0 001ABC07#000000000000\n")
    with pytest.raises(InputError, match=r"source_address = 0x7"):
        read(tmp_path / "bus.log", bus_map(tmp_path))


@pytest.mark.parametrize("options", [{"format": "4"}, {"do_compression": True}, {"oned_as": "column"}], ids=str)
def test_a_mat_files_numbers_are_scipys(tmp_path, options):
    written = {f"v{kind}": np.array([1, 0, 100], kind) for kind in ("f8", "f4", "i4", "i2", "u2", "u1")}
    others = {"z": np.array([1j, 2]), "one": 3.0, "text": "ab", "none": np.empty(0), "m": np.arange(6.0).reshape(2, 3)}
    scipy.io.savemat(tmp_path / "a.mat", others | written, **options)
    variables = mat_variables.Variables(tmp_path / "a.mat")
    found = variables.by_name
    assert all(found[name].read(0, 3).tolist() == [1, 0, 100] for name in written)
    assert (found["one"], found.get("z"), found["none"]) == (3.0, None, None)
    assert [row.read(1, 3).tolist() for row in found["m"].vectors(3)] == [[1, 2], [4, 5]]
    assert [column.read(0, 2).tolist() for column in found["m"].vectors(2)] == [[0, 3], [1, 4], [2, 5]]


@pytest.mark.filterwarnings("error")
def test_a_signalling_nan_for_a_time_gets_the_message_alone(tmp_path):
    t = np.arange(5) / 100
    t.view("u8")[2] = 0x7FF0000000000001
    scipy.io.savemat(tmp_path / "a.mat", {"t": t, "ay": np.ones(5)})
    with pytest.raises(InputError, match="time is missing"):
        read(tmp_path / "a.mat")


def test_mdf_by_group_with_named_and_invalid_samples(tmp_path):
    names = {"val_0": 255, "text_0": "SNA", "val_1": 0, "text_1": "Standstill", "default_addr": {"a": 0.5, "b": 0.0}}
    t, raw = np.arange(5) / 100, np.array([0, 2, 255, 6, 8], "u1")
    with asammdf.MDF() as mdf:
        mdf.append([asammdf.Signal(t, t, name="vx")], acq_name="Dash")
        mdf.append([asammdf.Signal(raw, t, name="vx", conversion=names, invalidation_bits=raw == 6)], acq_name="Esc")
        path = mdf.save(tmp_path / "log.mf4")
    with pytest.raises(InputError, match=r'"Dash\.vx" or "Esc\.vx"'):
        read(path)
    log, notes = read(path, {"signals": {"vx": "Esc.vx"}})
    assert log.inputs["vx"].tolist() == [0, 1, 1, 1, 4]
    assert notes == "2 value(s) of vx are missing or invalid, the first at sample 3."


def test_a_time_beside_each_column_and_a_column_by_its_place(tmp_path):
    (tmp_path / "log.csv").write_text("t,ay,t [ms],vx,vx\n0,1,0,5,6\n0.01,2,20,7,8\n0.02,3,,,\n")
    log, notes = read(tmp_path / "log.csv", {"signals": {"ay": "ay", "vx": "column 5"}})
    assert (log.inputs["ay"].tolist(), log.inputs["vx"].tolist(), notes) == ([1, 2, 3], [6, 6, 8], "")


def test_a_column_with_a_sign_bit_and_cells_that_are_no_values(tmp_path):
    (tmp_path / "log.csv").write_text("t,a,s\n0,1,0\n0.01,2,1\n# pit\n0.02,999,1\n0.03,,0\n0.04,1,0\n")
    log, notes = read(tmp_path / "log.csv", {"signals": {"ay": {"source": "a", "sign_bit": "s", "invalid": [999]}}})
    assert log.inputs["ay"][:3].tolist() == [1, -2, -2]
    assert "1 comment row(s) were left out, the first at row 4" in notes
    assert "2 value(s) of a are missing or invalid, the first at row 5" in notes


@pytest.mark.parametrize("kind", ["csv", "candump", "blf", "mdf 4", "simulink", "erg"])
def test_a_log_past_the_limit_is_refused_before_its_first_block(tmp_path, kind, monkeypatch):
    monkeypatch.setattr("yawline.numerics.text_pieces.PIECE", 40_000)
    monkeypatch.setattr("yawline.tools.logs.columns.mdf_file._READ_RECORDS", 100)
    path, mapping = saved(tmp_path, kind, drive(40))
    with pytest.raises(InputError, match="limit of 3,000 ticks"):
        next(read_blocks(path, 0.01, mapping, None, None, Findings(), 3000))
    assert len(read_log(path, signal_map=mapping, max_ticks=4000).t) == 4000


def test_a_long_gap_does_not_count_against_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("yawline.numerics.text_pieces.PIECE", 2000)
    columns = drive(10)
    columns["t"][500:] += 1e6
    assert len(read_log(save(tmp_path, columns), max_ticks=1200).t) == 1000


def test_packed_files_are_held_to_their_unpacked_size(tmp_path, monkeypatch):
    path, _ = saved(tmp_path, "simulink", {name: 0 * values for name, values in drive(100).items()})
    monkeypatch.setattr(mat_variables, "MAX_UNPACKED", 20 * path.stat().st_size)
    with pytest.raises(InputError, match="unpacked"):
        read(path)
    path.write_bytes(gzip.compress(as_csv(DRIVE).encode() + b"\n" * 100_000))
    monkeypatch.setattr("yawline.numerics.text_pieces.MAX_UNPACKED", 50_000)
    with pytest.raises(InputError, match="unpacked"):
        read(path)
