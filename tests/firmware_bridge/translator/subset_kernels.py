"""A tick that uses every part of the subset, with names and comments that are awkward in C."""

import math
from enum import IntEnum

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, Byte, field, record
from yawline.numerics.scalar import GRAVITY as EARTH
from yawline.numerics.scalar import clamp as scalar_clamp
from yawline.numerics.scalar import interpolate

GRAVITY = 1.62  # m/s^2, on the Moon */ not here
EARTH_TOO = EARTH
LCG = 6364136223846793005
OFFSET = -3


class Shape(IntEnum):
    ROUND = 0
    VERY_FLAT = 5


@record
class Point:
    double: float = field("µm", "ends a comment */ or starts one /* ??/")
    tag: Byte = field("", "a byte")


@record
class Inputs:
    """The calibration of this tick."""

    x: float = field("", "any float")
    y: float = field("", "any float")
    a: int = field("", "any int")
    b: int = field("", "any int")
    flag: bool = field("", "any bool")
    form: Shape = field("", "a choice")
    octets: Array[Byte] = field("", "any bytes", shape=2)
    short: Array[float] = field("", "a table", shape=3, default=(1.0, 2.0, 4.0))
    long: Array[float] = field("", "a longer table", shape=5, default=(0.1, -2.0, 4.0, 0.0, 0.0))
    matrix: Array[float] = field("", "a matrix", shape=(2, 3), default=((1.0, 2.0, 3.0), (4.0, 5.0, 6.0)))


@record
class Results:
    reals: Array[float] = field("", "results", shape=64)
    ints: Array[int] = field("", "results", shape=64)
    matrix: Array[float] = field("", "scratch", shape=(2, 3))
    points: Array[Point] = field("", "scratch", shape=3)
    calls: int = field("", "a counter")
    truth: bool = field("", "a result")


@kernel
def clamp(register: float, unused: float) -> float:
    """Not the other clamp."""
    # A comment on its own line, ending in a backslash \
    forgotten = register  # noqa: F841
    return -register  # and one beside the code


@kernel
def gamma(m: Array[float]) -> float:
    total = 0.0
    for i in range(len(m)):
        for j in range(len(m[0])):
            total += m[i, j] * (i - j)
    return total


@kernel
def count(results: Results) -> bool:
    results.calls += 1
    return results.calls % 2 == 0


@kernel
def real_arithmetic(inputs: Inputs, out: Array[float]) -> None:
    x, y = inputs.x, inputs.y
    out[0] = x // y
    out[1] = x % y
    out[2] = min(x, y)
    out[3] = max(x, y, 0)
    out[4] = x - (y - x) / (x * -y) - -x
    out[5] = inputs.a / inputs.b + inputs.a
    out[6] = abs(x) * math.sqrt(y) * math.copysign(1.0, y if math.isfinite(y) else 1)
    sin = math.sin(x)
    out[7] = sin
    out[8] = math.cos(x)
    out[9] = math.tan(x)
    out[10] = math.atan2(y, x)
    out[11] = math.exp(x)
    out[12] = math.log(x)
    out[13] = math.tanh(x)
    out[14] = math.pow(x, y)
    out[15] = math.hypot(x, y)
    out[16] = math.atan(x) + math.asin(y) + math.acos(y)
    out[17] = math.sinh(x) + math.cosh(y) + math.expm1(x) + math.log1p(y)
    out[18] = math.radians(x) + math.degrees(y) * math.pi
    out[19] = scalar_clamp(x, -2, 2) + scalar_clamp(x, -math.inf, y) + clamp(x, y)
    out[20] = interpolate(inputs.short, x) + interpolate(inputs.long, y)
    out[21] = GRAVITY * EARTH - OFFSET + EARTH_TOO
    x -= y - 1
    x /= 3 * y
    out[22] = x
    out[24] = (x + y) ** 2
    out[23] = 1 / 2 + inputs.flag + float(inputs.a)


@kernel
def int_arithmetic(inputs: Inputs, out: Array[int]) -> None:
    a = inputs.a
    b = inputs.b
    out[0] = a // b
    out[1] = a % b
    out[2] = a << (b & 63)
    out[3] = a >> (b & 63)
    out[4] = a * LCG + 1442695040888963407
    out[5] = (a & b | ~a) ^ b & 0xFF
    out[6] = min(a, b) // -7
    out[7] = max(a, b) % -7
    out[8] = abs(a >> 1) - -(b >> 2)
    # Each of these is past 32 bits.
    small = a & 0xFFFFF
    out[9] = small * small * 4096
    out[10] = (a & 0x7FFFFFFF) + (b & 0x7FFFFFFF)
    out[11] = 1 << (inputs.octets[0] & 63)
    out[12] = -((a & 0xFFFFFFFF) - 0x80000000)
    out[13] = (inputs.octets[0] << 24 | inputs.octets[1] << 16) + 0
    out[14] = small >> (b & 63)
    out[15] = small // 7 + small % 7 + (small - 9) // 7 + (small - 9) % 7
    if abs(inputs.x) < 9e18:
        out[16] = int(inputs.x)
        out[17] = math.floor(inputs.x)
        out[18] = math.ceil(inputs.x)
        out[19] = round(inputs.x)
    out[20] = (a < b) + (a == inputs.x) + inputs.flag + (not a) + (0 <= a < b) + ((a > 0) == (not inputs.flag))
    out[21] = Shape.VERY_FLAT + 1 if inputs.form == Shape.VERY_FLAT else -1
    out[22] = math.isnan(inputs.x) or (math.isinf(inputs.y) and (a > 0) ^ (b > 0))
    product = 1
    for _ in range(5):
        product *= 1000
    out[23] = product


@kernel
def control_flow(inputs: Inputs, results: Results) -> None:
    out = results.ints
    bound = inputs.a % 6
    for i in range(bound):
        bound -= 1
        out[30] += i + 1
    results.calls = inputs.b % 5
    for _ in range(results.calls):
        if count(results) and inputs.flag:
            continue
        elif inputs.x:  # noqa: RET507
            out[31] += 1
        else:
            break
    for bound in range(bound, -7, -3):  # noqa: B020
        out[32] += bound
    for i in range(2147483646, 2147483649, 2):
        out[33] += i
    out[34 + inputs.b % 3 - 64] = 7
    results.reals[40] = inputs.short[inputs.a % 6 - 3] + inputs.long[-3]
    if inputs.flag:
        point = results.points[0]
        row = inputs.matrix[1]
    else:
        point = results.points[1] if inputs.y > 0.0 else results.points[2]
        row = results.matrix[0]
    point.double = row[2]
    point.tag = inputs.a
    point.tag += 200
    results.points[2] = point
    results.matrix[1, -1] = inputs.x
    results.reals[41] = gamma(inputs.matrix) + gamma(results.matrix)
    results.truth = not count(results)
    count(results)


@kernel
def tick(inputs: Inputs, results: Results, inbox: Point, outbox: Point) -> None:
    real_arithmetic(inputs, results.reals)
    int_arithmetic(inputs, results.ints)
    control_flow(inputs, results)
