"""A node's buses: which they are, what it takes from them, and a trace of what passed."""

import contextlib
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import can

from yawline.dbc.adapters.habits import failure_text
from yawline.dbc.adapters.options import IN_MEMORY
from yawline.dbc.frames import MAILBOX_FRAMES
from yawline.dbc.layout import BusTable
from yawline.dbc.link import FRAME_BYTES, MAX_READS, Post, open_bus, parse_bus
from yawline.dbc.routes import SHORTEST_TIMEOUT, STALE_CYCLES
from yawline.hil.bus.adapter import Adapter
from yawline.hil.bus.arrival import ArrivalClock
from yawline.hil.local_bus import LocalBus
from yawline.hil.timing.pacing import now
from yawline.numerics.errors import InputError, RunError

LOCAL = "yawline"
_BUS_AT = 16  # in a Frame
_KEY = struct.Struct(f"=q8xB?{FRAME_BYTES - _BUS_AT - 2}x")  # a Frame's identifier, bus, and whether it is extended
_MAILBOX_BYTES = MAILBOX_FRAMES * FRAME_BYTES

Traced = tuple[float, bool, bytes | bytearray]  # time, received, the bytes of Frames


@dataclass(frozen=True)
class Buses:
    """`names[i]`, as INTERFACE:CHANNEL, carries the frames whose bus is i."""

    names: tuple[str, ...]
    bitrate: int
    data_bitrate: int | None
    fd: bool
    listen_only: bool = False

    def open(self, closing: contextlib.ExitStack) -> list[can.BusABC]:
        opened = (
            open_bus(
                name, bitrate=self.bitrate, data_bitrate=self.data_bitrate, fd=self.fd, listen_only=self.listen_only
            )
            for name in self.names
        )
        return [closing.enter_context(bus) for bus in opened]


def plan_buses(
    names: Sequence[str], table: BusTable, bitrate: int, data_bitrate: int | None, listen_only: bool = False
) -> Buses:
    """A local or virtual bus brings the further channels that the table needs. Any other is used only if named."""
    messages = table.messages[: table.message_count]
    needed = int(messages["bus"].max()) + 1
    parsed = [parse_bus(name) for name in names]
    if parsed[0][0] in IN_MEMORY:
        parsed += [(parsed[0][0], f"{parsed[0][1]}.{number}") for number in range(len(parsed), needed)]
    if len(parsed) != needed or len(set(parsed)) != needed:
        raise InputError(
            f"--bus: the frames travel on {needed} bus{'es' * (needed > 1)}, and this names {', '.join(names)}. "
            "Give --bus once for each, the main bus first."
        )
    return Buses(tuple(map(":".join, parsed)), bitrate, data_bitrate, bool(messages["fd"].any()), listen_only)


