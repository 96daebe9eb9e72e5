"""Times and distances against motions that are known, and the search for the highest speed against friction."""

import math

import numpy as np
import pytest

from tests.hil.campaign.campaigns import campaign_in
from yawline.hil.campaign.run import run_campaign
from yawline.hil.judging.metrics import measure
from yawline.hil.judging.stopwatch import stopping_distance
from yawline.hil.offline import simulate
from yawline.hil.results.speed_search import search_speed
from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError
from yawline.plant.properties import linear_properties
from yawline.tools.campaign_display import campaign_lines


def along(path, speed, duration, **more):
    driver = {"steering": {"kind": "path"}, "path": path}
    return {"name": "course", "duration": duration, "start": {"speed": speed}, "driver": driver} | more


def metrics_of(scenario, **overrides):
    run = resolve(scenario, None, overrides)
    return measure(simulate(run), run)


@pytest.mark.parametrize(
    ("name", "path", "length", "enough"),
    [
        ("lap_time", {"kind": "circle", "radius": 20.0}, 40 * math.pi, 21.0),
        ("lap_time", {"kind": "points", "closed": True, "x": [0, 20, 0, -20], "y": [0, 20, 40, 20]}, 123.9, 17.0),
        ("skidpad_time", {"kind": "figure-eight", "radius": 15.0, "mirrored": True}, 30 * math.pi, 52.0),
        ("slalom_time", {"kind": "slalom", "spacing": 40.0, "cones": 3}, 80.0, 20.0),
    ],
)
def test_a_time_is_the_length_over_the_speed_and_an_unfinished_course_has_none(name, path, length, enough):
    assert metrics_of(along(path, 8.0, enough))[name] == pytest.approx(length / 8.0, rel=0.01)
    assert not any(
        key.endswith(("lap_time", "skidpad_time", "slalom_time")) for key in metrics_of(along(path, 8.0, enough - 3))
    )


def test_the_stopping_distance_runs_from_the_pedal_to_rest():
    """Driving, coasting, and then 5 m/s^2 from 20 m/s, of which the last part is a slide sideways."""
    rows = np.zeros(800, [(name, float) for name in ("vx", "vy", "distance", "throttle", "brake_pedal")])
    t = np.arange(800) / 100
    speed = np.clip(20 - 5 * (t - 2), 0, 20)
    rows["vx"], rows["vy"], rows["distance"] = speed * (t < 5), speed * (t >= 5), np.cumsum(speed) / 100
    rows["throttle"], rows["brake_pedal"] = 0.2 * (t < 1), 0.5 * ((t >= 2) & (np.abs(t - 3) > 0.1))
    assert stopping_distance(rows) == pytest.approx(40.0, abs=0.15)
    assert stopping_distance(rows[:590]) is None
    assert metrics_of("split-friction-braking")["stopping_distance"] == pytest.approx(22.22**2 / 7, rel=0.05)


CIRCLE = along({"kind": "circle", "radius": 30.0}, 10.0, 26.0, criteria=[{"signal": "path_error", "max": 1.0}])


@pytest.mark.parametrize("mu", [0.2, 0.8])
def test_the_highest_speed_on_a_circle_is_set_by_the_grip(mu):
    run = resolve(CIRCLE, "saloon", {"road.mu": mu})
    limit = search_speed(run)
    assert 0.85 < limit.speed / math.sqrt(mu * linear_properties(run.vehicle).grip * 9.81 * 30) < 1.03
    assert limit.time == pytest.approx(60 * math.pi / limit.speed, rel=0.03)
    assert not limit.is_open


def test_the_search_recovers_a_known_limit_and_says_when_there_is_none():
    def search(most):
        criteria = [{"signal": "vx", "max": most}]
        return search_speed(resolve({"duration": 0.5, "start": {"speed": 10.0}, "criteria": criteria}, "saloon"))

    assert [search(most).speed for most in (4.0, 17.3)] == pytest.approx([4.0, 17.3], rel=0.005)
    assert search(1.0) is None
    assert search(99.0).is_open
    with pytest.raises(InputError, match="names no speed"):
        search_speed(resolve("acceleration"))


def test_a_comparison_shows_what_more_grip_gains(tmp_path):
    keys = {"matrix": {"road.mu": [0.3, 0.6]}, "compare": "road.mu", "measures": ["highest_speed"]}
    finished = run_campaign(campaign_in(tmp_path, scenario=CIRCLE, **keys), tmp_path / "out", jobs=1)
    speeds, times = finished.summary["figures"]
    assert (speeds["metric"], times["metric"]) == ("highest_speed", "best_time")
    gain = speeds["values"][1] / speeds["values"][0]
    assert gain == pytest.approx(math.sqrt(2), rel=0.06)
    for text in (" ".join(campaign_lines(finished)), (finished.folder / "report.html").read_text(encoding="utf-8")):
        assert f"{speeds['values'][1]:.2f} ({gain - 1:+.1%})" in text
