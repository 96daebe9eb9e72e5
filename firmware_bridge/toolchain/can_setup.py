"""can_setup.h, which tells a board port how to set its CAN controllers for one program."""

import dataclasses
import math
from typing import NamedTuple

import can

from yawline.dbc.adapters.options import FD_SAMPLE_POINTS
from yawline.firmware_bridge.toolchain.target import Board
from yawline.numerics.errors import InputError

SAMPLE_POINT = 87.5  # %, as CiA 301 recommends
RATE_TOLERANCE = 1e-3


class Filter(NamedTuple):
    bus: int
    can_id: int
    mask: int  # the bits that must match
    extended: bool


@dataclasses.dataclass(frozen=True)
class CanSetup:
    bitrate: int = 500_000
    data_bitrate: int | None = None  # for CAN FD
    buses: int = 1
    filters: tuple[Filter, ...] = ()  # besides those for diagnostics


def filter_for(bus: int, can_id: int, extended: bool, wildcard: int = 0) -> Filter:
    return Filter(bus, can_id, (0x1FFF_FFFF if extended else 0x7FF) & ~wildcard, extended)


def can_header(board: Board, setup: CanSetup) -> str:
    diagnostic = [filter_for(0, can_id, board.extended_ids) for can_id in (board.request_id, board.broadcast_id)]
    filters = ", ".join(
        f"{{{f.bus}, {f.can_id:#x}, {f.mask:#x}, {f.extended:d}}}" for f in (*diagnostic, *setup.filters)
    )
    values = {
        "BUSES": setup.buses,
        "BITRATE": setup.bitrate,
        "DATA_BITRATE /* 0 without CAN FD */": setup.data_bitrate or 0,
        "FILTERS /* bus, identifier, mask, extended */": f"{{{filters}}}",
    }
    if board.can_clock:
        for name, timing in zip(("TIMING", "DATA_TIMING"), bit_timings(board.can_clock, setup), strict=True):
            values[f"{name} /* prescaler, segment 1, segment 2, jump width */"] = f"{{{', '.join(map(str, timing))}}}"
    return "".join(f"#define CAN_SETUP_{name} {value}\n" for name, value in values.items())


def bit_timings(clock: int, setup: CanSetup) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Prescaler, segment 1, segment 2 and jump width, for the arbitration and for the data phase."""
    wanted = setup.bitrate, setup.data_bitrate or setup.bitrate
    refusal = InputError(
        f"bus.bitrate: the board's CAN clock of {clock / 1e6:g} MHz gives no bit timing for "
        f"{' and '.join(map(str, dict.fromkeys(wanted)))} bit/s. Choose a usual rate, or change can_clock and the port."
    )
    try:
        if setup.data_bitrate:
            fd = can.BitTimingFd.from_sample_point(
                clock, wanted[0], FD_SAMPLE_POINTS[0], wanted[1], FD_SAMPLE_POINTS[1]
            )
            nominal = fd.nom_brp, fd.nom_tseg1, fd.nom_tseg2, fd.nom_sjw
            data = fd.data_brp, fd.data_tseg1, fd.data_tseg2, fd.data_sjw
        else:
            # python-can's search ends at a prescaler of 32, which a fast clock outgrows at low rates.
            divider = 2 ** max(math.ceil(math.log2(clock / setup.bitrate / (32 * 16))), 0)
            classic = can.BitTiming.from_sample_point(clock // divider, setup.bitrate, SAMPLE_POINT)
            nominal = data = divider * classic.brp, classic.tseg1, classic.tseg2, classic.sjw
    except ValueError as error:
        raise refusal from error
    for rate, (prescaler, first, second, _) in zip(wanted, (nominal, data), strict=True):
        if abs(clock / (prescaler * (1 + first + second)) / rate - 1) > RATE_TOLERANCE:
            raise refusal
    return nominal, data
