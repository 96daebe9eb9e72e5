import re
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

from tests.plant.driving import BUILT_INS, car, drive, plant
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError
from yawline.numerics.settings import built_ins, check, dump
from yawline.plant import properties
from yawline.plant.properties import linear_properties
from yawline.plant.vehicle import VEHICLES, AxleSuspension, LoadCase, Motors, Vehicle, load_vehicle

MANUAL = Path(__file__).parents[2] / "docs" / "vehicles.md"
# Mass, centre of gravity to each axle, track, its height, wheel radius, steering ratio.
HANDFULS = {
    "model car": (5.1, 0.165, 0.165, 0.25, 0.05, 0.05, 1),
    "kart": (160, 0.6, 0.45, 1.1, 0.25, 0.14, 1.5),
    "hatchback": (1250, 1.0, 1.6, 1.5, 0.55, 0.31, 15),
    "lorry": (9000, 2.0, 2.5, 2.0, 1.1, 0.5, 22),
}


@pytest.mark.parametrize("name", built_ins(VEHICLES))
def test_every_value_says_where_it_comes_from(name):
    lines = (VEHICLES / f"{name}.toml").read_text().splitlines()
    values = [line for line in lines if re.match(r"(?!format|description)[\w.-]+ =", line)]
    assert len(values) >= 7
    assert [line for line in values if not re.search(r"# (published|assumed|fitted)", line)] == []


@pytest.mark.parametrize("name", BUILT_INS)
def test_a_vehicle_written_out_reads_back_the_same(name):
    assert linear_properties(check(Vehicle, dump(car(name)), name)) == linear_properties(car(name))


@pytest.mark.parametrize("name", HANDFULS)
def test_seven_numbers_make_a_car_that_drives(name):
    *body, radius, ratio = HANDFULS[name]
    body = dict(zip(("mass", "front_length", "rear_length", "track", "cg_height"), body, strict=True))
    vehicle = check(Vehicle, {"body": body, "wheels": {"radius": radius}, "steering": {"ratio": ratio}}, name)
    assert linear_properties(vehicle).understeer_gradient > 0
    turn = drive(vehicle, {"start.speed": 15, "driver.steering": {"kind": "step", "lateral_acceleration": 2}}, 8)
    assert turn.ay[-1] == pytest.approx(2, rel=0.05)
    stop = drive(vehicle, {"start.speed": 15, "driver.speed.brake": 1}, 5)
    assert stop.distance[-1] == pytest.approx(15**2 / 2 / 9.81, rel=0.1)
    assert abs(stop.pitch).max() < np.radians(7)


def test_the_saloons_have_their_published_balance():
    assert linear_properties(car("saloon")).understeer_gradient == pytest.approx(np.radians(-0.4769) / 13, rel=0.05)
    assert linear_properties(car("saloon")).roll_gradient == pytest.approx(7.591e-3, rel=0.1)
    assert linear_properties(car("saloon-understeer")).understeer_gradient > 0


@pytest.mark.parametrize(("case", "gain"), [("empty", 8.2545), ("driver", 7.3632), ("two-people", 6.2928)])
def test_the_solar_cars_yaw_gain_follows_its_load(case, gain):
    # The source's figures are for tyres whose stiffness does not change with load.
    vehicle = car("solar", {"tyres.model": "dugoff", "aero.drag_area": 0.0, "wheels.rolling_resistance": 0.0})
    keys = {"model": "single-track", "start.speed": 80 / 3.6, "payload.case": case}
    row = drive(vehicle, {**keys, "driver.steering": {"kind": "step", "amplitude_deg": 2}}, 5)[-1]
    assert row.yaw_rate / row.steer == pytest.approx(gain, rel=0.002)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"body.mas": 800}, "body.mas: unknown key. Did you mean 'mass'"),
        ({"body.front_length": 1171}, "body.front_length: 1171 is not allowed"),
        ({"body.mass": "1 t"}, "body.mass"),
        ({"wheels.unsprung_mass": 200}, "for one wheel"),
        ({"tyres.stiffness_rear": None}, "rear tyres are not described"),
        ({"tyres.front.file": "absent.tir"}, "absent.tir: cannot be read"),
        ({"suspension.front.damper": 900_000}, "too stiff"),
        ({"suspension": {"front": {"roll_stiffness": 1}, "rear": {"roll_stiffness": 1}}}, "too soft"),
    ],
)
def test_an_impossible_vehicle_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        plant(car("simrod", keys), {})


def test_the_manuals_first_example_is_a_vehicle(tmp_path):
    tour = MANUAL.with_name("start.md").read_text()
    (tmp_path / "car.toml").write_text(re.search(r"<<'END'\n(.*?)\[tyres]", tour, re.DOTALL)[1])
    assert drive(load_vehicle(tmp_path / "car.toml"), {"driver.speed.target": 10}, 8).vx[-1] == pytest.approx(10, 0.01)


def test_the_manual_says_how_each_derived_key_is_derived():
    tables = [f.annotation for f in Vehicle.model_fields.values() if isinstance(f.annotation, type)]
    tables = [table for table in tables if issubclass(table, BaseModel)] + [AxleSuspension, Motors, LoadCase]
    derived = [key for table in tables for key, field in table.model_fields.items() if field.default is None]
    assert len(derived) > 30
    assert [key for key in derived if not re.search(rf"[`.]{key}[`\]]", MANUAL.read_text())] == []


def test_a_run_derives_the_properties_once_and_sees_an_edit(monkeypatch, tmp_path):
    derive, derived = properties._derive, []
    monkeypatch.setattr(properties, "_derive", lambda vehicle: derived.append(vehicle) or derive(vehicle))
    run = resolve("acceleration", None, {"duration": 0.1, "vehicle.body.mass": 301.0, "criteria": []})
    run_scenario(run, tmp_path)
    assert len(derived) == 1
    run.vehicle.body.mass = 302.0
    assert linear_properties(run.vehicle).mass == 302.0
