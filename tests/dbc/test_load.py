import pytest

from tests.dbc.nodes import write_dbc
from yawline.dbc.database import YAWLINE_DBC
from yawline.dbc.load import bus_load, frame_time, response_time
from yawline.numerics.errors import InputError


def test_eight_frames_at_100_hz_load_500_kbit_to_21_6_percent():
    assert 8 * 100 * frame_time(8, False, False, 500_000) == pytest.approx(0.216)
    assert frame_time(8, True, False, 1_000_000) == pytest.approx(160e-6)


def test_the_example_that_refuted_the_original_analysis():
    # Davis et al. (2007), table 3: message C's second instance is its worst, at 3.5 ms and not 3.
    frames = [(1e-3, 2.5e-3), (1e-3, 3.5e-3), (1e-3, 3.5e-3)]
    assert [response_time(frames, index, 8e-6) for index in range(3)] == pytest.approx([2e-3, 3e-3, 3.5e-3])


def test_1_khz_fits_1_mbit_and_is_refused_at_500_kbit():
    (load,) = bus_load(0.001, 1_000_000)
    assert load.load == pytest.approx((5 * 1000 + 5 * 100) * 135e-6)
    assert all(message.response_time <= message.cycle for message in load.messages)
    with pytest.raises(InputError, match=r"loaded to 14\d%. Set bus.bitrate to 1000000"):
        bus_load(0.001, 500_000)


def test_a_missed_cycle_is_refused_below_full_load():
    with pytest.raises(InputError, match="WheelSpeeds could take"):
        bus_load(0.001, 780_000)


def test_the_dbcs_other_traffic_counts(tmp_path):
    body = 'BO_ 1 Other: 8 A\nBA_DEF_ BO_ "GenMsgCycleTime" INT 0 999;\nBA_ "GenMsgCycleTime" BO_ 1 1;'
    alone, shared = (bus_load(0.01, dbc=[YAWLINE_DBC, *more])[0] for more in ([], [write_dbc(tmp_path, body)]))
    assert shared.load - alone.load == pytest.approx(0.27)
    assert shared.messages[1].response_time > alone.messages[0].response_time
