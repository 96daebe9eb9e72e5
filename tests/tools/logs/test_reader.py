import asammdf
import can
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from tests.dbc.nodes import Node, frame, write_dbc
from tests.tools.logs.drive import assert_same, drive, save
from yawline.dbc.signal_map import SignalMap
from yawline.dbc.signals import Signal
from yawline.numerics.errors import InputError
from yawline.tools.logs.columns import mdf_file
from yawline.tools.logs.reader import read_log
from yawline.tools.logs.resample import Resampler


def mapped(**table):
    return SignalMap.model_validate(table)


def resampled(t, values, cuts=()):
    resampler = Resampler(0.01, 0.25, 2)
    pieces = [piece for piece in zip(np.split(t, cuts), np.split(values, cuts), strict=True) if piece[0].size]
    ticks = [block for piece in pieces for block in resampler.feed(*piece)] + list(resampler.finish())
    return np.vstack([np.column_stack(block) for block in ticks])


@given(st.integers(0, 10**6))
def test_resampling_is_causal_and_blind_to_pieces_and_references(seed):
    draw = np.random.default_rng(seed)
    t = np.cumsum(draw.choice([0.0, 0.003, 0.01, 0.07, 0.4], 200, p=[0.1, 0.4, 0.35, 0.12, 0.03]))
    values = np.where(draw.random((200, 3)) < [0.5, 0.1, 0.7], t[:, None], np.nan)  # a sample's value is its time
    whole = resampled(t, values)
    assert not (whole[:, 1:4] > whole[:, :1] + 1e-4).any()
    newest = [np.fmax.reduce(values[(t <= k + 1e-4) & (t >= k - 0.2501), 0], initial=np.nan) for k in whole[:, 0]]
    np.testing.assert_array_equal(whole[:, 1], newest)
    np.testing.assert_equal(resampled(t, values, np.sort(draw.integers(0, 200, 40))), whole)
    driven = np.isfinite(values[:, :2]).any(axis=1)
    np.testing.assert_equal(resampled(t[driven], values[driven, :2]), whole[:, [0, 1, 2, 4]])


def test_a_gap_has_no_rows_and_a_silent_column_goes_stale(tmp_path):
    columns = drive()
    columns["t"][150:] += 3600.003
    columns["ay"][51:100] = np.nan
    log = read_log(save(tmp_path, columns))
    np.testing.assert_allclose(log.t, columns["t"])
    assert np.flatnonzero(log.starts).tolist() == [0, 150]
    assert np.flatnonzero(np.isnan(log.inputs["ay"])).tolist() == list(range(76, 100))


def test_runs_may_restart_their_time(tmp_path):
    columns = {name: np.tile(values, 2) for name, values in drive().items()} | {"run": np.repeat([1, 2], 200)}
    log = read_log(save(tmp_path, columns), signal_map=mapped(split="run", signals={"ay": "ay"}))
    assert_same(log, {"t": columns["t"], "ay": columns["ay"]})
    assert np.flatnonzero(log.starts).tolist() == [0, 200]


def test_a_map_with_a_sum_a_sign_and_positions(tmp_path):
    t = np.arange(300) / 100
    rate, x, y = 0.2 * t, 1.5, 0.3
    columns = {"t": t, "r": -np.degrees(rate), "a": 3 + 0.2 * x - rate**2 * y, "one": 0 * t + 1, "v": 0 * t + 20}
    columns["slip"] = np.arctan2(0.5 + rate * x, 20 - rate * y)
    signals = {
        "yaw_rate": {"source": "r", "unit": "deg/s", "sign": -1},
        "ay": {"source": ["a", "one"], "offset": -2.0, "position": [x, y]},
        "vx": "v",
        "beta": {"source": "slip", "position": [x, y]},
    }
    log = read_log(save(tmp_path, columns), signal_map=mapped(signals=signals))
    assert log.inputs["ay"][50:] == pytest.approx(2.0, abs=1e-5)
    assert log.reference["beta"] == pytest.approx(np.arctan2(0.5, 20))


@pytest.mark.parametrize("shape", ["vectors", "structure", "channels"])
def test_mat(tmp_path, shape):
    columns = drive()
    channels = {name: {"Time": columns["t"], "Value": values} for name, values in columns.items() if name != "t"}
    channels["vx"] |= {"Value": 3.6 * columns["vx"], "Units": "km/h"}
    scipy.io.savemat(
        tmp_path / "log.mat", {"vectors": columns, "structure": {"run": columns}, "channels": channels}[shape]
    )
    assert_same(read_log(tmp_path / "log.mat"), columns)


