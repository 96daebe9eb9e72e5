"""Numbers in a frame's payload: integers of either byte order, and IEEE 754 floats.

No step overflows 64 bits, so the exported C has no undefined behaviour.
"""

import math

from yawline.dbc.frames import Frame
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Byte, field, record

_BEYOND = 255  # any frame's end, for a place that a flawed database gives


@record
class Bits:
    """Where an integer lies in a payload. It is in bytes because an ECU's flash holds hundreds of these."""

    stride: int = field("", "from one byte to the next less significant one: 1 or -1")
    top: Byte = field("", "the byte with its most significant bit")
    bottom: Byte = field("", "the byte with its least significant bit")
    between: Byte = field("bytes", "whole bytes between top and bottom")
    shift: Byte = field("bits", "place of the least significant bit in the bottom byte")
    mask: Byte = field("", "the top byte's bits up to the most significant one")
    sign: Byte = field("", "the sign bit in the top byte; 0 if unsigned")


def locate_bits(start: int, length: int, *, big_endian: bool, signed: bool) -> Bits:
    """The place of a signal with this start bit and length, as a DBC counts them."""
    if big_endian:
        top, high_bit = divmod(start, 8)
        bottom, from_left = divmod(8 * top + 7 - high_bit + length - 1, 8)
        shift = 7 - from_left
    else:
        bottom, shift = divmod(start, 8)
        top, high_bit = divmod(start + length - 1, 8)
    top, bottom = (at if 0 <= at < _BEYOND else _BEYOND for at in (top, bottom))
    return Bits(
        top=top,
        bottom=bottom,
        stride=1 if big_endian else -1,
        between=max(abs(top - bottom) - 1, 0),
        shift=shift,
        mask=(2 << high_bit) - 1,
        sign=1 << high_bit if signed or length == 64 else 0,
    )


@kernel
def read_bits(bits: Bits, frame: Frame) -> int:
    at = bits.top + 0
    shift = bits.shift + 0
    raw = frame.payload[at] & (bits.mask + 0)
    raw -= 2 * (raw & bits.sign)
    if at == bits.bottom:
        return raw >> shift
    for _ in range(bits.between + 0):  # unroll
        at += bits.stride
        raw = raw * 256 + frame.payload[at]
    return raw * (256 >> shift) + ((frame.payload[bits.bottom] + 0) >> shift)


@kernel
def write_bits(bits: Bits, frame: Frame, raw: int) -> None:
    """Set bits that were zero."""
    at = bits.bottom + 0
    byte = ((raw & 255) << bits.shift) & 255
    if at != bits.top:
        frame.payload[at] = frame.payload[at] | byte
        rest = raw >> (8 - bits.shift)
        for _ in range(bits.between + 0):  # unroll
            at -= bits.stride
            frame.payload[at] = rest & 255
            rest = rest >> 8
        byte = rest & 255
    frame.payload[bits.top] = frame.payload[bits.top] | (byte & bits.mask)


@kernel
def float_from_bits(raw: int, fraction_bits: int, bias: int) -> float:
    """The float whose sign-extended bit pattern is `raw`."""
    one = 1 << fraction_bits
    exponent = (raw >> fraction_bits) & (2 * bias + 1)
    if exponent == 2 * bias + 1:
        return math.inf
    value = float(raw & (one - 1)) / float(one) + (1.0 if exponent > 0 else 0.0)
    power = max(exponent, 1) - bias
    factor = 2.0 if power > 0 else 0.5
    for bit in range(10):
        if ((abs(power) >> bit) & 1) != 0:
            value *= factor
        factor *= factor
    return -value if raw < 0 else value


@kernel
def bits_from_float(value: float, fraction_bits: int, bias: int) -> int:
    """The sign-extended bit pattern of a value within the format's range."""
    if value == 0.0:
        return 0
    size = abs(value)
    exponent = bias
    for _ in range(bias):
        if size >= 2.0:
            size *= 0.5
            exponent += 1
        elif size < 1.0 and exponent > 1:
            size *= 2.0
            exponent -= 1
        else:
            break
    one = 1 << fraction_bits
    scaled = size * float(one)
    fraction = int(scaled)
    if scaled - float(fraction) >= 0.5:
        fraction += 1
    # The fraction's leading one carries into the exponent.
    raw = (exponent - 1) * one + fraction
    return raw - (bias + 1) * one - (bias + 1) * one if value < 0.0 else raw
