"""A small dense quadratic programme, with its solver's memory.

    minimise  x' H x / 2 + g' x    such that    lower <= (x, A x) <= upper

H is positive definite. Limit number i bounds x[i] for i < variables, and row i - variables of A after that.
Scale the problem so that x and A x are of order one: the tolerance is absolute, and the ECU works in float32.
"""

from enum import IntEnum

from yawline.numerics.record import Array, field, record

MAX_VARIABLES = 10
MAX_ROWS = 40
MAX_LIMITS = MAX_VARIABLES + MAX_ROWS
UNBOUNDED = 1e30


class QpStatus(IntEnum):
    SOLVED = 0
    CAPPED = 1
    INFEASIBLE = 2
    ILL_POSED = 3  # H is not positive definite, or a number is not finite


@record
class Qp:
    variables: int = field("", "length of x")
    rows: int = field("", "rows of A")
    max_iterations: int = field("", "most changes of the working set after the warm start")
    hessian: Array[float] = field("", "H; only the lower triangle is read", shape=(MAX_VARIABLES, MAX_VARIABLES))
    gradient: Array[float] = field("", "g", shape=MAX_VARIABLES)
    matrix: Array[float] = field("", "A", shape=(MAX_ROWS, MAX_VARIABLES))
    lower: Array[float] = field("", "lower limits; -UNBOUNDED for none", shape=MAX_LIMITS)
    upper: Array[float] = field("", "upper limits; UNBOUNDED for none", shape=MAX_LIMITS)

    x: Array[float] = field("", "result: the solution, or the fallback", shape=MAX_VARIABLES)
    status: QpStatus = field("", "result: how the solve ended")
    iterations: int = field("", "result: changes of the working set after the warm start")

    active: int = field("", "size of the working set, which starts the next solve; set it to 0 for a cold start")
    working: Array[int] = field("", "the limits in the working set", shape=MAX_VARIABLES)
    side: Array[float] = field("", "1 for a limit held at its lower end, -1 at its upper end", shape=MAX_VARIABLES)
    multiplier: Array[float] = field("", "their Lagrange multipliers", shape=MAX_VARIABLES)
    basis: Array[float] = field("", "J', where J J' is the inverse of H", shape=(MAX_VARIABLES, MAX_VARIABLES))
    triangle: Array[float] = field("", "R', where J' (working normals) = (R, 0)", shape=(MAX_VARIABLES, MAX_VARIABLES))
    normal: Array[float] = field("", "J' times the normal of the limit being added", shape=MAX_VARIABLES)
    scratch: Array[float] = field("", "intermediate values", shape=MAX_VARIABLES)