class Wiring:
    """Never waits to send, and bounds the work of every read."""

    def __init__(self, buses: Buses, table: BusTable, closing: contextlib.ExitStack) -> None:
        self.names = buses.names
        self.trace: list[Traced] = []
        self.heard = 0  # frames that this node listens for
        self.backlog = 0  # and those that had waited too long to be used
        self._overflowed = 0
        self.closings: list[float] = []  # when the first closing frame came, and the last; the caller clears it
        self.clocks = [ArrivalClock(name) for name in buses.names]
        self._listen_only = buses.listen_only
        self._pending = bytearray()
        self._oldest: float | None = None
        self._command_key: tuple[int, int, bool] | None = None
        self.command = b""
        listed = [(int(m.can_id), int(m.bus), bool(m.extended)) for m in table.messages[: table.message_count]]
        self._incoming, self._outgoing = set(listed[: table.incoming]), set(listed[table.incoming :])
        self._wildcards = [(k, int(m.wildcard)) for k, m in zip(listed, table.messages, strict=False) if m.wildcard]
        # The last of the frames that come on the main bus in every tick tells that a period's frames are in.
        periods = table.messages[: table.incoming]["period"]
        self.closing_frame = max(
            (k for k, p in zip(listed, periods, strict=False) if k[1] == 0 and p == 1), default=None
        )
        self._buses = [
            bus if isinstance(bus, LocalBus) else Adapter(name, bus, clock, closing)
            for name, bus, clock in zip(buses.names, buses.open(closing), self.clocks, strict=True)
        ]

    @property
    def dropped(self) -> int:
        return self._overflowed + sum(bus.lost for bus in self._buses if isinstance(bus, Adapter))

    def take_commands(self, can_id: int, extended: bool) -> None:
        """Also deliver the latest frame with this identifier. It is not `heard`, and displaces none that is."""
        self._command_key = can_id, 0, extended

    def get_ready(self, step: float) -> None:
        """Look up a local bus's members now, and not in the first tick, and take what has come so far."""
        for bus in self._buses:
            if isinstance(bus, LocalBus):
                bus.find_members()
            else:
                bus.get_ready(max(STALE_CYCLES * step, SHORTEST_TIMEOUT))
        self.listen()

    def send(self, post: Post) -> int:
        """Empty a mailbox on to the buses. Returns how many of the frames the other node listens for."""
        frames, moment, sent = post.take_packed(), now(), b""
        if self._listen_only:
            return 0
        # The main bus goes last, because its closing frame starts the other node's tick.
        for number in reversed(range(len(self._buses))):
            own = frames if len(self._buses) == 1 else b"".join(f for f in _each(frames) if f[_BUS_AT] == number)
            sent += self._buses[number].send_packed(own) if own else b""
        self.trace.append((moment, False, sent))
        return sum(map(self._outgoing.__contains__, _KEY.iter_unpack(sent)))

    def listen(self, timeout: float = 0.0) -> None:
        """Take what waits on the buses, after waiting up to `timeout` for a first frame on the main one."""
        for number, bus in enumerate(self._buses):
            for _ in range(MAX_READS):
                received = bus.receive_frame(timeout) if isinstance(bus, Adapter) else self._read(number, bus, timeout)
                timeout = 0.0
                if received is None:
                    break
                self._note(number, *received)

    def deliver(self, post: Post) -> float | None:
        """Put the frames that were taken into an empty mailbox. Returns when the oldest of them came."""
        oldest = self._oldest
        post.add_packed((self._pending + self.command)[:_MAILBOX_BYTES] if self.command else self._pending)
        self.discard()
        return oldest

    def discard(self) -> None:
        """Forget what has been taken."""
        self._pending.clear()
        self.command = b""
        self._oldest = None

    def _read(self, number: int, bus: LocalBus, timeout: float) -> tuple[float, bytes, bool] | None:
        try:
            received = bus.receive_packed(timeout)
        except (can.CanError, OSError) as error:
            raise RunError(failure_text(self.names[number], error)) from error
        return received and (self.clocks[number].came(received[0]), received[1], False)

    def _note(self, number: int, came: float, packed: bytes, too_old: bool) -> None:
        frames = bytearray(packed)
        frames[_BUS_AT::FRAME_BYTES] = bytes((number,)) * (len(frames) // FRAME_BYTES)
        self.trace.append((came, True, frames))
        keys = list(_KEY.iter_unpack(frames))
        for listed, wildcard in self._wildcards:
            keys = [listed if (k[0] | wildcard, *k[1:]) == (listed[0] | wildcard, *listed[1:]) else k for k in keys]
        if not self._incoming.issuperset(keys):
            if self._command_key in keys and not too_old:
                self.command = bytes(_each(frames)[keys.index(self._command_key)])
            frames = bytearray().join(f for f, key in zip(_each(frames), keys, strict=True) if key in self._incoming)
        if too_old:
            self.backlog += len(frames) // FRAME_BYTES
            return
        if frames and self._oldest is None:
            self._oldest = came
        self._pending += frames
        self.heard += len(frames) // FRAME_BYTES
        if (excess := len(self._pending) - _MAILBOX_BYTES) > 0:
            del self._pending[:excess]
            self._overflowed += excess // FRAME_BYTES
        if self.closing_frame in keys:
            self.closings[1:] = [came]


def _each(frames: bytes | bytearray) -> list[bytes | bytearray]:
    return [frames[at : at + FRAME_BYTES] for at in range(0, len(frames), FRAME_BYTES)]
