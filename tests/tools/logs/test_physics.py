import numpy as np
import pytest

from tests.tools.logs.drive import drive
from yawline.controller.car import CarModel
from yawline.tools.logs.log import Log
from yawline.tools.logs.physics import PhysicsCheck
from yawline.tools.logs.reader import read_log

DEGREES = 180 / np.pi
CAR = CarModel(front_length=1.33, rear_length=1.07, track=1.35, wheel_radius=0.3, steering_ratio=14.0)


def problems(log, **factors):
    check = PhysicsCheck(CAR, 0.01)
    scaled = [{name: v * factors.get(name, 1.0) for name, v in part.items()} for part in (log.inputs, log.reference)]
    check.add(Log(log.t, *scaled, log.starts))
    return check.diagnose().problems


@pytest.fixture(scope="module")
def ferrari(data):
    return read_log(data / "ferrari-250lm" / "train.csv")


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        ({}, []),
        *(({name: -1}, [f"{name} seems to have its sign flipped"]) for name in ("ay", "ax", "steer", "yaw_rate")),
        ({"ay": 1 / 9.81}, ["ay seems to be in g"]),
        ({"yaw_rate": DEGREES}, ["yaw_rate seems to be in deg/s"]),
        ({"steer": DEGREES}, ["steer seems to be in deg"]),
        ({"beta": DEGREES}, ["beta seems to be in deg"]),
        ({"steer": 14}, ["steer seems to be the steering-wheel angle"]),
        ({"vx": 3.6}, ["vx seems to be in km/h"]),
        ({"vx": 2.237}, ["vx seems to be in mph"]),
        (
            {"ay": -1 / 9.81, "ax": 1 / 9.81},
            ["ay seems to have its sign", "ay seems to be in g", "ax seems to be in g"],
        ),
        ({"ax": 3}, ["ax against the change of speed: the slope is"]),
    ],
    ids=str,
)
def test_mistakes_in_a_real_log_are_named(ferrari, factors, expected):
    found = problems(ferrari, **factors)
    assert len(found) == len(expected), found
    assert all(text.startswith(start) for text, start in zip(found, expected, strict=True)), found


def test_swapped_wheels():
    columns = drive(60)
    t, vx = columns.pop("t"), columns.pop("vx")
    for side, expected in ((1, 0), (-1, 1)):
        offsets = {"fl": -side, "fr": side, "rl": -side, "rr": side}
        wheels = {f"wheel_speed_{w}": (vx + s * 0.675 * columns["yaw_rate"]) / 0.3 for w, s in offsets.items()}
        found = problems(Log(t, columns | wheels, {}, t == 0))
        assert ["swapped" in text for text in found] == [True] * expected


def test_noise_on_a_straight_road_accuses_nothing():
    draw = np.random.default_rng(0)
    for seconds in (0.2, 3, 5, 10, 60):
        t = np.arange(100 * seconds) / 100
        inputs = {name: 0.01 * draw.standard_normal(t.size) for name in ("steer", "ax", "ay", "yaw_rate")}
        assert problems(Log(t, inputs | {"vx": 20 + 0 * t}, {}, t == 0)) == []
