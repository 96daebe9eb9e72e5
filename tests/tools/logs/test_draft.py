import tomllib

import numpy as np
import pytest

from tests.tools.logs.drive import assert_same, drive, save
from yawline.dbc.signals import Signal
from yawline.dbc.table import build_table
from yawline.tools.logs.draft import draft_map
from yawline.tools.logs.reader import read_log


def drafted(file, folder, dbc=None):
    (folder / "map.toml").write_text(draft_map(file, folder / "map.toml", dbc), encoding="utf-8")
    return folder / "map.toml"


def test_the_draft_for_a_loggers_names_reads_the_log(tmp_path):
    true = drive()
    columns = {
        "Time_ms": 1000 * true["t"],
        "SteeringAngle_deg": np.degrees(true["steer"]),
        "Ground Speed [km/h]": 3.6 * true["vx"],
        "G Force Long (G)": true["ax"] / 9.80665,
        'Lat \\ Accel # "raw" [g]': true["ay"] / 9.80665,
        "Gyro Z [deg/s]": np.degrees(true["yaw_rate"]),
        "Yaw Rate Status": 0 * true["t"],
    }
    path = save(tmp_path, columns)
    expected = {name: true[name] for name in ("t", "vx", "ax", "ay", "yaw_rate")} | {"steer_wheel": true["steer"]}
    assert_same(read_log(path, signal_map=drafted(path, tmp_path)), expected)


@pytest.mark.parametrize(
    ("dbc", "yaw_rate", "wheel"),
    [
        ("opendbc/toyota_new_mc_pt_generated.dbc", "KINEMATICS.YAW_RATE", "WHEEL_SPEEDS.WHEEL_SPEED_RL"),
        ("opendbc/hyundai_2015_ccan.dbc", "ESP12.YAW_RATE", "WHL_SPD11.WHL_SPD_RL"),
        ("cantools/abs.dbc", "MM5_10_TX1.Yaw_Rate", "BREMSE_33.whlspeed_RL"),
    ],
)
def test_the_draft_for_a_real_dbc_builds_a_table(data, tmp_path, dbc, yaw_rate, wheel):
    path = drafted(data / "dbc" / dbc, tmp_path)
    signals = tomllib.loads(path.read_text(encoding="utf-8"))["signals"]
    assert (signals["yaw_rate"]["source"], signals["wheel_speed_rl"]["source"]) == (yaw_rate, wheel)
    assert build_table("controller", 0.01, signal_map=path, wheel_radius=0.3).receives[Signal.AY]
