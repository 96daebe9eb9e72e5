import numpy as np
import pytest

from yawline.hil.judging.criteria import Criterion, check_criteria, judge, outcome_text, verdict
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check

T = np.cumsum(np.full(10, 0.1))
SIGNALS = np.rec.fromarrays([T, [0, 1, -4, 2, 3, 0, 0, 0, 9, np.nan]], names="t,ay")


def judged(metrics=None, **keys):
    return judge([Criterion(**keys)], SIGNALS, metrics or {})[0]


@pytest.mark.parametrize(
    ("statistic", "value"), [("peak", 4), ("min", -4), ("max", 2), ("mean", -1 / 3), ("rms", 7**0.5), ("final", 2)]
)
def test_a_statistic_covers_its_window_with_both_edges(statistic, value):
    assert judged(signal="ay", statistic=statistic, start=0.2, end=0.4, max=9)["value"] == pytest.approx(value)


def test_limits_include_their_ends():
    results = [judged({"peak_ay": value}, metric="peak_ay", min=1, max=2) for value in (0.99, 1, 2, 2.01)]
    assert [result["passed"] for result in results] == [False, True, True, False]
    assert (verdict(results), verdict(results[1:3])) == ("fail", "pass")
    assert outcome_text(results[0]) == "peak lateral acceleration: 0.99 m/s^2 (1 to 2 m/s^2)"


@pytest.mark.parametrize(
    "keys", [{"signal": "ay"}, {"signal": "ay", "start": 5}, {"signal": "beta"}, {"metric": "peak_beta_deg"}]
)
def test_what_cannot_be_measured_fails(keys):
    result = judged(**keys, max=100)
    assert (result["value"], result["passed"]) == (None, False)


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"metric": "peak_beta", "max": 1}, "Did you mean 'peak_beta_deg'"),
        ({"metric": "1 + 1", "max": 1}, "is not a metric"),
        ({"metric": "peak_ay"}, "Add min, max or both"),
        ({"max": 1}, "Give one of the two"),
        ({"metric": "peak_ay", "start": 1, "max": 1}, "with a signal only"),
        ({"signal": "ay", "min": 2, "max": 1}, "min is above max"),
        ({"signal": "ay", "start": 2, "end": 1, "max": 1}, "start is after end"),
        ({"signal": "yawrate", "max": 1}, "Did you mean 'yaw_rate'"),
        ({"signal": "ay", "start": 11, "max": 1}, "the run ends at 10 s"),
    ],
)
def test_a_bad_criterion_is_refused_with_a_remedy(table, remedy):
    with pytest.raises(InputError, match=f"mine.toml.*{remedy}"):
        check_criteria([check(Criterion, table, "mine.toml")], ["ay", "yaw_rate"], 10.0, "mine.toml")
