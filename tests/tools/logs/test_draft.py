import re
import tomllib

import numpy as np
import pytest

from tests.dbc.nodes import write_dbc
from tests.tools.logs.drive import assert_same, drive, save
from yawline.dbc.signals import Signal
from yawline.dbc.table import build_table
from yawline.tools.logs.drafting.draft import draft_map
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


def sources(text):
    return {name: entry["source"] for name, entry in tomllib.loads(text)["signals"].items()}


def test_measurements_win_rivals_are_marked_and_a_toss_up_is_left_blank(tmp_path):
    signals = {
        "Assist": "TargetSteerAngle YawRateReq LatAccMax LongAccBias Gierrate_QBit VehSpdValid",
        "Esp": "VehYaw_W_Actl VehYaw_W_Est ESP_Querbeschleunigung SteerAngleRate LWI_Lenkradwinkel TyreSlipAngleRR",
        "Front": "AccelX",
        "Back": "AccelX",
    }
    body = "".join(
        f"BO_ {n} {message}: 16 A\n"
        + "".join(f' SG_ {s} : {16 * i}|15@1+ (1,0) [0|0] "" A\n' for i, s in enumerate(names.split()))
        + ' SG_ LWI_VZ_Lenkradwinkel : 127|1@1+ (1,0) [0|0] "" A\n' * (message == "Esp")
        for n, (message, names) in enumerate(signals.items())
    )
    text = draft_map(write_dbc(tmp_path, body), tmp_path / "map.toml")
    expected = {"steer_wheel": "LWI_Lenkradwinkel", "yaw_rate": "VehYaw_W_Actl", "ay": "ESP_Querbeschleunigung"}
    assert sources(text) == {name: f"Esp.{source}" for name, source in expected.items()}
    assert 'a guess; or "Esp.VehYaw_W_Est"' in text
    assert 'sign_bit = "Esp.LWI_VZ_Lenkradwinkel"' in text
    assert re.search(r"# ax = .*Front.AccelX.*cannot tell.*Back.AccelX", text)


def test_the_data_corrects_signs_and_units(tmp_path):
    true = drive(30)
    columns = {"time": true["t"], "Slip Angle RL": true["beta"], "delta": true["steer"], "speed": 3.6 * true["vx"]}
    columns |= {"acc x": true["ax"], "acc y": -true["ay"] / 9.80665, "gyro z": np.degrees(true["yaw_rate"])}
    path = save(tmp_path, columns)
    del true["beta"]
    assert_same(read_log(path, signal_map=drafted(path, tmp_path)), true)


def test_the_draft_for_a_real_bus_finds_its_inverted_accelerometer(data, tmp_path):
    dbc = data / "dbc/opendbc/toyota_new_mc_pt_generated.dbc"
    signals = tomllib.loads(draft_map(data / "rav4/drive.log", tmp_path / "map.toml", dbc))["signals"]
    assert [signals[name].get("sign", 1) for name in ("steer_wheel", "yaw_rate", "ax", "ay")] == [1, 1, -1, -1]
