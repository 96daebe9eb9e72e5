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


def slalom(seconds=16):
    """A linear single-track car that speeds up, by Euler's method."""
    t = np.arange(1000 * seconds) / 1000
    vx, steer = 7 + 0.9 * t + np.sin(t), 0.09 / (1 + 0.25 * t) * np.sin(1.3 * t)
    rows, vy, r = [], 0.0, 0.0
    for speed, angle in zip(vx.tolist(), steer.tolist(), strict=True):
        front, rear = 6e4 * (angle - (vy + 1.33 * r) / speed), -1e5 * (vy - 1.07 * r) / speed
        rows.append(((front + rear) / 1000, r, vy))
        vy, r = vy + (rows[-1][0] - speed * r) / 1000, r + (1.33 * front - 1.07 * rear) / 1500 / 1000
    ay, r, vy = np.array(rows).T
    inputs = {"steer": steer, "vx": vx, "ax": 0.9 + np.cos(t) - vy * r, "ay": ay, "yaw_rate": r}
    parts = inputs, {"beta": np.arctan2(vy, vx), "vx_true": vx}
    return Log(t[::10], *({name: values[::10] for name, values in part.items()} for part in parts), t[::10] == 0)


SLALOM = slalom()
NOISE = 1e-3 * np.random.default_rng(0).standard_normal(len(SLALOM.t))


def frozen(values):
    return np.where(abs(SLALOM.t - 8) < 3, 0.1, values)


@pytest.mark.parametrize(
    ("name", "fault", "expected"),
    [
        ("ay", lambda v: v, None),
        *((name, np.zeros_like, f"{name} is constant") for name in ("yaw_rate", "ay", "ax", "steer", "vx", "beta")),
        *((name, lambda v: NOISE, f"{name} does not follow") for name in ("yaw_rate", "ay", "ax", "steer")),
        *((name, abs, f"{name} is never negative") for name in ("yaw_rate", "ay", "steer")),
        ("yaw_rate", frozen, "yaw_rate is constant for 5"),
        ("beta", lambda v: -v, "beta seems to have its sign flipped"),
        ("beta", np.degrees, "beta seems to be in deg"),
        ("beta", lambda v: 2 * v, "beta against ay / vx - yaw_rate: the slope is 2"),
        ("vx_true", lambda v: 3.6 * v, "vx_true seems to be in km/h"),
        ("steer", lambda v: 2 * v, "steer is about 1.9 times"),
        ("steer", lambda v: v / 2, "steer is about 0.5"),
    ],
)
def test_dead_flipped_and_mis_scaled_signals_are_named(name, fault, expected):
    parts = [
        {key: fault(v) if key == name else v for key, v in part.items()} for part in (SLALOM.inputs, SLALOM.reference)
    ]
    found = problems(Log(SLALOM.t, *parts, SLALOM.starts))
    assert any(text.startswith(expected) for text in found) if expected else found == [], found


def test_a_check_that_cannot_be_made_says_so():
    for rows, unchecked in ((len(SLALOM.t), 0), (200, 1)):
        check = PhysicsCheck(CAR, 0.01)
        check.add(Log(SLALOM.t[:rows], {n: v[:rows] for n, v in SLALOM.inputs.items()}, {}, SLALOM.starts[:rows]))
        assert ["ay against speed times yaw rate" in note for note in check.diagnose().notes] == [True] * unchecked


@pytest.mark.parametrize(("factor", "expected"), [(-1, "sign flipped"), (3.6, "km/h"), (0, "constant")])
def test_a_real_logs_lateral_speed(ferrari, factor, expected):
    assert [expected in text for text in problems(ferrari, vy=factor, beta=factor)] == [True]
