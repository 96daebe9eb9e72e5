"""Other nodes' traffic, for wire time: the cyclic messages of a database, or the frames of a log."""

import functools
import itertools
import math
from dataclasses import dataclass
from pathlib import Path

import can
import numpy as np

from yawline.dbc.database import database_format, load_dbc
from yawline.dbc.frames import Frame
from yawline.dbc.link import pack_frame
from yawline.dbc.load import frame_time
from yawline.hil.bus.frame_bits import frame_seconds
from yawline.hil.bus.timed_wire import MAX_RELEASES
from yawline.numerics.errors import InputError
from yawline.numerics.lean_start import restore_mdf_reader
from yawline.numerics.record import dtype_of
from yawline.numerics.text import encoding_of

_SHORTEST_LOG = 0.01  # s


@dataclass(frozen=True)
class Traffic:
    """One message. It is queued at each of `times`, and again after every `every`. Without times, at any phase."""

    name: str
    can_id: int
    extended: bool
    every: float
    seconds: list[float]  # on the wire
    times: list[float] | None = None

    @property
    def shortest_gap(self) -> float:
        return float(np.diff([*self.times, self.times[0] + self.every]).min()) if self.times else self.every


def read_background(path: Path, bitrate: int, data_bitrate: int | None) -> list[Traffic]:
    try:
        with path.open("rb") as file:
            head = file.read(32_768)
    except OSError as error:
        raise InputError(f"bus.background: {path} cannot be read ({error.strerror}). Check the path.") from error
    if not database_format(head.decode(encoding_of(head), "replace")):
        return _of_log(path, path.stat().st_mtime_ns, bitrate, data_bitrate or bitrate)
    traffic = []
    for message in load_dbc(path).messages:
        extended, fd = message.is_extended_frame, message.is_fd or message.length > 8
        seconds = frame_time(message.length, extended, fd, bitrate, data_bitrate)
        if (cycle := (message.cycle_time or 0) / 1000) > 0:
            traffic.append(Traffic(message.name, message.frame_id, extended, cycle, [seconds]))
    if not traffic:
        raise InputError(f"{path}: no message has a cycle time. Add GenMsgCycleTime, or give a log of the bus.")
    return traffic


@functools.lru_cache(maxsize=4)
def _of_log(path: Path, _changed: int, bitrate: int, data_bitrate: int) -> list[Traffic]:
    if path.suffix.lower() == ".mf4":
        restore_mdf_reader()
    try:
        with can.LogReader(path) as reader:
            data = (message for message in reader if not (message.is_error_frame or message.is_remote_frame))
            messages = sorted(itertools.islice(data, MAX_RELEASES // 2), key=lambda message: message.timestamp)
    except Exception as error:  # the readers raise whatever a damaged file makes them run into
        raise InputError(
            f"{path}: neither a database nor a log that python-can reads ({error!s:.100}). Convert it to ASC or BLF."
        ) from error
    if len(channels := sorted({str(message.channel) for message in messages})) > 1:
        raise InputError(f"{path}: it holds the channels {', '.join(channels)}. Keep only the controller's bus in it.")
    span = messages[-1].timestamp - messages[0].timestamp if messages else 0.0
    if not _SHORTEST_LOG <= span < math.inf:
        raise InputError(f"{path}: its frames span less than {_SHORTEST_LOG:g} s. Give a longer log.")
    frames = np.frombuffer(bytearray().join(pack_frame(message, 0) for message in messages), dtype_of(Frame))
    traffic: dict[tuple[int, bool], tuple[list[float], list[float]]] = {}
    for message, frame in zip(messages, frames, strict=True):
        seconds, times = traffic.setdefault((message.arbitration_id, message.is_extended_id), ([], []))
        seconds.append(frame_seconds(frame, float(bitrate), float(data_bitrate)))
        times.append(message.timestamp - messages[0].timestamp)
    every = span * len(messages) / (len(messages) - 1)
    return [Traffic(f"0x{key[0]:X}", *key, every, *frames) for key, frames in traffic.items()]
