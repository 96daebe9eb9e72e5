"""Frames with their stamps, a block at a time: from a log, or from a bus that is only listened to."""

import collections
import contextlib
import socket
import struct
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

import can
import numpy as np

from yawline.dbc.frames import MAX_PAYLOAD, Frame
from yawline.dbc.link import open_bus, pack_frame, parse_bus
from yawline.dbc.routes import Dbc
from yawline.hil.bus.arrival import KERNEL, READER, SENDER, clock_of
from yawline.hil.nodes.interrupts import catching_interrupts
from yawline.hil.timing.pacing import now
from yawline.hil.timing.statistics import Samples
from yawline.hil.traffic.tally import Records
from yawline.hil.traffic.watch import MAX_BUSES
from yawline.numerics.errors import InputError, RunError
from yawline.numerics.omissions import Omissions
from yawline.numerics.record import dtype_of
from yawline.tools.logs.formats import open_log
from yawline.tools.logs.frames.frame_file import ERROR_FRAME, Channel, FrameFile
from yawline.tools.logs.log import LATEST, Findings
from yawline.tools.logs.request import Request

Block = tuple[Samples, Records]  # stamps, and an array of `Frame`

FIRST_BLOCK_SECONDS = 0.5
BLOCK_FRAMES = 4096
MOST_OVERTIME = 5.0  # s
_RECEIVE_BUFFER_BYTES = 2**22
_SO_MEMINFO, _DROPS = 55, struct.Struct("32xI")  # Linux's counters of a socket


class Source(Protocol):
    """But for `name` and `clock`, its facts are whole once the blocks have been taken."""

    name: str
    clock: str
    bus_names: list[str]
    end: float | None  # on the stamps' clock, where that is later than the last frame
    error_frames: int
    lost: int | None  # by the listener; None where that cannot be known
    notes: list[str]

    def blocks(self) -> Iterator[Block]: ...


class _Counted(Omissions):
    def __init__(self) -> None:
        super().__init__()
        self.counts: collections.Counter[str] = collections.Counter()

    def add(self, what: str, place: str, count: int = 1) -> None:
        super().add(what, place, count)
        self.counts[what] += count


class LogSource:
    clock = "the log's clock"
    end: float | None = None
    lost: int | None = None

    def __init__(self, path: Path, dbc: Dbc) -> None:
        self.name, self._path, self._omissions = path.name, path, _Counted()
        self._findings = Findings(omissions=self._omissions)
        file = open_log(Request(path, dbc=dbc or "any", findings=self._findings))
        if not isinstance(file, FrameFile):
            raise InputError(f"{path}: it holds decoded signals, and no CAN frames. Give a log of the bus itself.")
        self._file = file
        self._numbers: dict[Channel, int] = {}
        self.bus_names: list[str] = []
        self.notes: list[str] = []
        self.error_frames = 0

    def blocks(self) -> Iterator[Block]:
        for numbered, _ in self._file.batches():
            if numbered:
                yield self._block(*zip(*(heard for _, heard in numbered), strict=True))
        self.error_frames = self._omissions.counts[ERROR_FRAME]
        self.notes = self._findings.notes + self._omissions.sentences()
        if not self._numbers:
            raise InputError(" ".join([f"{self._path}: it holds no data frame. Check the logger.", *self.notes]))

    def _block(
        self,
        times: Sequence[float],
        channels: Sequence[Channel],
        can_ids: Sequence[int],
        extended: Sequence[bool],
        payloads: Sequence[bytes],
    ) -> Block:
        stamps, frames = np.array(times), np.zeros(len(times), dtype_of(Frame))
        if (wild := ~(np.abs(stamps) < LATEST)).any():
            raise InputError(f"{self._path}: {stamps[wild][0]:g} s is no time. Cut that frame from the log.")
        for channel in dict.fromkeys(channels):
            if channel not in self._numbers:
                self._numbers[channel] = len(self.bus_names)
                self.bus_names.append(channel if isinstance(channel, str) else f"channel {channel or 0}")
        if len(self.bus_names) > MAX_BUSES:
            raise InputError(f"{self._path}: it has more than {MAX_BUSES} channels. Check that it is a CAN log.")
        if len(self.bus_names) > 1:
            frames["bus"] = list(map(self._numbers.__getitem__, channels))
        lengths = np.minimum(np.fromiter(map(len, payloads), np.int64, len(times)), MAX_PAYLOAD)
        width = max(int(lengths.max()), 1)
        frames["can_id"], frames["extended"], frames["length"] = can_ids, extended, lengths
        frames["payload"][:, :width] = np.array(payloads, f"S{width}").view(np.uint8).reshape(-1, width)
        return stamps, frames


