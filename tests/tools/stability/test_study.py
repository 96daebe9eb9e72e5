import json

import numpy as np
import pytest

from yawline.numerics.errors import InputError
from yawline.numerics.settings import built_ins
from yawline.plant.handling.region import find_region
from yawline.plant.handling.steady import most_ay, steady_turns
from yawline.plant.vehicle import VEHICLES
from yawline.tools.stability.closed_loop import pulse_region
from yawline.tools.stability.study import study_stability
from yawline.tools.stability.subject import choose_subject
from yawline.tools.stability.yaw_moment import moment_from_steering, moment_grid

SMALL = {"map.grades": [0.0], "map.accelerations": [0.0], "map.frictions": [1.0]}
OWN_CAR = """
body = { mass = 300, front_length = 1.0, rear_length = 0.6, track = 1.2, cg_height = 0.3 }
wheels = { radius = 0.23 }
steering = { ratio = 5 }
tyres = { stiffness_front = 30000, stiffness_rear = 30000, grip = 1.4 }
"""


def test_the_command_writes_a_whole_study(yawline, tmp_path, open_report):
    done = yawline("stability", "--vehicle", "saloon", "--out", "maps")
    assert done.returncode == 0
    assert "229.5 km/h" in done.stdout
    assert "Map: 5,000 of 10,000" in done.stderr
    metrics = json.loads((tmp_path / "maps/summary.json").read_text())["metrics"]
    assert metrics["critical_speed"] == pytest.approx(229.4 / 3.6, rel=0.002)
    assert metrics["closed_loop_area"] > metrics["uncontrolled_area"] > metrics["diamond_area"]

    nodes = np.genfromtxt(tmp_path / "maps/map.csv", delimiter=",", names=True)
    assert len(nodes) == metrics["map_nodes"] == 10_000
    car = choose_subject("saloon").car
    for node in nodes[::97]:
        region = find_region(car.at(*(node[axis] for axis in ("speed", "steer", "grade", "ax", "mu"))))
        assert node["has_region"] == region.exists
        expected = region.long[1] if region.exists else np.nan
        assert node["long_yaw_rate"] == pytest.approx(expected, rel=1e-3, nan_ok=True)

    text = open_report(tmp_path / "maps/report.html").inner_text("body")
    pictures = "Side force", "Handling diagram", "Yaw-rate gain", "Critical speed", "Yaw-moment diagram", "rectangle"
    pictures += "Moment available from steering", "Phase portrait", "Closed loop over open loop", "law pi", "diamond"
    sweeps = [f"{name}: yaw rate" for name in ("Speed", "Steer", "Grade", "Acceleration", "Friction")]
    assert [name for name in (*pictures, *sweeps) if name not in text] == []


@pytest.mark.parametrize("name", sorted(set(built_ins(VEHICLES)) - {"saloon"}))
def test_every_built_in_vehicle(name, tmp_path):
    metrics = study_stability(name, tmp_path, overrides=SMALL, closed_loop=False).summary["metrics"]
    assert metrics["diamond_area"] > 0
    assert metrics["max_ay"] > 7


def test_a_users_car_above_its_critical_speed(tmp_path):
    (tmp_path / "kart.toml").write_text(OWN_CAR)
    study = study_stability(tmp_path / "kart.toml", tmp_path, speed=40.0, overrides=SMALL, closed_loop=False)
    metrics = study.summary["metrics"]
    assert metrics["critical_speed"] == pytest.approx((30000 * 1.6**2 / (300 * 0.4)) ** 0.5, rel=1e-4)
    assert metrics["diamond_area"] == 0
    with pytest.raises(InputError, match="--overwrite"):
        study_stability("saloon", tmp_path)


def test_a_payload_at_the_back_lowers_the_critical_speed(tmp_path):
    loaded = SMALL | {"payload.mass": 200.0, "payload.x": -1.5}
    assert (
        study_stability("saloon", tmp_path, overrides=loaded, closed_loop=False).summary["metrics"]["critical_speed"]
        < 55
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"speed": -5.0}, "speed"),
        ({"speed": float("nan")}, "finite"),
        ({"steer_deg": 900.0}, "stops at 455"),
        ({"overrides": {"map.sped": [10.0]}}, "Did you mean 'speeds'"),
        ({"overrides": {"map.frictions": []}}, "frictions"),
        ({"overrides": {"map.speeds": list(range(5, 150)), "map.steers_deg": list(range(99))}}, "limit of 200,000"),
        ({"overrides": {"start.speed": 20.0}}, "--speed"),
        ({"overrides": {"controller.law": "pid"}}, "law"),
        ({"overrides": {"road.grade": 1.0, "vehicle.body.cg_height": 1.2}}, "lifts off|too soft"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        study_stability("saloon", tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_the_yaw_moment_is_zero_in_a_steady_turn_and_steering_runs_out_at_the_limit():
    car = choose_subject("saloon", speed=70 / 3.6).at()
    turn = steady_turns(car, [6.0])
    assert np.ravel(moment_grid(car, turn.beta, turn.steer)) == pytest.approx([6.0, 0.0], abs=1e-3)
    least, most = moment_from_steering(car, most_ay(car) * np.array([0.0, 0.6, 0.999]))
    assert least[0] == pytest.approx(-most[0])
    assert -least[1] > 2 * most[1]
    assert most[2] < 0.05 * most[0]


def test_pulses_in_a_turn_surround_the_turn():
    subject = choose_subject("saloon", overrides={"controller.law": "off"})
    region = pulse_region(subject, subject.steer, None, lambda *_: None)
    assert region.yaw_moment.max() < -region.yaw_moment.min()  # less is needed to spin it into the turn
    assert region.yaw_rate.min() < 0 < subject.steer < region.yaw_rate.max()
