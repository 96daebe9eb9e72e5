import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from yawline.controller.car import CarModel
from yawline.controller.equilibria import AxleFit, Equilibria, find_equilibria, solve_cubic
from yawline.controller.situation import Stability
from yawline.controller.stability import bound_by_saddles, stability_index, stability_weight

SIMROD = CarModel(mass=860.0, yaw_inertia=700.0, front_length=1.171, rear_length=1.164)
FIT = AxleFit(peak_front=4796.6, peak_rear=4628.1, half_front=0.067426, half_rear=0.043999)


def equilibria(speed, steer, fit=FIT):
    found = Equilibria()
    find_equilibria(fit, SIMROD, speed, steer, found)
    return found


def points(found, saddle):
    return sorted((found.yaw_rate[i], found.beta[i]) for i in range(found.count) if found.saddle[i] == saddle)


@pytest.mark.parametrize(
    ("speed", "steer", "stable", "saddles"),
    [
        (15.0, 0.0, (0.0, 0.0), [(-0.6762, 0.7072), (0.6762, -0.7072)]),
        (25.0, 0.05, (0.2594, -0.0551), [(-0.4046, 0.7048), (0.3918, -0.4424)]),
        (33.0, 0.06, (0.2484, -0.1336), [(-0.3062, 0.6998), (0.2880, -0.3304)]),
    ],
)
def test_equilibrium_vectors(speed, steer, stable, saddles):
    found = equilibria(speed, steer)
    np.testing.assert_allclose(points(found, False), [stable], atol=1e-4)
    np.testing.assert_allclose(points(found, True), saddles, atol=1e-4)


@given(st.floats(5.0, 60.0), st.floats(-0.2, 0.2), st.floats(3500.0, 6000.0), st.floats(0.02, 0.1))
def test_equilibria_are_at_rest_and_saddles_have_a_negative_determinant(speed, steer, peak_rear, half_rear):
    fit = AxleFit(peak_front=FIT.peak_front, peak_rear=peak_rear, half_front=FIT.half_front, half_rear=half_rear)

    def rates(state):
        rate, beta = state
        front, rear = steer - beta - rate * SIMROD.front_length / speed, -beta + rate * SIMROD.rear_length / speed
        front = fit.peak_front * front / (abs(front) + fit.half_front)
        rear = fit.peak_rear * rear / (abs(rear) + fit.half_rear)
        moment = SIMROD.front_length * front - SIMROD.rear_length * rear
        return np.array([moment / SIMROD.yaw_inertia, (front + rear) / (SIMROD.mass * speed) - rate])

    found = equilibria(speed, steer, fit)
    assert found.count >= 1
    for i in range(found.count):
        state = np.array([found.yaw_rate[i], found.beta[i]])
        np.testing.assert_allclose(rates(state), 0.0, atol=1e-6)
        jacobian = [(rates(state + nudge) - rates(state - nudge)) / 2e-7 for nudge in 1e-7 * np.eye(2)]
        assert (np.linalg.det(jacobian) < 0.0) == found.saddle[i]


@given(st.lists(st.integers(-40, 40), min_size=3, max_size=3))
def test_cubic_against_numpy(tenths):
    coefficients = [value / 10.0 + 0.013 for value in tenths]
    roots = np.zeros(3)
    count = solve_cubic(*coefficients, roots)
    expected = sorted(root.real for root in np.roots([1.0, *coefficients]) if abs(root.imag) < 1e-9)
    np.testing.assert_allclose(sorted(roots[:count]), expected, atol=1e-7)


def test_bounds_do_not_jump_when_the_saddle_vanishes():
    bounds, counts = [], set()
    for steer in np.linspace(0.0, 0.12, 2001):
        found, stability = equilibria(33.0, steer), Stability()
        bound_by_saddles(found, 0.33, 0.4, stability)
        counts.add(found.count)
        bounds.append([stability.yaw_rate_low, stability.yaw_rate_high, stability.beta_low, stability.beta_high])
    assert counts >= {1, 3}
    assert bounds[0][1] == pytest.approx(points(equilibria(33.0, 0.0), True)[1][0])
    assert bounds[-1] == [-0.33, 0.33, -0.4, 0.4]
    assert np.abs(np.diff(bounds, axis=0)).max() < 0.01


@given(st.floats(-3.0, 3.0), st.floats(-1.0, -0.1), st.floats(0.1, 1.0))
def test_index_is_the_published_one(x, low, high):
    published = 1.0 - np.sign((high - x) * (x - low)) * min(abs(high - x), abs(x - low)) / ((high - low) / 2)
    assert stability_index(x, low, high) == pytest.approx(published, abs=1e-9)


@pytest.mark.parametrize(
    ("index", "weight"), [(0.0, 0.0), (0.7, 0.0), (0.8, (1 - math.cos(math.pi / 3)) / 2), (1.0, 1.0), (4.0, 1.0)]
)
def test_weight(index, weight):
    assert stability_weight(index, 0.7) == pytest.approx(weight)
