"""A data frame's exact length on the wire, by ISO 11898-1: its stuff bits depend on its identifier and data."""

import numpy as np
from can.util import CAN_FD_DLC

from yawline.dbc.frames import Frame
from yawline.numerics.kernel import kernel

_TAIL = 13  # CRC delimiter, acknowledgement, end of frame, and the gap to the next
_POLYNOMIAL = 0x4599
_FD_LENGTHS = np.array(CAN_FD_DLC)
_IDLE = 8  # the stuffer's state is 8 x the last bit + how often it has come in a row; one more stuff bit adds 16


def _stuffed(state: int, value: int, bits: int) -> int:
    added, last, run = 0, state >> 3, state & 7
    for place in reversed(range(bits)):
        bit = value >> place & 1
        last, run = bit, run + 1 if bit == last else 1
        if run == 5:
            added, last, run = added + 1, 1 - bit, 1
    return 16 * added + 8 * last + run


def _crc_of(byte: int) -> int:
    crc = byte << 7
    for _ in range(8):
        crc = (crc << 1 ^ (_POLYNOMIAL if crc & 0x4000 else 0)) & 0x7FFF
    return crc


# Up to 8 bits at a time, marked by a leading 1.
_STUFFER = np.array([[_stuffed(s, v, v.bit_length() - 1) for v in range(512)] for s in range(13)], np.uint8)
_CRC = np.array([_crc_of(byte) for byte in range(256)])


@kernel
def _stuff(state: int, value: int, bits: int) -> int:
    while bits > 0:
        taken = min(bits, 8)
        bits -= taken
        state = (state & ~15) + _STUFFER[state & 15, 1 << taken | value >> bits & (1 << taken) - 1]
    return state


@kernel
def frame_seconds(frame: Frame, bitrate: float, data_bitrate: float) -> float:
    """The gap to the next frame included. A CAN FD frame switches to `data_bitrate`."""
    can_id, length = frame.can_id, frame.length
    # From the start bit to the end of arbitration.
    head, bits = ((can_id >> 18) << 21 | 3 << 19 | (can_id & 0x3FFFF) << 1, 33) if frame.extended else (can_id << 2, 14)
    if frame.fd or length > 8:
        code = 0
        while _FD_LENGTHS[code] < length:
            code += 1
        state = _stuff(_IDLE, head << 3 | 0b101, bits + 3)
        slow = bits + 3 + (state >> 4) + _TAIL
        state = _stuff(state & 15, code, 5)
        for at in range(_FD_LENGTHS[code]):
            state = _stuff(state, frame.payload[at] + 0 if at < length else 0, 8)
        # The stuff count and the CRC have fixed stuff bits, whose first stands in for one that the data's end needs.
        fast = 5 + 8 * _FD_LENGTHS[code] + (state >> 4) + (32 if code > 10 else 27)
        ends_stuffed = state & 7 == 1 and (state >> 3 & 1) != _last_bit(frame, _FD_LENGTHS[code])
        return float(slow / bitrate + (fast - ends_stuffed) / data_bitrate)
    reserved = 2 if frame.extended else 1
    head, bits = head << (reserved + 4) | length, bits + reserved + 4
    state, crc = _stuff(_IDLE, head, bits), 0
    for shift in range(32, -8, -8):  # leading zeros leave this CRC at zero
        crc = (crc << 8 ^ _CRC[(crc >> 7 ^ head >> shift) & 255]) & 0x7FFF
    for at in range(length):
        byte = frame.payload[at] + 0
        state, crc = _stuff(state, byte, 8), (crc << 8 ^ _CRC[(crc >> 7 ^ byte) & 255]) & 0x7FFF
    return (bits + 8 * length + 15 + (_stuff(state, crc, 15) >> 4) + _TAIL) / bitrate


@kernel
def _last_bit(frame: Frame, padded: int) -> int:
    return frame.payload[padded - 1] & 1 if 0 < padded == frame.length else 0


def priority(can_id: int, extended: bool) -> int:
    """The lower wins. Arbitration compares the first 11 bits first, and a standard frame wins a tie."""
    return 2 * can_id + 1 if extended else can_id << 19
