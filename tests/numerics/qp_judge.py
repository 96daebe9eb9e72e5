"""A Qp record as the arrays that other solvers take."""

import daqp
import numpy as np


def arrays_of(qp):
    """H, g, A, upper, lower: DAQP's order of arguments."""
    n, m = qp.variables, qp.rows
    hessian = np.tril(qp.hessian[:n, :n]) + np.tril(qp.hessian[:n, :n], -1).T
    return hessian, qp.gradient[:n].copy(), qp.matrix[:m, :n].copy(), qp.upper[: n + m].copy(), qp.lower[: n + m].copy()


def daqp_solution(qp):
    """DAQP's x, or None if it finds the problem infeasible."""
    x, _, flag, _ = daqp.solve(*arrays_of(qp), np.zeros(qp.variables + qp.rows, np.intc), primal_tol=1e-9)
    assert flag in (1, -1)
    return x if flag == 1 else None
