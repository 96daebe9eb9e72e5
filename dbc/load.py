"""Bus load and worst-case response times. A virtual bus carries anything, so these are computed.

The analysis is that of Davis, Burns, Bril and Lukkien, "Controller Area Network (CAN) schedulability analysis:
refuted, revisited and revised", Real-Time Systems 35 (2007), without queuing jitter or bus errors.
"""

import dataclasses
import math

from can.util import CAN_FD_DLC

from yawline.dbc.routes import Dbc, Inverters, Map, Route, find_routes
from yawline.numerics.errors import InputError

DEFAULT_BITRATE = 500_000
_STANDARD_BITRATES = (125_000, 250_000, 500_000, 1_000_000)
_ROUNDING = 1e-9


@dataclasses.dataclass(frozen=True)
class MessageLoad:
    name: str
    can_id: int
    extended: bool
    sender: str  # "controller", "plant", or "other" for the DBC's remaining cyclic messages
    length: int  # bytes
    cycle: float  # s
    frame_time: float  # s on the wire, with worst-case stuffing
    response_time: float | None  # s from queuing to the end of the frame, at worst; None if unbounded


@dataclasses.dataclass(frozen=True)
class BusLoad:
    bus: int
    bitrate: int
    load: float  # share of the time that the bus is busy
    messages: list[MessageLoad]  # most urgent first


def bus_load(
    step: float,
    bitrate: int = DEFAULT_BITRATE,
    data_bitrate: int | None = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    inverters: Inverters | None = None,
    release: bool = False,
) -> list[BusLoad]:
    """Each bus's load at this controller period. Refuses a bit rate at which one of our frames can miss its cycle."""
    routes = find_routes(step, dbc, signal_map, wheel_radius=1.0, others=True, inverters=inverters, release=release)
    loads = _analyse(routes, bitrate, data_bitrate)
    for load in loads:
        if problem := _problem(load):
            enough = [r for r in _STANDARD_BITRATES if not any(map(_problem, _analyse(routes, r, data_bitrate)))]
            faster = f"Set bus.bitrate to {enough[0]}, or lengthen" if enough else "Lengthen"
            raise InputError(
                f"bus.bitrate: {bitrate / 1000:g} kbit/s cannot carry a controller period of {step * 1000:g} ms: "
                f"{problem}. {faster} controller.step."
            )
    return loads


def frame_time(length: int, extended: bool, fd: bool, bitrate: int, data_bitrate: int | None = None) -> float:
    """Seconds on the wire with worst-case stuffing, the gap to the next frame included."""
    if not fd:
        return ((80 if extended else 55) + 10 * length) / bitrate
    # Bordoloi and Samii, "The frame packing problem for CAN-FD", RTSS 2014. A 29-bit identifier adds 25 bits as above.
    padded = next((size for size in CAN_FD_DLC if size >= length), length)
    return (57 if extended else 32) / bitrate + ((33 if padded > 16 else 28) + 10 * padded) / (data_bitrate or bitrate)


def response_time(frames: list[tuple[float, float]], index: int, bit_time: float) -> float | None:
    """The worst case of one among (frame time, cycle) pairs that are sorted by priority."""
    own, cycle = frames[index]
    if sum(time / period for time, period in frames[: index + 1]) >= 1.0:
        return None
    blocking = max((time for time, _ in frames[index + 1 :]), default=0.0)

    def settle(fixed: float, rivals: list[tuple[float, float]], lead: float, window: float) -> float:
        while (grown := fixed + sum(math.ceil((window + lead) / p - _ROUNDING) * t for t, p in rivals)) > window:
            window = grown
        return window

    busy = settle(blocking, frames[: index + 1], 0.0, own)
    return max(
        settle(blocking + instance * own, frames[:index], bit_time, 0.0) - instance * cycle + own
        for instance in range(math.ceil(busy / cycle - _ROUNDING))
    )


def _analyse(routes: list[Route], bitrate: int, data_bitrate: int | None) -> list[BusLoad]:
    loads = []
    for bus in sorted({route.bus for route in routes if route.terms}):
        ranked = sorted((route for route in routes if route.bus == bus), key=_priority)
        frames = [
            (frame_time(r.message.length, r.message.is_extended_frame, r.fd, bitrate, data_bitrate), r.cycle)
            for r in ranked
        ]
        messages = [
            MessageLoad(
                route.message.name,
                route.can_id,
                route.message.is_extended_frame,
                route.sender,
                route.message.length,
                route.cycle,
                frames[index][0],
                response_time(frames, index, 1 / bitrate),
            )
            for index, route in enumerate(ranked)
        ]
        loads.append(BusLoad(bus, bitrate, sum(time / cycle for time, cycle in frames), messages))
    return loads


def _priority(route: Route) -> tuple[int, bool]:
    """Arbitration compares the first 11 bits first, and a standard frame wins a tie."""
    extended = route.message.is_extended_frame
    return route.can_id << (0 if extended else 18), extended


def _problem(load: BusLoad) -> str:
    if load.load >= 1.0:
        return f"bus {load.bus} would be loaded to {load.load:.0%}"
    for message in load.messages:
        if message.sender != "other" and (worst := message.response_time or math.inf) > message.cycle + _ROUNDING:
            return f"{message.name} could take {worst * 1000:.2f} ms, more than its cycle of {message.cycle * 1000:g}"
    return ""