class BusSource:
    """It sends nothing."""

    def __init__(
        self,
        name: str,
        bitrates: tuple[int | None, int | None],
        duration: float,
        on_listening: Callable[[str, float], None] = lambda *_: None,
    ) -> None:
        self._interface = parse_bus(name)[0]
        self.name, self.clock, self.bus_names = name, clock_of(name), [name]
        self._bitrates, self._duration = bitrates, duration
        self._on_listening = on_listening
        self.end: float | None = None
        self.error_frames = 0
        self.lost: int | None = None
        self.notes: list[str] = []

    def blocks(self) -> Iterator[Block]:
        bitrate, data_bitrate = self._bitrates
        fd = self._interface == "socketcan"  # whose socket would otherwise pass over CAN FD frames
        with open_bus(self.name, bitrate=bitrate, data_bitrate=data_bitrate, fd=fd, listen_only=True) as bus:
            has_socket = sys.platform == "linux" and self._interface in ("socketcan", "yawline")
            with socket.socket(fileno=socket.dup(bus.fileno())) if has_socket else contextlib.nullcontext() as own:
                if own is not None:
                    own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
                with catching_interrupts() as interrupted:
                    self._on_listening(self.name, self._duration)
                    yield from self._listen(bus, interrupted)
                with contextlib.suppress(OSError, struct.error):
                    if own is not None:
                        self.lost = _DROPS.unpack(own.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _DROPS.size))[0]
        if self.end is None:
            errors = f", but {self.error_frames} error frames were" * bool(self.error_frames)
            raise RunError(f"No frame was heard on {self.name}{errors}. Check the bus, its bit rate and its wiring.")
        if self.lost is None:
            self.notes.append("This adapter does not tell whether it lost frames. Any would count as missed cycles.")
        if self.clock == SENDER:
            self.notes.append("This bus has no bit time, so its load and bursts are what a wire would have to carry.")

    def _listen(self, bus: can.BusABC, interrupted: Callable[[], bool]) -> Iterator[Block]:
        stamps: list[float] = []
        frames, lag = bytearray(), None  # the least time from a stamp to its reading
        ending = turning = now() + self._duration
        while True:
            if interrupted():
                ending = min(ending, now())
            left = ending - now()
            try:
                message = bus.recv(min(max(left, 0.0), 0.05))
            except (can.CanError, OSError) as error:
                raise RunError(f"Bus {self.name} failed ({error}). Check the adapter.") from error
            read = now()
            # What came before the end is still taken, or a listener that was held up would blame the senders.
            if left <= 0.0 and (message is None or (read > ending + MOST_OVERTIME)):
                break
            if message is None or message.is_error_frame or message.is_remote_frame:
                self.error_frames += message is not None and message.is_error_frame
                continue
            stamp = read if self.clock == READER else message.timestamp
            if lag is None:
                turning = read + FIRST_BLOCK_SECONDS
            lag = read - stamp if lag is None else min(lag + 1e-6, read - stamp)
            if self.clock in (SENDER, KERNEL):  # known exactly, also if the first frames had to wait
                lag = read - time.time()
            if stamp + lag > ending:
                break
            stamps.append(stamp)
            frames += pack_frame(message, 0)
            if len(stamps) >= BLOCK_FRAMES and read > turning:
                yield np.array(stamps), np.frombuffer(frames, dtype_of(Frame))
                stamps, frames = [], bytearray()
        if lag is not None:
            self.end = ending - lag
            yield np.array(stamps), np.frombuffer(frames, dtype_of(Frame))
