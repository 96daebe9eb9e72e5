"""The work that is done for every frame."""

from typing import Any

import numpy as np
import numpy.typing as npt

from yawline.dbc.bits import Bits, read_bits
from yawline.dbc.codec import checksum
from yawline.dbc.layout import BusTable, Check, Message
from yawline.hil.bus.frame_bits import frame_seconds
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

Records = npt.NDArray[Any]

WINDOWS = 512  # of a course over time; they widen as it grows
LOAD_WINDOW = 0.1  # s
BURST_FRAMES = 10
BURST_PAUSE = 20  # bits of silence that end a burst
MAX_DISORDER = 0.1  # s; a stamp that is earlier than this is a clock that was set back
SHORTEST_FRAME = 25e-6  # s; no CAN frame follows another as quickly
NO_MARK, SAMPLE, ANSWER = range(3)


@record
class MessageTally:
    rules: Message = field("", "its length, checksum and counter")
    mark: int = field("", "SAMPLE or ANSWER, if latency is measured on it")
    mark_bits: Bits = field("", "the sample's counter, or the answer's echo")
    count: int = field("", "frames")
    first: float = field("s", "its first frame")
    last: float = field("s", "its last frame")
    longest_gap: float = field("s", "between two frames")
    longest_gap_at: float = field("s", "when that began")
    expected: int = field("", "the next counter, plus 1; 0 before the first")
    counter_errors: int = field("", "frames whose counter does not follow the one before")
    crc_errors: int = field("", "frames with a wrong checksum")
    length_errors: int = field("", "frames that are shorter than the database says")
    gaps: Array[float] = field("s", "the longest in each window", shape=WINDOWS)


@record
class BusTally:
    bitrate: float = field("bit/s", "nominal")
    data_bitrate: float = field("bit/s", "of CAN FD data")
    count: int = field("", "frames")
    last: float = field("s", "its latest frame")
    shift: float = field("s", "added to its stamps, since its clock was set back")
    set_back: int = field("", "how often that happened")
    too_close: int = field("", "frames stamped sooner after the one before than a bus allows")
    resolution: int = field("us", "the greatest common divisor of the times between frames")
    busy: float = field("s", "on the wire")
    window: int = field("", "the present LOAD_WINDOW")
    window_busy: float = field("s", "on the wire in it")
    peak_busy: float = field("s", "the most in any of them")
    peak_window: int = field("", "which that was")
    burst: int = field("", "frames in a row so far")
    burst_at: float = field("s", "when they began")
    bursts: int = field("", "rows of BURST_FRAMES or more")
    longest_burst: int = field("", "frames")
    longest_burst_at: float = field("s", "when it began")
    course: Array[float] = field("s", "on the wire in each window", shape=WINDOWS)


@kernel
def _check(table: BusTable, message: MessageTally, frame: Any) -> bool:
    """A spoilt frame's counter cannot be read, so it is taken to have moved on."""
    rules, good = message.rules, False
    if frame.length < rules.length:
        message.length_errors += 1
    elif rules.check != Check.NONE and checksum(table, rules, frame) != read_bits(rules.check_bits, frame):
        message.crc_errors += 1
    else:
        good = True
    if rules.counter_states > 0 and (good or message.expected > 0):
        counter = read_bits(rules.counter, frame) if good else message.expected - 1
        if counter >= rules.counter_states or (message.expected > 0 and counter != message.expected - 1):
            message.counter_errors += 1
        message.expected = (counter + 1) % rules.counter_states + 1
    return good


@kernel
def _load(bus: BusTally, time: float, seconds: float) -> None:
    pause = time - bus.last
    if bus.count > 0:
        bus.too_close += pause < SHORTEST_FRAME
        rest = round(abs(pause) * 1e6) if bus.resolution != 1 else 0
        while rest > 0:
            bus.resolution, rest = rest, bus.resolution % rest
    if bus.count == 0 or pause > seconds + BURST_PAUSE / bus.bitrate:
        bus.burst, bus.burst_at = 0, time
    bus.burst += 1
    bus.bursts += bus.burst == BURST_FRAMES
    if bus.burst > bus.longest_burst:
        bus.longest_burst, bus.longest_burst_at = bus.burst, bus.burst_at
    window = int(time / LOAD_WINDOW + 1e-6)
    if window > bus.window:
        bus.window, bus.window_busy = window, 0.0
    bus.window_busy += seconds
    if bus.window_busy > bus.peak_busy:
        bus.peak_busy, bus.peak_window = bus.window_busy, bus.window
    bus.busy += seconds
    bus.count += 1
    bus.last = max(bus.last, time)


@kernel
def tally(
    table: BusTable,
    messages: Records,
    buses: Records,
    width: float,
    times: npt.NDArray[np.float64],
    frames: Records,
    places: npt.NDArray[np.int64],
    found: npt.NDArray[np.int64],
) -> int:
    """Frames whose messages are at `places`, or -1. It stops at one that lies beyond the windows, and returns where.

    `found` gets a row of each frame's gap in microseconds and one of its mark's value, or -1 for none.
    """
    for row in range(len(times)):
        frame = frames[row]
        bus = buses[frame.bus]
        time = times[row] + bus.shift
        if bus.count > 0 and time < bus.last - MAX_DISORDER:
            bus.shift += bus.last - time
            bus.set_back += 1
            time = bus.last
        window = max(int(time / width + 1e-6), 0)
        if window >= WINDOWS:
            return row
        seconds = frame_seconds(frame, bus.bitrate, bus.data_bitrate)
        _load(bus, time, seconds)
        bus.course[window] += seconds
        found[0, row] = found[1, row] = -1
        if places[row] < 0:
            continue
        message = messages[places[row]]
        if message.count == 0:
            message.first = message.last = time
        else:
            found[0, row] = round(max(time - message.last, 0.0) * 1e6)
            gap = found[0, row] / 1e6
            message.gaps[window] = max(message.gaps[window], gap)
            if gap > message.longest_gap:
                message.longest_gap, message.longest_gap_at = gap, message.last
        message.count += 1
        message.last = max(message.last, time)
        if _check(table, message, frame) and message.mark != NO_MARK:
            found[1, row] = read_bits(message.mark_bits, frame)
    return len(times)
