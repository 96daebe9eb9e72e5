import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.numerics.qp_judge import daqp_solution
from yawline.numerics.qp import solve_qp
from yawline.numerics.qp_problem import MAX_ROWS, MAX_VARIABLES, UNBOUNDED, Qp, QpStatus

problems = given(st.integers(0, 2**32), st.integers(1, MAX_VARIABLES), st.integers(1, MAX_ROWS))


def pose(qp, seed, n, m, feasible=True):
    """A random problem with two-sided, one-sided and repeated limits."""
    random = np.random.default_rng(seed)
    root = random.normal(size=(n, n))
    matrix = random.normal(size=(m, n))
    matrix[-1] = matrix[0]
    inside = np.vstack([np.eye(n), matrix]) @ random.normal(size=n) if feasible else random.normal(size=n + m) / 2
    room = np.where(random.random((2, n + m)) < 0.2, UNBOUNDED, random.random((2, n + m)))
    qp.variables, qp.rows, qp.max_iterations = n, m, 200
    qp.hessian[:n, :n] = root @ root.T + 0.01 * np.eye(n)
    qp.gradient[:n] = 5 * random.normal(size=n)
    qp.matrix[:m, :n] = matrix
    qp.lower[: n + m], qp.upper[: n + m] = inside - room[0], inside + room[1]
    return qp


@settings(max_examples=300)
@problems
def test_it_agrees_with_daqp_from_a_cold_start_and_from_another_problems_working_set(seed, n, m):
    qp = Qp()
    for problem in ((seed, n, m), (seed + 1, n, m), (seed + 2, 1 + seed % n, 1 + seed % m)):
        solve_qp(pose(qp, *problem))
        assert qp.status == QpStatus.SOLVED
        assert qp.x[: qp.variables] == pytest.approx(daqp_solution(qp), abs=1e-5)


@settings(max_examples=200)
@problems
def test_it_finds_the_same_problems_infeasible_as_daqp(seed, n, m):
    qp = pose(Qp(), seed, n, m, feasible=False)
    solve_qp(qp)
    assert qp.status == (QpStatus.INFEASIBLE if daqp_solution(qp) is None else QpStatus.SOLVED)


@problems
def test_the_same_problem_again_takes_no_iteration(seed, n, m):
    qp = pose(Qp(), seed, n, m)
    solve_qp(qp)
    solve_qp(qp)
    assert (qp.status, qp.iterations) == (QpStatus.SOLVED, 0)


def test_equal_limits_are_an_equality_and_crossed_limits_are_infeasible():
    qp = Qp(variables=2, rows=1, max_iterations=9, lower=-5.0, upper=5.0, matrix=1.0, hessian=np.eye(MAX_VARIABLES))
    qp.lower[2] = qp.upper[2] = 3.0
    solve_qp(qp)
    assert qp.x[:2] == pytest.approx([1.5, 1.5])
    qp.upper[2] = 2.0
    solve_qp(qp)
    assert qp.status == QpStatus.INFEASIBLE


def test_a_capped_solve_keeps_its_bounds_and_later_solves_finish_the_work():
    qp = pose(Qp(), 1, 8, 30)
    qp.max_iterations = 3
    solve_qp(qp)
    assert (qp.status, qp.iterations) == (QpStatus.CAPPED, 3)
    assert np.all((qp.lower[:8] <= qp.x[:8]) & (qp.x[:8] <= qp.upper[:8]))
    for _ in range(20):
        solve_qp(qp)
    assert qp.status == QpStatus.SOLVED
    assert qp.x[:8] == pytest.approx(daqp_solution(qp), abs=1e-5)


@pytest.mark.parametrize(("name", "value"), [("hessian", -1.0), ("hessian", np.nan), ("gradient", np.nan)])
def test_an_ill_posed_problem_gives_the_point_nearest_zero_and_does_not_spoil_the_next(name, value):
    qp = pose(Qp(), 2, 4, 6)
    qp[name][0] = value
    solve_qp(qp)
    assert qp.status == QpStatus.ILL_POSED
    assert qp.x[:4] == pytest.approx(np.clip(0.0, qp.lower[:4], qp.upper[:4]))
    solve_qp(pose(qp, 2, 4, 6))
    assert qp.x[:4] == pytest.approx(daqp_solution(qp), abs=1e-5)
