import math

import pytest

from tests.garbling import garbled
from yawline.numerics.errors import InputError
from yawline.plant.driver.trace_file import read_columns

CLEAN = "t,steer_wheel_deg\n0,0\n0.5,-12.5\n1,30\n"


def read(folder, content):
    (folder / "trace.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_columns(folder / "trace.csv", ("t", "steer_wheel_deg"), 10)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";").replace(".", ",").encode("utf-16"),
        f"Run 3, wet, driver A\nExported by,Logger\n\n{CLEAN}",
        f"# t, then the angle\n{CLEAN}\n,\n",
        CLEAN.replace(",", "  ").replace("-", "\u2212"),
        "Time,Steer Wheel\nms,deg\n100,0\n600,-12.5\n1100,30",
        f"steer_wheel,t\n0,0\n{math.radians(-12.5)},0.5\n{math.radians(30)},1\n",
    ],
)
def test_a_trace_takes_the_variants_that_a_log_does(tmp_path, content):
    assert read(tmp_path, content) == [pytest.approx([0, 0.5, 1]), pytest.approx([0, -12.5, 30])]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("steer_wheel_deg,t\n0,0\n#VALUE!,1\n0,2\n", "line 3, column steer_wheel_deg"),
        ("steer_wheel_deg,t\n#REF!,0\n0,1\n", "line 2, column steer_wheel_deg"),
        (CLEAN.replace("30", ""), "line 4, column steer_wheel_deg"),
        (CLEAN + "2", "line 5: 1 cells"),
        (CLEAN.replace("_deg", " [km/h]"), "'km/h' is not its unit"),
    ],
)
def test_no_row_is_dropped(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_garbled_trace_gives_numbers_or_a_message(tmp_path):
    for seed in range(300):
        try:
            assert all(map(math.isfinite, read(tmp_path, garbled(CLEAN.encode(), seed))[1]))
        except InputError as error:
            assert "trace.csv" in str(error)
