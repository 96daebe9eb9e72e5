import math

import numpy as np
import pytest

from yawline.numerics.kernel import kernel
from yawline.numerics.lane_math import atan, cos, exp, sin
from yawline.numerics.lanes import across_lanes, branch, together
from yawline.numerics.record import Array, field, record


@record
class Lane:
    doubles: bool = field("", "which side of the branch it takes")
    given: float = field("", "input")
    atan: float = field("", "output")
    sin: float = field("", "output")
    cos: float = field("", "output")
    chosen: float = field("", "output")


@record
class Group:
    offset: float = field("", "the same in every lane")
    lanes: Array[Lane] = field("", "", shape=4)


@across_lanes
def fill(lane, group, factor):
    lane.atan, lane.sin = atan(lane.given), sin(lane.given)
    _, lane.cos = together(cos, (lane.given + 1.0,), (lane.given,))
    lane.chosen = branch(lane.doubles != 0, lambda: factor * lane.given, lambda: exp(group.offset - lane.given))


@kernel
def fill_rows(group, given, results):
    for row in range(len(given)):
        for index in range(4):
            group.lanes[index].given = given[row, index]
        fill(group.lanes, group, 2.0)
        for index in range(4):
            lane = group.lanes[index]
            results[0, row, index], results[1, row, index] = lane.atan, lane.sin
            results[2, row, index], results[3, row, index] = lane.cos, lane.chosen


def filled(given, group=None):
    given = np.array(given, float).reshape(-1, 4)
    results = np.empty((4, *given.shape))
    fill_rows(Group() if group is None else group, given, results)
    return results.reshape(4, -1)


def test_the_functions_are_within_three_units_of_the_last_place():
    random = np.random.default_rng(1)
    given = np.concatenate([random.uniform(-7, 7, 100_000), random.normal(size=40_000) * np.logspace(-30, 5, 40_000)])
    arctangents, sines, cosines, _ = filled(given)
    assert np.all(abs(arctangents - np.arctan(given)) <= 3 * np.spacing(abs(np.arctan(given))))
    assert np.all(abs(sines - np.sin(given)) <= 3 * np.spacing(abs(np.sin(given))))
    assert np.all(abs(cosines - np.cos(given)) <= 3 * np.spacing(1.0))


def test_the_functions_keep_zero_infinity_and_what_is_no_number():
    arctangents, sines, cosines, _ = filled([0.0, math.inf, -math.inf, math.nan])
    np.testing.assert_array_equal(arctangents, [0.0, math.pi / 2, -math.pi / 2, math.nan])
    np.testing.assert_array_equal(sines, [0.0, math.nan, math.nan, math.nan])
    np.testing.assert_array_equal(cosines, [1.0, math.nan, math.nan, math.nan])


@pytest.mark.parametrize("doubles", [(0, 0, 0, 0), (1, 1, 1, 1), (1, 0, 0, 1)])
def test_each_lane_takes_its_own_side_of_a_branch(doubles):
    group, given = Group(offset=0.5), np.arange(1.0, 5.0)
    group.lanes["doubles"] = doubles
    assert filled(given, group)[3] == pytest.approx(np.where(doubles, 2 * given, np.exp(0.5 - given)), rel=1e-15)


def test_an_if_on_lanes_is_refused():
    larger = across_lanes(lambda first, second: (max(first, second),), results=1)
    with pytest.raises(TypeError, match=r"use where\(\) or branch\(\)"):
        kernel(lambda: larger(1.0, 2.0))()
