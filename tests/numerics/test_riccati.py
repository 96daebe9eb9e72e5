import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_are

from yawline.numerics.riccati import Riccati, solve_riccati


def between(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda hundredths: hundredths / 100)


@settings(max_examples=300)
@given(
    a=st.tuples(between(-150, -0.05), between(-2, 5), between(-200, 200), between(-200, 5)),
    q=st.tuples(between(0, 1e4), between(0.1, 1e3), st.just(0.0) | between(0.1, 1e4)),
)
@example(a=(-10.0, 0.0, 20.0, -12.0), q=(50.0, 20.0, 0.0))  # the input cannot reach the first state
@example(a=(-10.0, 0.0, 20.0, -12.0), q=(50.0, 20.0, 9.0))
def test_the_gains_agree_with_scipy(a, q):
    problem = Riccati(a11=a[0], a12=a[1], a21=a[2], a22=a[3], q1=q[0], q2=q[1], q3=q[2])
    solve_riccati(problem)
    n = 3 if q[2] else 2
    plant = np.array([[a[0], a[1], 0], [a[2], a[3], 0], [0, 1, 0]])[:n, :n]
    gains = solve_continuous_are(plant, np.eye(n)[:, [1]], np.diag(q[:n]), 1.0)[1]
    assert [problem.k1, problem.k2, problem.k3][:n] == pytest.approx(gains, rel=1e-6, abs=1e-7)
