"""The factors J and R of the QP solver's working set. Orthogonal updates keep them accurate in float32."""

import math

from yawline.numerics.kernel import kernel
from yawline.numerics.qp_problem import Qp

DEPENDENT = 1e-10  # squared sine of the angle below which a normal lies in the span of the working set


@kernel
def factorise(qp: Qp) -> bool:
    """Start the basis as the inverse of H's Cholesky factor. False if H is not positive definite."""
    factor = qp.triangle  # free until the first limit is added
    for i in range(qp.variables):
        for j in range(qp.variables):
            qp.basis[i, j] = 0.0
        pivot = qp.hessian[i, i]
        for j in range(i):
            total = qp.hessian[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            total *= qp.basis[j, j]
            factor[i, j] = total
            pivot -= total * total
            for k in range(j + 1):
                qp.basis[i, k] -= total * qp.basis[j, k]
        if not pivot > 0.0:
            return False
        scale = 1.0 / math.sqrt(pivot)
        qp.basis[i, i] = 1.0
        for j in range(i + 1):
            qp.basis[i, j] *= scale
    return True


@kernel
def project(qp: Qp, limit: int, side: float) -> float:
    """Set `normal` for a limit. Returns the square of its part outside the working set's span; 0 if it has none."""
    row = limit - qp.variables
    whole = 0.0
    outside = 0.0
    for i in range(qp.variables):
        total = 0.0
        if row < 0:
            total = qp.basis[i, limit]
        else:
            for j in range(qp.variables):
                total += qp.basis[i, j] * qp.matrix[row, j]
        qp.normal[i] = side * total
        whole += total * total
        if i >= qp.active:
            outside += total * total
    return outside if outside > DEPENDENT * whole else 0.0


@kernel
def add_limit(qp: Qp, limit: int, side: float, outside: float) -> None:
    """Append the limit just projected to the working set, by one Householder reflection."""
    last = qp.active
    length = math.sqrt(outside) if qp.normal[last] < 0.0 else -math.sqrt(outside)
    qp.normal[last] -= length
    scale = 1.0 / (length * qp.normal[last])
    for j in range(qp.variables):
        total = 0.0
        for i in range(last, qp.variables):
            total += qp.normal[i] * qp.basis[i, j]
        total *= scale
        for i in range(last, qp.variables):
            qp.basis[i, j] += total * qp.normal[i]
    for i in range(last):
        qp.triangle[last, i] = qp.normal[i]
    qp.triangle[last, last] = length
    qp.working[last] = limit
    qp.side[last] = side
    qp.active = last + 1


@kernel
def drop_limit(qp: Qp, place: int) -> None:
    """Take an entry out of the working set, and make R triangular again by Givens rotations."""
    qp.active -= 1
    for i in range(place, qp.active):
        qp.working[i] = qp.working[i + 1]
        qp.side[i] = qp.side[i + 1]
        qp.multiplier[i] = qp.multiplier[i + 1]
        cosine = qp.triangle[i + 1, i]
        sine = qp.triangle[i + 1, i + 1]
        scale = 1.0 / math.sqrt(cosine * cosine + sine * sine)
        cosine *= scale
        sine *= scale
        for j in range(i + 1, qp.active + 1):
            first = qp.triangle[j, i]
            qp.triangle[j, i] = cosine * first + sine * qp.triangle[j, i + 1]
            qp.triangle[j, i + 1] = cosine * qp.triangle[j, i + 1] - sine * first
        for j in range(qp.variables):
            first = qp.basis[i, j]
            qp.basis[i, j] = cosine * first + sine * qp.basis[i + 1, j]
            qp.basis[i + 1, j] = cosine * qp.basis[i + 1, j] - sine * first
        for j in range(i + 1):
            qp.triangle[i, j] = qp.triangle[i + 1, j]


@kernel
def back_substitute(qp: Qp) -> None:
    """scratch = inverse(R) normal, over the working set."""
    for i in range(qp.active - 1, -1, -1):
        total = qp.normal[i]
        for j in range(i + 1, qp.active):
            total -= qp.triangle[j, i] * qp.scratch[j]
        qp.scratch[i] = total / qp.triangle[i, i]
