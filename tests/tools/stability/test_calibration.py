"""The controller with its stability index from a map of diamonds."""

import functools

import numpy as np
import pytest

from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError
from yawline.numerics.settings import dump, write_table
from yawline.tools.stability.calibration import map_diamonds
from yawline.tools.stability.subject import choose_subject


@functools.cache
def diamonds():
    return dump(map_diamonds(choose_subject("simrod")))


@pytest.fixture
def mapped(tmp_path):
    write_table(tmp_path / "diamonds.toml", diamonds())
    return {"controller.diamonds.file": str(tmp_path / "diamonds.toml")}


def test_it_holds_the_challenging_lane_change_by_another_index_and_the_same_in_c(mapped):
    signals, in_c = (simulate(resolve("lane-change-challenging", None, mapped | {"core": c})) for c in ("numba", "c"))
    usual = simulate(resolve("lane-change-challenging"))
    assert np.degrees(np.abs(signals["beta"]).max()) < 5.0
    assert np.abs(signals["index_beta"] - usual["index_beta"]).max() > 0.1
    assert np.array_equal(signals["mz_demand"], in_c["mz_demand"])


def test_it_stays_out_of_the_mild_lane_change(mapped):
    assert simulate(resolve("lane-change-mild", None, mapped))["stability_weight"].max() < 0.1


def test_another_cars_map_is_refused(mapped):
    with pytest.raises(InputError, match="made for a car whose mass"):
        simulate(resolve("lane-change-mild", "saloon", mapped))