def test_mdf_with_mixed_rates_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(mdf_file, "_READ_RECORDS", 17)
    columns = drive()
    with asammdf.MDF() as mdf:
        mdf.append([asammdf.Signal(np.degrees(columns["yaw_rate"]), columns["t"], name="yaw_rate", unit="°/s")])
        mdf.append([asammdf.Signal(columns["vx"][::5], columns["t"][::5], name="vx")])
        mdf.save(tmp_path / "log.mf4")
    expected = {"t": columns["t"], "yaw_rate": columns["yaw_rate"], "vx": np.repeat(columns["vx"][::5], 5)}
    assert_same(read_log(tmp_path / "log.mf4"), expected)


def write_frames(path, messages):
    with can.Logger(path) as logger:
        for message in messages:
            logger(message)
    return path


def plant_frames(rates):
    plant = Node("plant")
    for tick, rate in enumerate(rates):
        for message in plant.send({Signal.YAW_RATE: rate}):
            message.timestamp, message.channel = 1.7e9 + tick / 100, 0
            yield message


@pytest.mark.parametrize("suffix", ["asc", "blf", "csv", "log", "mf4", "trc", "1.log.gz"])
def test_every_format_of_python_can(tmp_path, suffix):
    rates = drive(0.5)["yaw_rate"]
    path = write_frames(tmp_path / f"bus.{suffix.removeprefix('1.')}", plant_frames(rates))
    log = read_log(path.rename(tmp_path / f"run.{suffix}"))
    np.testing.assert_allclose(log.inputs["yaw_rate"], rates, atol=5.1e-5)


def test_sqlite(tmp_path):
    writer = can.SqliteWriter(tmp_path / "bus.db")
    for message in plant_frames([0.1, 0.2]):
        writer(message)
    writer.stop()
    assert read_log(tmp_path / "bus.db").inputs["yaw_rate"] == pytest.approx([0.1, 0.2])


def test_corrupt_frames_go_stale_as_on_the_bus(tmp_path):
    messages = list(plant_frames(np.zeros(40)))
    for message in [message for message in messages if message.arbitration_id == messages[0].arbitration_id][10:20]:
        message.data[3] ^= 1
    log = read_log(write_frames(tmp_path / "bus.log", messages))
    assert np.flatnonzero(np.isnan(log.inputs["yaw_rate"])).tolist() == list(range(13, 21))


def test_references_and_channels_of_a_can_log(tmp_path):
    dbc = write_dbc(tmp_path, 'BO_ 1 M: 2 A\n SG_ v : 0|8@1+ (1,0) [0|0] "" A\n SG_ w : 8|8@1+ (1,0) [0|0] "" A')
    (tmp_path / "bus.log").write_text("(1.0) can0 001#0101\n(1.0) can1 001#1400\n(1.01) can1 001#1414\n")
    signals = {"vx": "v", "vy": "w"}
    with pytest.raises(InputError, match=r"line 2: identifier 0x1 is on the channels can0 and can1"):
        read_log(tmp_path / "bus.log", dbc=dbc, signal_map=mapped(signals=signals))
    log = read_log(tmp_path / "bus.log", dbc=dbc, signal_map=mapped(signals=signals, channels=["can1"]))
    assert_same(log, {"t": [1.0, 1.01], "vx": [20, 20], "vy": [0, 20], "beta": [0, np.pi / 4]})


def test_can_logs_that_cannot_be_used(tmp_path):
    messages = list(plant_frames(np.zeros(40)))
    with pytest.raises(InputError, match=f"line {len(messages) + 1}: time runs backwards"):
        read_log(write_frames(tmp_path / "twice.log", messages + messages))
    with pytest.raises(InputError, match=r"no good frame .*--dbc and --map"):
        read_log(write_frames(tmp_path / "foreign.log", [frame(1, [1])]))


@pytest.mark.parametrize("suffix", ["asc", "blf", "db", "log", "mat", "mf4", "trc", "csv", "csv.gz", "xlsx"])
def test_a_damaged_file_gets_a_message(tmp_path, suffix):
    path = tmp_path / f"log.{suffix}"
    path.write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(InputError, match=path.name):
        read_log(path)
