"""The drive chain with each maker's style of inverter, and one, two or four motors."""

import tomllib

import cantools
import numpy as np
import pytest

from tests.controller.test_drive import by_wheel, fault
from tests.dbc.test_amk import frames_of
from yawline.controller.drive.sequence import DriveMode
from yawline.dbc.database import YAWLINE_DBC
from yawline.dbc.inverters.inverter_map import INVERTER_MAPS
from yawline.dbc.signals import Signal
from yawline.hil.judging.metrics import measure
from yawline.hil.offline import Simulation, simulate
from yawline.hil.results.verdict import judge_run
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import bus_table, calibration_of, plant_side_of
from yawline.numerics.errors import InputError
from yawline.numerics.settings import override, write_table

STYLES = ["amk", "cascadia", "dti", "bamocar"]
AXLE = {"differential": True, "max_torque": 900.0, "min_torque": -300.0, "power": 90e3}
AXLE_MOTOR = {"nominal_torque": 35.0, "torque_constant": 0.5, "resistance": 0.02, "peak_current": 250.0}
CARS = {
    "four": {},
    "two": {"vehicle.motors": {"wheels": "rear", "max_torque": 450.0, "min_torque": -150.0, "power": 45e3}}
    | {"vehicle.drive.front_share": 0.0, "vehicle.inverters.nominal_torque": 18.0},
    "one": {"vehicle.motors": {"wheels": "rear", **AXLE}, "vehicle.drive.front_share": 0.0}
    | {f"vehicle.inverters.{key}": value for key, value in AXLE_MOTOR.items()},
    "one an axle": {"vehicle.motors": {"wheels": "all", **AXLE}}
    | {f"vehicle.inverters.{key}": value for key, value in AXLE_MOTOR.items()},
}
FITTED = [(style, car) for style in STYLES for car in CARS if (style, car) != ("bamocar", "four")]


def run_of(scenario, style, car="two", **more):
    return resolve(scenario, None, CARS[car] | {"vehicle.inverters.map": str(style)} | more)


def edited(folder, style, changes):
    table = override(tomllib.loads((INVERTER_MAPS / f"{style}.toml").read_text()), changes)
    table |= {key: value for key, value in changes.items() if "." not in key}
    table["signals"] = {name: source for name, source in table["signals"].items() if source}
    write_table(folder / "inverters.toml", table)
    return folder / "inverters.toml"


def assert_passes(run):
    simulation = Simulation(run)
    signals = simulation.advance(run.periods)
    judged = judge_run(run, signals, measure(signals, run), simulation.findings())
    assert [entry for entry in judged["criteria"] + judged["health"] if not entry["passed"]] == []
    return signals


def silence(start, **keys):
    return {"faults": [{"part": "bus", "kind": "silent", "bus": 1, "start": start, **keys}]}


@pytest.mark.parametrize(("style", "car"), FITTED)
def test_acceleration_and_skidpad_pass_within_the_power_limit(style, car):
    assert 77e3 < assert_passes(run_of("acceleration", style, car))["dc_power"].max() <= 80e3
    assert_passes(run_of("skidpad", style, car))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("target", ["all", "controller", "plant"])
def test_a_lost_bus_takes_the_torque_to_zero_and_the_car_drives_on_when_it_is_back(style, target):
    torque = by_wheel(
        simulate(run_of("acceleration", style, **silence(2.0, duration=1.0, target=target))), "motor_torque"
    )
    assert torque[199, 2:].min() > 200.0
    assert np.abs(torque[220:300]).max() < 1.0
    assert torque[450, 2:].min() > 150.0


@pytest.mark.parametrize("style", STYLES[1:])
def test_start_up_and_errors(style):
    states = assert_passes(run_of("start-up", style, "one"))["drive_state"]
    assert states[np.flatnonzero(np.diff(states, prepend=-1))].tolist() == [0, 1, 2, 3, 4, 0]
    soft = simulate(run_of("acceleration", style, "one", **fault("error", 2.0, target="rr", duration=0.1)))
    assert abs(soft["motor_torque_rl"][215]) < 1.0 < 150.0 < soft["motor_torque_rl"][350]
    hard = simulate(run_of("acceleration", style, **fault("error", 2.0, target="rr", duration=0.1, value=4)))
    assert set(hard["drive_state"][220:]) == {DriveMode.HARD_ERROR}
    assert np.abs(by_wheel(hard, "motor_torque")[230:]).max() < 0.01


