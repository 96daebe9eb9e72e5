"""The QP solver: the dual active-set method of Goldfarb and Idnani (1983), started from the last working set.

Every iterate is optimal for the limits taken in so far. A solve that ends early therefore still has an answer, its
fallback: the last iterate (zero for an ill-posed problem), clipped to the bounds on x. It may break rows of A.
"""

from yawline.numerics.kernel import kernel
from yawline.numerics.qp_factors import add_limit, back_substitute, drop_limit, factorise, project
from yawline.numerics.qp_problem import MAX_VARIABLES, UNBOUNDED, Qp, QpStatus

TOLERANCE = 2e-6  # a limit broken by less than this counts as kept


@kernel
def solve_qp(qp: Qp) -> None:
    """Set `x`, `status` and `iterations`. The problem itself is left as it is."""
    qp.iterations = 0
    qp.status = QpStatus.ILL_POSED
    if factorise(qp):
        _warm_start(qp)
        qp.status = QpStatus.SOLVED
        for _ in range(qp.max_iterations + 1):
            limit = _most_broken(qp)
            if limit < 0:
                break
            _take_in(qp, limit)
            if qp.status != QpStatus.SOLVED:
                break
    for i in range(qp.variables + qp.rows):
        if not qp.lower[i] <= qp.upper[i]:
            qp.status = QpStatus.INFEASIBLE
    for i in range(qp.variables):
        if not abs(qp.x[i]) < UNBOUNDED:
            qp.status = QpStatus.ILL_POSED
    for i in range(qp.variables):
        value = 0.0 if qp.status == QpStatus.ILL_POSED else qp.x[i]
        qp.x[i] = qp.lower[i] if value < qp.lower[i] else qp.upper[i] if value > qp.upper[i] else value


@kernel
def _warm_start(qp: Qp) -> None:
    """Hold the last solve's limits as equalities, then let go of those that pull the wrong way."""
    previous = qp.active
    qp.active = 0
    for place in range(previous):
        limit = qp.working[place]
        side = qp.side[place]
        if limit < qp.variables + qp.rows and abs(qp.lower[limit] if side > 0.0 else qp.upper[limit]) < UNBOUNDED:
            outside = project(qp, limit, side)
            if outside > 0.0:
                add_limit(qp, limit, side, outside)
    for _ in range(previous + 1):
        for j in range(MAX_VARIABLES):
            qp.x[j] = 0.0
        for i in range(qp.variables):
            free = 0.0
            for j in range(qp.variables):
                free -= qp.basis[i, j] * qp.gradient[j]
            along = free
            if i < qp.active:
                along = qp.lower[qp.working[i]] if qp.side[i] > 0.0 else -qp.upper[qp.working[i]]
                for j in range(i):
                    along -= qp.triangle[i, j] * qp.scratch[j]
                along /= qp.triangle[i, i]
                qp.scratch[i] = along
                qp.normal[i] = along - free
            for j in range(qp.variables):
                qp.x[j] += along * qp.basis[i, j]
        back_substitute(qp)
        worst = -1
        least = 0.0
        for i in range(qp.active):
            qp.multiplier[i] = qp.scratch[i]
            if qp.scratch[i] < least:
                worst = i
                least = qp.scratch[i]
        if worst < 0:
            break
        drop_limit(qp, worst)


@kernel
def _value(qp: Qp, limit: int) -> float:
    row = limit - qp.variables
    if row < 0:
        return qp.x[limit]
    total = 0.0
    for j in range(MAX_VARIABLES):  # a fixed count is quicker, and the rest of x is zero
        total += qp.matrix[row, j] * qp.x[j]
    return total


@kernel
def _most_broken(qp: Qp) -> int:
    """The limit that x breaks by most, or -1."""
    worst = -1
    most = TOLERANCE
    for limit in range(qp.variables + qp.rows):
        value = _value(qp, limit)
        excess = max(qp.lower[limit] - value, value - qp.upper[limit])
        if excess > most:
            # Rounding can leave a held limit slightly broken.
            held = False
            for i in range(qp.active):
                if qp.working[i] == limit:
                    held = True
            if not held:
                worst = limit
                most = excess
    return worst


@kernel
def _take_in(qp: Qp, limit: int) -> None:
    """Move x onto a broken limit, dropping those whose multipliers reach zero on the way."""
    value = _value(qp, limit)
    side = 1.0 if value < qp.lower[limit] else -1.0
    gap = qp.lower[limit] - value if side > 0.0 else value - qp.upper[limit]
    multiplier = 0.0
    for _ in range(qp.max_iterations - qp.iterations):
        qp.iterations += 1
        outside = project(qp, limit, side)
        back_substitute(qp)
        step = gap / outside if outside > 0.0 else UNBOUNDED
        blocking = -1
        for i in range(qp.active):
            if qp.scratch[i] > 0.0 and qp.multiplier[i] < step * qp.scratch[i]:
                step = qp.multiplier[i] / qp.scratch[i]
                blocking = i
        if step >= UNBOUNDED:
            qp.status = QpStatus.INFEASIBLE
            return
        for i in range(qp.active):
            qp.multiplier[i] -= step * qp.scratch[i]
        multiplier += step
        if outside > 0.0:
            gap -= step * outside
            for i in range(qp.active, qp.variables):
                along = step * qp.normal[i]
                for j in range(qp.variables):
                    qp.x[j] += along * qp.basis[i, j]
        if blocking < 0:
            qp.multiplier[qp.active] = multiplier
            add_limit(qp, limit, side, outside)
            return
        drop_limit(qp, blocking)
    qp.status = QpStatus.CAPPED
