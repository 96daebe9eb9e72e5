import math

import pytest

from tests.dbc.nodes import Node, frame, write_dbc
from yawline.dbc.database import YAWLINE_DBC, load_dbc
from yawline.dbc.signals import Signal
from yawline.dbc.table import build_table
from yawline.numerics.errors import InputError

CAR = """
BO_ 1 Steer: 4 A
 SG_ Coarse : 7|8@0- (1.5,0) [0|0] "deg" A
 SG_ Fine : 15|8@0- (0.1,0) [0|0] "deg" A
 SG_ Alive : 17|2@0+ (1,0) [0|0] "" A
 SG_ Enable : 31|8@0+ (1,-3) [0|10] "" A
BO_ 2 Imu: 6 A
 SG_ Yaw : 0|16@1- (0.001,0) [0|0] "rad/s" A
 SG_ Lat : 16|16@1- (0.001,0) [0|0] "g" A
 SG_ Long : 32|16@1- (0.001,0) [0|0] "m/s2" A
 SG_ Alias : 36|8@1+ (1,0) [0|0] "furlong" A
BO_ 3 Extra: 1 A
 SG_ Trim : 0|8@1- (1,0) [0|0] "deg" A
"""


@pytest.fixture
def dbc(tmp_path):
    return write_dbc(tmp_path, CAR)


def test_unit_sign_scale_and_offset_in_both_directions(dbc):
    signals = {"ay": {"source": "Imu.Lat", "sign": -1, "scale": 2.0, "offset": 0.1}}
    (sent,) = Node("plant", dbc=dbc, signals=signals).send({Signal.AY: 0.5 * 9.80665})
    assert sent.data[2:4] == (-200).to_bytes(2, "little", signed=True)
    assert Node("controller", dbc=dbc, signals=signals).hear(sent)[Signal.AY] == pytest.approx(0.5 * 9.80665)


def test_a_sum_is_sent_as_coarse_and_fine(dbc):
    signals = {"steer_wheel": ["Coarse", "Fine"]}
    (sent,) = Node("plant", dbc=dbc, signals=signals).send({Signal.STEER_WHEEL: math.radians(10.1)})
    assert load_dbc(dbc).decode_message(1, sent.data) == pytest.approx(
        {"Coarse": 10.5, "Fine": -0.4, "Alive": 0, "Enable": 0}
    )
    heard = Node("controller", dbc=dbc, signals=signals).hear(sent)
    assert heard[Signal.STEER_WHEEL] == pytest.approx(math.radians(10.1))


def test_a_sum_is_as_stale_as_its_oldest_term(dbc):
    node = Node("controller", dbc=dbc, signals={"steer_wheel": ["Coarse", "Trim"]})
    node.hear(frame(1, [2, 0, 0, 0]))
    assert not node.fresh(Signal.STEER_WHEEL)
    assert node.hear(frame(3, [1]))[Signal.STEER_WHEEL] == pytest.approx(math.radians(4))
    assert node.fresh(Signal.STEER_WHEEL)
    for _ in range(11):
        node.hear(frame(1, [2, 0, 0, 0]))
    assert not node.fresh(Signal.STEER_WHEEL)


def test_a_sensor_away_from_the_centre(dbc):
    x, y, yaw_acceleration = 1.2, -0.4, 0.8
    placed = {
        "yaw_rate": "Yaw",
        "ax": {"source": "Long", "position": [x, y]},
        "ay": {"source": "Lat", "position": [x, y]},
    }
    plant, controller = Node("plant", dbc=dbc, signals=placed), Node("controller", dbc=dbc, signals=placed)
    for tick in range(100):
        rate = yaw_acceleration * tick / 100
        plant.port.value[Signal.YAW_RATE] = rate
        plant.hear()
        (sent,) = plant.send({Signal.AX: 1.0, Signal.AY: 2.0})
        heard = controller.hear(sent)
    lateral, longitudinal = (int.from_bytes(sent.data[at : at + 2], "little", signed=True) / 1000 for at in (2, 4))
    assert lateral * 9.80665 == pytest.approx(2.0 + yaw_acceleration * x - rate**2 * y, abs=0.01)
    assert longitudinal == pytest.approx(1.0 - yaw_acceleration * y - rate**2 * x, abs=0.01)
    assert heard[[Signal.AX, Signal.AY]] == pytest.approx([1.0, 2.0], abs=0.02)