@pytest.mark.parametrize("style", ["bamocar", "dti"])
def test_the_power_limit_holds_through_a_derating_that_is_not_reported(tmp_path, style):
    silent = edited(tmp_path, style, {"signals.inverter_derating": ""})
    assert (
        simulate(run_of("acceleration", silent, "one", duration=12.0, **fault("derating", 2.6)))["dc_power"].max()
        <= 80e3
    )


def test_one_motor_gives_both_wheels_the_same_torque_and_keeps_the_slippery_one_from_spinning():
    keys = {"road.patches": [{"mu": 0.4, "y_max": 0.0}]}
    signals = simulate(run_of("acceleration", "cascadia", "one", **keys))
    assert np.array_equal(signals["motor_torque_rl"], signals["motor_torque_rr"])
    assert signals["slip_ratio_rr"][250:].max() < 0.2
    assert signals["vx"][-1] > 10.0


def test_the_frames_carry_the_start_in_order_and_the_motors_own_torque():
    run = run_of("acceleration", "cascadia", duration=2.0, criteria=[], **{"vehicle.inverters.gear_ratio": 10.0})
    database, frames = cantools.database.load_file(INVERTER_MAPS / "cascadia.dbc"), frames_of(run)
    assert {frame.arbitration_id for frame in frames} == {i + o for i in (0xC0, 0xAA, 0xAB, 0xB0) for o in (0, 0x30)}
    left, right = (
        [database.decode_message(0xC0, f.data) for f in frames if f.arbitration_id == i] for i in (0xC0, 0xF0)
    )
    assert [command["counter"] for command in left] == [tick % 16 for tick in range(len(left))]
    firsts = [next(tick for tick, c in enumerate(left) if c[name]) for name in ("forward", "enable", "torque")]
    assert 0 < firsts[0] < firsts[1] < firsts[2]
    assert right[-1]["forward"] == 0
    assert left[-1]["torque"] == pytest.approx(simulate(run)["motor_torque_rl"][-1] / 10, rel=0.03)
    speeds = {f.arbitration_id: database.decode_message(0xB0, f.data)["speed"] for f in frames}
    assert speeds[0xB0] == pytest.approx(-speeds[0xE0], rel=0.02)
    assert speeds[0xB0] == pytest.approx(simulate(run)["wheel_speed_rl"][-1] * 300 / np.pi, rel=0.03)


@pytest.mark.parametrize(
    "changes",
    [
        {"start_order": ["enable", "direction"]},
        {"signals": {"setpoint_torque": "Command.torque", "inverter_speed": "Fast.speed"}, "lockout": False}
        | {"motors": {"rl": {}, "rr": {"id_offset": 48, "reversed": "setpoint_torque"}}, "messages": {}},
        {"messages.Fast.cycle": 0.02, "messages.States.cycle": 0.1},
    ],
    ids=["enable first", "a command and a speed alone", "slow feedback"],
)
def test_other_descriptions_pass(tmp_path, changes):
    assert_passes(run_of("acceleration", edited(tmp_path, "cascadia", changes)))


@pytest.mark.parametrize("wrong", [{"start_order": ["enable", "direction"]}, {"signals.setpoint_enable.offset": 0.0}])
def test_the_plants_inverter_gives_nothing_to_a_start_out_of_order(tmp_path, monkeypatch, wrong):
    """The controller's map differs from the plant's: another order, or enable high from the first frame."""
    if "start_order" not in wrong:
        wrong = {"signals.setpoint_enable": {"source": "Command.enable", "offset": -1.0}}
        wrong |= {"signals.inverter_system_ready": ""}
    mistaken = calibration_of(run_of("acceleration", edited(tmp_path, "cascadia", wrong)))
    monkeypatch.setattr("yawline.hil.offline.calibration_of", lambda _: mistaken)
    signals = simulate(run_of("acceleration", "cascadia"))
    assert signals["drive_state"][-1] == DriveMode.READY
    assert np.abs(by_wheel(signals, "motor_torque")[:, 2]).max() == 0.0


def test_a_makers_own_spellings_of_units(tmp_path):
    run, text = run_of("acceleration", edited(tmp_path, "cascadia", {})), (INVERTER_MAPS / "cascadia.dbc").read_text()
    ours = bus_table(run, "controller")
    (tmp_path / "cascadia.dbc").write_text(text.replace('"Nm"', '"torque:N.m"').replace('"rpm"', '"angular_speed:rpm"'))
    assert np.array_equal(np.asarray(bus_table(run, "controller").slots), np.asarray(ours.slots))
    (tmp_path / "cascadia.dbc").write_text(text.replace('"rpm"', '"ERPM"'))
    with pytest.raises(InputError, match=r"'ERPM' is not a unit of inverter_speed"):
        bus_table(run, "controller")


