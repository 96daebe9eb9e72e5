import numpy as np
import pytest

from yawline.hil.judging.criteria import judge, verdict
from yawline.hil.judging.metrics import measure, rms
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve

ABRUPT = {"driver.path.changes": [{"start": 30.0, "length": 60.0}], "duration": 8.0}


def overtake(keys=None):
    run = resolve("double-overtake", None, {"controller.law": "off"} | (keys or {}))
    signals = simulate(run)
    return run, signals, measure(signals, run)


def test_downhill_the_updated_maps_do_better_than_flat_road_ones():
    cases = {"road.grade": 0.0}, {"driver.autopilot.maps": "flat"}, None
    (_, level, _), (_, stale, _), (run, updated, metrics) = map(overtake, cases)
    assert rms(level["path_error"]) < rms(updated["path_error"]) < rms(stale["path_error"])
    for name in ("steer", "ay", "beta"):
        assert rms(updated[name]) < 0.8 * rms(stale[name])
    assert verdict(judge(run.criteria, updated, metrics)) == "pass"


@pytest.mark.parametrize(
    ("keys", "vetoed"), [({}, 1), ({"road.grade": 0.0}, 0), ({"road.grade": 0.0, "road.mu": 0.3}, 1)]
)
def test_a_lane_change_that_would_leave_the_region_is_vetoed(keys, vetoed):
    _, signals, metrics = overtake(ABRUPT | keys)
    assert metrics["lane_changes_vetoed"] == vetoed
    assert signals["y"][-1] == pytest.approx(0.0 if vetoed else 3.6, abs=0.3)


@pytest.mark.parametrize("vehicle", ["simrod", "sc24", "solar", "saloon-understeer"])
def test_it_holds_a_circle_in_any_car_within_its_steering_limits(vehicle):
    keys = {"start.speed": 15.0, "driver.speed.target": 15.0, "duration": 20.0, "driver.autopilot": {}}
    signals = simulate(resolve("constant-radius", vehicle, keys | {"driver.path.radius": 60.0}))
    assert np.abs(signals["path_error"][-500:]).max() < 0.3
    assert np.abs(np.diff(signals["steer"])).max() < 0.006