def test_a_short_counter_and_constants(dbc):
    options = {
        "signals": {"steer_wheel": "Coarse"},
        "messages": {"Steer": {"counter_signal": "Alive", "constants": {"Enable": 1}}},
    }
    plant, controller = Node("plant", dbc=dbc, **options), Node("controller", dbc=dbc, **options)
    sent = [plant.send()[0] for _ in range(6)]
    assert [(message.data[2], message.data[3]) for message in sent] == [(count % 4, 4) for count in range(6)]
    controller.hear(*sent, sent[-1])
    assert (controller.port.received, controller.port.counter_errors) == (6, 1)


def test_a_second_dbc_on_another_bus_may_reuse_an_identifier(tmp_path):
    body = 'BO_ 272 Radar: 1 A\n SG_ vx : 0|8@1+ (1,0) [0|0] "m/s" A\nBA_DEF_ BO_ "YawlineBus" INT 0 255;\n'
    files = [YAWLINE_DBC, write_dbc(tmp_path, body + 'BA_ "YawlineBus" BO_ 272 1;')]
    node = Node("controller", dbc=files)
    assert node.hear(frame(272, [9]), bus=0)[Signal.VX] == 0
    assert node.hear(frame(272, [9]), bus=1)[Signal.VX] == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[signals]\nyawrate = "Yaw"', "map.toml: signals: yawrate: unknown signal. Did you mean 'yaw_rate'"),
        ('[signals]\nay = "Imu.Latt"', "signals.ay: 'Imu.Latt' is not in .*Did you mean 'Imu.Lat'"),
        ('[signals]\nay = { source = "Lat", unit = "deg" }', "'deg' is no unit of it. Choose from: m/s\\^2, g"),
        ('[signals]\nay = { source = "Lat", sing = -1 }', "signals.ay.sing: unknown key. Did you mean 'sign'"),
        ('[signals]\nay = "Alias"', "Imu.Alias: 'furlong' is not a unit of ay. Set signals.ay.unit"),
        ('[signals]\nwheel_speed_fl = { source = "Lat", unit = "km/h" }', "Add wheel_radius"),
        ('[signals]\nay = "Lat"\ndrive_cut = { source = "Yaw", unit = "1" }', "both to and from the controller"),
        ('[signals]\nax = "Long"\nay = { source = "Alias", unit = "g" }', "Alias overlaps Long"),
        ('[signals]\nay = "Lat"\n[messages.Imuu]\ncycle = 1', "messages.Imuu: .*Did you mean 'Imu'"),
        ('[signals]\nsteer = "Fine"\n[messages.Steer]\nconstants = { Enable = 11 }', "Enable: 11 is out of its range"),
        ('[signals]\nsteer = "Fine"\n[messages.Steer]\nchecksum = "sum"\nchecksum_signal = "Alive"', "one whole byte"),
    ],
)
def test_a_bad_map_gets_a_message(dbc, tmp_path, text, message):
    (tmp_path / "map.toml").write_text(f'dbc = "car.dbc"\n{text}')
    with pytest.raises(InputError, match=message):
        build_table("plant", 0.01, signal_map=tmp_path / "map.toml")


def test_a_foreign_dbc_without_a_map_says_how_to_get_one(dbc):
    with pytest.raises(InputError, match="yawline init map"):
        build_table("controller", 0.01, dbc=dbc)


@pytest.mark.parametrize(
    ("message", "signals", "whole"),
    [
        ("M192_Command_Message", ["VCU_INV_Torque_Command"], True),
        ("Command", ["Torque", "Direction"], True),
        ("SetAc", ["TargetCurrent"], True),
        ("BAMOCAR_RX", ["torque"], True),
        ("Inverter_RL", ["DeltaTorque"], False),
        ("Esc", ["MotorTorqueCmdRL", "Enable"], False),
    ],
)
def test_a_correction_is_not_sent_as_an_inverters_whole_command(tmp_path, message, signals, whole):
    lines = "".join(f' SG_ {name} : {16 * place}|16@1- (1,0) [0|0] "" A\n' for place, name in enumerate(signals))
    dbc = write_dbc(tmp_path, f"BO_ 16 {message}: 8 A\n{lines}")
    if whole:
        with pytest.raises(InputError, match="only a correction"):
            Node("controller", dbc=dbc, signals={"motor_request_rl": signals[0]})
    source = {"source": signals[0], "added": whole or None}
    assert Node("controller", dbc=dbc, signals={"motor_request_rl": source}).table.sends[Signal.MOTOR_REQUEST_RL]