def own_bus(folder, more="", without=()):
    """A team's map: the sensors, the buttons and the battery, and nothing that the controller sends."""
    ours, tractive = (cantools.database.load_file(YAWLINE_DBC.with_name(n)) for n in ("yawline.dbc", "tractive.dbc"))
    heard = [message for message in ours.messages + tractive.messages if message.senders == ["plant"]]
    (folder / "car.dbc").write_text(cantools.database.can.Database(heard).as_dbc_string() + more)
    names = {s.name: f"{m.name}.{s.name}" for m in heard for s in m.signals if s.name.upper() in Signal.__members__}
    write_table(
        folder / "car.toml", {"dbc": "car.dbc", "signals": {k: v for k, v in names.items() if k not in without}}
    )
    return {"bus.map": str(folder / "car.toml")}


def test_on_a_teams_bus_only_the_named_frames_are_sent(tmp_path):
    run = run_of("acceleration", "dti", "one", **own_bus(tmp_path), **{"vehicle.inverters.buses": 0})
    table = bus_table(run, "controller")
    sent = table.messages[table.incoming : table.message_count]
    assert [(message.bus, message.can_id) for message in sent] == [(0, 0x24), (0, 0x184)]
    assert_passes(run)
    keys = own_bus(tmp_path, without=["tractive_button"])
    states = assert_passes(run_of("start-up", "cascadia", **keys))["drive_state"]
    assert states[np.flatnonzero(np.diff(states, prepend=-1))].tolist() == [0, 1, 2, 3, 4, 0]
    with pytest.raises(InputError, match="also needs link_voltage"):
        bus_table(run_of("acceleration", "dti", **own_bus(tmp_path, without=["link_voltage"])), "controller")


def test_amks_frames_are_no_default_for_a_bus_with_another_makers_command(tmp_path):
    assert_passes(resolve("acceleration", None, own_bus(tmp_path)))
    command = (
        '\nBO_ 36 HV500_SetAcCurrent: 2 Vector__XXX\n SG_ CMD_Target_Current : 7|16@0- (0.1,0) [0|0] "A" Vector__XXX\n'
    )
    with pytest.raises(InputError, match=r"HV500_SetAcCurrent.*vehicle\.inverters\.map"):
        bus_table(resolve("acceleration", None, own_bus(tmp_path, command)), "controller")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"signals.motor_request": "Command.torque"}, "correction to the driver's torque"),
        ({"signals.setpoint_current": "Command.torque_limit"}, "one command"),
        ({"signals.inverter_speed": ""}, "inverter_speed: missing"),
        ({"signals.inverter_sped": "Fast.speed"}, "Did you mean 'inverter_speed'"),
        ({"signals.setpoint_torque": {"source": "Command.torque", "scale": 0.001}}, "setpoint_torque would be 30"),
        ({"signals.inverter_speed": {"source": "Fast.speed", "scale": 0.1}}, "inverter_speed would be 2094"),
        ({"motors": {"rl": {}}}, r"motors\.rr: missing"),
        ({"motors.rr.id_offset": 0}, "has the identifier of"),
        ({"motors.rr.id_offset": 2000}, "out of range"),
        ({"motors.rr.reversed": ["inverter_id"]}, "is not mapped"),
        ({"messages.Command.cycle": 0.1}, "one lost frame"),
        ({"messages.Fast.cycle": 0.1}, r"too slow for control.*messages\.Fast\.cycle"),
        ({"start_delay": 0.0}, "start_delay above 0"),
        ({"dbc": "gone.dbc"}, "gone.dbc"),
    ],
)
def test_a_map_that_cannot_work_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        calibration_of(run_of("acceleration", edited(tmp_path, "cascadia", changes)))


def test_a_vehicle_names_its_map_from_its_own_folder_and_an_edit_counts_at_once(tmp_path):
    write_table(
        tmp_path / "car.toml",
        resolve("acceleration").vehicle.model_dump(exclude_none=True, mode="json")
        | {"inverters": {"map": "inverters.toml"}},
    )
    for timeout in (0.2, 0.3):
        edited(tmp_path, "dti", {"timeout": timeout})
        run = resolve("acceleration", tmp_path / "car.toml")
        assert calibration_of(run).drive.drivetrain.protocol.timeout == timeout
        assert plant_side_of(run).setup.tractive.inverter.protocol.timeout == timeout
