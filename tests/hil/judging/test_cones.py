import numpy as np
import pytest

from yawline.hil.judging.cones import cones_hit
from yawline.hil.scenario import resolve
from yawline.plant.driver.course import build_course


def driven(line):
    signals = np.zeros(len(line), [("x", float), ("y", float), ("heading", float)])
    signals["x"], signals["y"], signals["heading"] = line.real, line.imag, np.angle(np.gradient(line))
    return signals


def hits(scenario, shape, mirrored=False):
    run = resolve(scenario, "saloon", {"driver.path.mirrored": mirrored})
    line = build_course(run.vehicle, run.driver.path).line
    x = np.arange(0.0, line[-1].real, 0.2)
    return cones_hit(driven(shape(x + 1j * np.interp(x, line.real, line.imag))), run.vehicle, run.driver.path)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("scenario", ["slalom", "iso-3888-1"])
def test_the_driving_line_clears_every_cone(scenario, mirrored):
    assert hits(scenario, lambda line: line, mirrored) == 0


def test_a_cone_counts_when_touched_passed_on_the_wrong_side_or_never_reached():
    assert hits("slalom", lambda line: line.real + 0.5j * line.imag) == 8
    assert hits("slalom", lambda line: line + 10j) == 4
    assert hits("slalom", lambda line: line[line.real < 30 + 18 * 5.5]) == 3


def test_driving_straight_on_misses_one_edge_of_the_side_lane():
    assert hits("iso-3888-1", lambda line: line.real + 0j) == 5


def test_a_course_without_cones_has_no_count():
    assert hits("step-steer", lambda line: line) is None
