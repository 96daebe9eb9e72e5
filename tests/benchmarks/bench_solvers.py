"""The solvers against their peers, on the problems that closed-loop runs really pose."""

import time

import daqp
import numba
import numpy as np
import osqp
import pytest
from scipy import sparse
from scipy.linalg import solve_continuous_are

from tests.numerics.qp_judge import arrays_of
from yawline.hil.offline import Simulation
from yawline.hil.scenario import resolve
from yawline.numerics.qp import solve_qp
from yawline.numerics.qp_problem import MAX_LIMITS, MAX_ROWS, MAX_VARIABLES, Qp
from yawline.numerics.record import bytes_of, dtype_of
from yawline.numerics.riccati import Riccati, solve_riccati

MANOEUVRES = (("sine-with-dwell", "saloon"), ("lane-change-challenging", "simrod"), ("iso-3888-2", "sc24"))
ROUNDS = 15
ACTIVE, AT_LOWER = 1, 2  # DAQP's flags for a warm start


def recorded(kind, pick, overrides):
    """Each tick's problem while the controller is acting."""
    problems = []
    for scenario, vehicle in MANOEUVRES:
        run = resolve(scenario, vehicle, overrides)
        simulation = Simulation(run)
        for _ in range(run.periods):
            if simulation.advance(1)["mz_demand"][0] != 0.0:
                problems.append(bytes_of(pick(simulation.controller.laws)).copy())
    return np.concatenate(problems).view(dtype_of(kind)).view(np.recarray)


@numba.njit
def solve_in_turn(problems, workspace, solutions, solving):
    """As in the controller: each problem is written into one record, which keeps the working set of the one before."""
    qp = workspace[0]
    qp.active = 0
    for index in range(len(problems)):
        given = problems[index]
        qp.variables, qp.rows, qp.max_iterations = given.variables, given.rows, given.max_iterations
        for j in range(MAX_VARIABLES):
            qp.gradient[j] = given.gradient[j]
            for i in range(MAX_VARIABLES):
                qp.hessian[j, i] = given.hessian[j, i]
        for row in range(MAX_ROWS):
            for j in range(MAX_VARIABLES):
                qp.matrix[row, j] = given.matrix[row, j]
        for limit in range(MAX_LIMITS):
            qp.lower[limit], qp.upper[limit] = given.lower[limit], given.upper[limit]
        if solving:
            solve_qp(qp)
        for j in range(solutions.shape[1]):
            solutions[index, j] = qp.x[j]


def with_daqp(problems, warm):
    """The solutions, and the seconds that DAQP itself reports, which leave Python out."""
    solutions, seconds = [], 0.0
    flags = np.zeros(len(problems[0][3]), np.intc)
    for problem in problems:
        x, _, _, info = daqp.solve(*problem, flags)
        flags = (warm * ((info["lam"] != 0) * ACTIVE + (info["lam"] < 0) * AT_LOWER)).astype(np.intc)
        solutions.append(x)
        seconds += info["setup_time"] + info["solve_time"]
    return np.array(solutions), seconds


def with_osqp(problems):
    """The seconds that OSQP reports when it is set up once, updated and warm-started, at its default accuracy."""
    variables = len(problems[0][1])
    stacked = [np.vstack([np.eye(variables), problem[2]]) for problem in problems]
    in_cost = sparse.csc_matrix(np.triu(np.any([problem[0] for problem in problems], axis=0)), dtype=float)
    in_limits = sparse.csc_matrix(np.any(stacked, axis=0), dtype=float)
    cost_places, limit_places = (pattern.T.nonzero()[::-1] for pattern in (in_cost, in_limits))
    hessian, gradient, _, upper, lower = problems[0]
    in_cost.data, in_limits.data = hessian[cost_places], stacked[0][limit_places]
    solver, seconds = osqp.OSQP(), []
    solver.setup(in_cost, gradient, in_limits, lower, upper, verbose=False)
    for (hessian, gradient, _, upper, lower), matrix in zip(problems, stacked, strict=True):
        solver.update(q=gradient, l=lower, u=upper, Px=hessian[cost_places], Ax=matrix[limit_places])
        info = solver.solve(raise_error=False).info
        seconds.append(info.update_time + info.solve_time)
    return sum(seconds)


def test_the_mpc_solve_against_daqp_and_osqp(figure):
    problems = recorded(Qp, lambda laws: laws.mpc.qp, {"controller.law": "mpc"})
    arrays = [arrays_of(problem) for problem in problems]
    workspace, solutions = problems[:1].copy(), np.empty((len(problems), problems[0].variables))

    def timed(solving):
        start = time.perf_counter()
        solve_in_turn(problems, workspace, solutions, solving)
        return time.perf_counter() - start

    timed(True)
    assert solutions == pytest.approx(with_daqp(arrays, False)[0], abs=1e-3)
    rounds = [
        (timed(True), timed(False), with_daqp(arrays, False)[1], with_daqp(arrays, True)[1], with_osqp(arrays))
        for _ in range(ROUNDS)
    ]
    # Each solver at its best, and none charged for Python or for being handed its problem.
    whole, handing, cold, warm, by_osqp = np.min(rounds, axis=0) * 1e6 / len(problems)
    ours = whole - handing
    figure("MPC solve", ours, "us", note=f"mean of {len(problems)} recorded problems")
    figure(
        "MPC solve against DAQP", min(cold, warm) / ours, "x", at_least=2, note=f"cold {cold:.2f}, warm {warm:.2f} us"
    )
    figure("MPC solve against OSQP", by_osqp / ours, "x", at_least=5, note=f"{by_osqp:.1f} us")


@numba.njit
def solve_all(problems):
    for index in range(len(problems)):
        solve_riccati(problems[index])


@pytest.mark.parametrize("states", [2, 3])
def test_the_riccati_solve_against_scipy(states, race, figure):
    overrides = {"controller.law": "lqr", "controller.lqr.integral": 3.0 * (states - 2)}
    problems = recorded(Riccati, lambda laws: laws.lqr.riccati, overrides)
    sampled = problems[::100]
    arguments = [
        (
            np.array([[p.a11, p.a12, 0], [p.a21, p.a22, 0], [0, 1, 0]])[:states, :states],
            np.eye(states)[:, [1]],
            np.diag([p.q1, p.q2, p.q3][:states]),
            1.0,
        )
        for p in sampled
    ]

    def with_scipy():
        return [solve_continuous_are(*problem)[1, 1] for problem in arguments]

    assert sampled.k2 == pytest.approx(with_scipy())
    ours, theirs = race(lambda: solve_all(problems), with_scipy)
    ours, theirs = ours / len(problems), theirs / len(sampled)
    figure(
        f"Riccati solve against scipy, {states} states", theirs / ours, "x", at_least=200, note=f"{1e9 * ours:.0f} ns"
    )
