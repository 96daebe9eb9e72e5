import gzip
import re

import numpy as np
import pytest

from tests.tools.logs.drive import as_csv, assert_same, drive, save
from yawline.numerics import text_pieces
from yawline.numerics.errors import InputError
from yawline.tools.logs import formats
from yawline.tools.logs.reader import read_log

CLEAN = as_csv(drive())
HEADER, _, BODY = CLEAN.partition("\n")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

VARIANTS = {
    "semicolons and decimal commas": GERMAN.encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": ("# " + CLEAN.replace(",", "  ")).encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "title rows": f'Büro, run 3\n"Rate","100","Hz"\n,,,,,,\n{CLEAN}'.encode("cp1252"),
    "sep line": f"sep=;\n{GERMAN}".encode(),
    "unit row": f"{HEADER}\ns,rad,m/s,m/s²,[m/s^2],rad/s,\n\n{BODY}".encode(),
    "blank rows": CLEAN.replace("\n0.5,", "\n\n,,,,,,\n# lap 2\n0.5,").encode() + b"\n\n",
    "letter case": f"Time, STEER,Vx,Ax [m/s2],AY,Yaw Rate (rad/s),Beta\n{BODY}".encode(),
    "quoted": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', CLEAN).encode(),
    "trailing commas": CLEAN.replace("\n", ",\n").encode(),
    "a column of text": f"{HEADER},note\n{BODY.replace(chr(10), ',ok' + chr(10))}".encode(),
    "clock times": re.sub(r"(?m)^(\d)\.", r"00:00:0\1.", CLEAN).encode(),
    "code fence": f"```csv\n{CLEAN}```\n".encode(),
    "accountants' minus": re.sub(r"-(0\.\d+)(?=\n)", r"(\1)", re.sub(r"-(0\.\d+),", r"\1-,", CLEAN)).encode(),
    "group names": f"Run,Driver,Motion,,,,Reference\n{CLEAN}".encode(),
    "motec": (
        '"Format","MoTeC CSV File",,,"Workbook","Base"\n"Venue","Pad",,,"Worksheet","Laps"\n'
        '"Log Time","9:01:02",,,"Start Time","0.000","s"\n"Sample Rate","100.000","Hz",,"End Time","2.000","s"\n\n\n'
        + re.sub(r"[^,\n]+", r'"\g<0>"', f"Time{HEADER[1:]}\ns,rad,m/s,m/s/s,m/s/s,rad/s,rad\n\n\n{BODY}")
    ).encode(),
    "motec without time": ('"Sample Rate","100","Hz"\n\n' + re.sub(r"(?m)^[^,]+,", "", CLEAN)).encode(),
    "aim": f"Format,AIM\nTime,09:01\nBeacons,1,2\n\n{HEADER}\n{HEADER}\nsec,rad\n,1,2,3,4,5,6\n\n{BODY}".encode(),
    "a cut last row": (CLEAN + "2.0,0.01").encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_ordinary_variants_give_the_same_log(tmp_path, variant):
    (tmp_path / "log.csv").write_bytes(VARIANTS[variant])
    assert_same(read_log(tmp_path / "log.csv"), drive())


def test_gzip_and_stated_units(tmp_path):
    columns = drive()
    stated = {"t [ms]": 1000 * columns.pop("t"), "vx (km/h)": 3.6 * columns.pop("vx"), **columns}
    (tmp_path / "log.csv.gz").write_bytes(gzip.compress(as_csv(stated).encode()))
    assert_same(read_log(tmp_path / "log.csv.gz"), drive())


BAD = [
    (CLEAN.replace("\n1.5,", "\n1.2,"), "row 152: time runs backwards, from 1.49 to 1.2 s"),
    ("title\n\n" + CLEAN.replace("\n1.5,", "\n\n1.2,"), "row 155: time runs backwards"),
    (CLEAN.replace("\n1.5,", "\n,"), "row 152: the time is missing"),
    (CLEAN.replace("\n1.5,", "\n#DIV/0!,"), "row 152, column t: '#DIV/0!' is not a number"),
    (CLEAN.replace("\n1.5,", "\n1.5,x"), "row 152, column steer: 'x.*' is not a number"),
    (CLEAN.replace("\n1.5,", "\n1,5,"), "row 152: 8 cells under 7 column names"),
    (GERMAN.replace("\n1,5;", "\n1.500;"), "row 152, column t: '1.500' is ambiguous"),
    (CLEAN.replace("beta", "AY").replace(",ay", ",Ay"), '2 columns are called \'ay\'. .*signals.ay to "Ay" or "AY"'),
    (CLEAN.replace(",ay", ",ay [deg]"), "column ay: 'deg' is not a unit of ay"),
    (as_csv(drive() | {"t": 1000 * drive()["t"]}), "rows are 10 s apart"),
    (as_csv(drive() | {"t": 0 * drive()["t"]}), "time does not advance"),
    ("a,b\n1,2\n", "yawline init map"),
    (BODY, "no row of column names"),
    (HEADER, "no row of column names"),
    ("", "empty"),
    ("x" * 4_000_000, "a line is longer"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[message for _, message in BAD])
def test_what_cannot_be_read_is_named(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / "log.csv")


def test_rows_keep_their_numbers_across_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(text_pieces, "PIECE", 100)
    assert_same(read_log(save(tmp_path, drive())), drive())
    for row in range(100, 104):
        columns = drive()
        columns["t"][row] = 0.0
        with pytest.raises(InputError, match=f"row {row + 2}: time runs backwards"):
            read_log(save(tmp_path, columns))


def test_size_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="longer than"):
        read_log(save(tmp_path, drive()), max_ticks=100)
    monkeypatch.setattr(formats, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than"):
        read_log(save(tmp_path, drive()))


def test_an_infinite_sample_is_a_missing_one(tmp_path):
    columns = drive()
    columns["ay"][50] = np.inf
    assert read_log(save(tmp_path, columns)).inputs["ay"][50] == columns["ay"][49]
