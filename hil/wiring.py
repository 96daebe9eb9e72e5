"""A node's buses: which they are, what it takes from them, and a trace of what passed."""

import collections
import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass

import can

from yawline.dbc.frames import MAILBOX_FRAMES
from yawline.dbc.layout import BusTable
from yawline.dbc.link import MAX_READS, Post, open_bus, parse_bus, try_send
from yawline.hil.local_bus import together
from yawline.hil.pacing import now
from yawline.numerics.errors import InputError, RunError

LOCAL = "yawline"
# These stamp a frame by the host's clock. Other adapters have their own, so their frames count from when they are read.
_HOST_STAMPED = (LOCAL, "socketcan")

Key = tuple[int, int, bool]  # bus, identifier, extended
Traced = tuple[float, int, int, bool, bool, bool, bytes]  # time, bus, identifier, extended, CAN FD, received, data


@dataclass(frozen=True)
class Buses:
    """`names[i]`, as INTERFACE:CHANNEL, carries the frames whose bus is i."""

    names: tuple[str, ...]
    bitrate: int
    data_bitrate: int | None
    fd: bool
    listen_only: bool = False

    def open(self, closing: contextlib.ExitStack) -> list[can.BusABC]:
        rates = {"bitrate": self.bitrate, "data_bitrate": self.data_bitrate}
        return [
            closing.enter_context(open_bus(name, **rates, fd=self.fd, listen_only=self.listen_only))
            for name in self.names
        ]


def plan_buses(
    names: Sequence[str], table: BusTable, bitrate: int, data_bitrate: int | None, listen_only: bool = False
) -> Buses:
    """A local bus brings the further channels that the table needs. Any other bus is used only if it is named."""
    messages = table.messages[: table.message_count]
    needed = int(messages["bus"].max()) + 1
    parsed = [parse_bus(name) for name in names]
    if parsed[0][0] == LOCAL:
        parsed += [(LOCAL, f"{parsed[0][1]}.{number}") for number in range(len(parsed), needed)]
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
        self.dropped = 0
        self.closed_at: float | None = None  # when the closing frame came; the caller clears it
        self._pending: collections.deque[tuple[float, int, can.Message]] = collections.deque()
        listed = [(int(m.bus), int(m.can_id), bool(m.extended)) for m in table.messages[: table.message_count]]
        self._incoming, self._outgoing = set(listed[: table.incoming]), set(listed[table.incoming :])
        # The last of the frames that come on the main bus in every tick tells that a period's frames are in.
        periods = table.messages[: table.incoming]["period"]
        self.closing_frame = max(
            (k for k, p in zip(listed, periods, strict=False) if k[0] == 0 and p == 1), default=None
        )
        self._host_stamped = [parse_bus(name)[0] in _HOST_STAMPED for name in buses.names]
        self._buses = buses.open(closing)

    def send(self, post: Post) -> int:
        """Empty a mailbox on to the buses. Returns how many of the frames the other node listens for."""
        frames, moment = post.take(), now()
        sent = []
        # The main bus goes last, because its closing frame starts the other node's tick.
        for number in reversed(range(len(self._buses))):
            bus = self._buses[number]
            with together(bus):
                sent += [(number, message) for on, message in frames if on == number and try_send(bus, message)]
        self.dropped += len(frames) - len(sent)
        self.trace += [(moment, on, m.arbitration_id, m.is_extended_id, m.is_fd, False, m.data) for on, m in sent]
        return sum((on, m.arbitration_id, m.is_extended_id) in self._outgoing for on, m in sent)

    def listen(self, timeout: float = 0.0) -> None:
        """Take what waits on the buses, after waiting up to `timeout` for a first frame on the main one."""
        for number, bus in enumerate(self._buses):
            for _ in range(MAX_READS):
                try:
                    message = bus.recv(timeout)
                except (can.CanError, OSError) as error:
                    raise RunError(f"Bus {self.names[number]} failed ({error}). Check the adapter.") from error
                timeout = 0.0
                if message is None:
                    break
                if not (message.is_error_frame or message.is_remote_frame):
                    self._note(number, message)

    def deliver(self, post: Post) -> float | None:
        """Put the frames that were taken into a mailbox. Returns when the oldest of them came."""
        oldest = self._pending[0][0] if self._pending else None
        for _, number, message in self._pending:
            self.dropped += not post.add(message, number)
        self._pending.clear()
        return oldest

    def discard(self) -> None:
        """Forget what has been taken."""
        self._pending.clear()

    def _note(self, number: int, message: can.Message) -> None:
        key = number, message.arbitration_id, message.is_extended_id
        came = now() - (max(time.time() - message.timestamp, 0.0) if self._host_stamped[number] else 0.0)
        self.trace.append((came, *key, message.is_fd, True, message.data))
        if key not in self._incoming:
            return
        if len(self._pending) == MAILBOX_FRAMES:
            self._pending.popleft()
            self.dropped += 1
        self._pending.append((came, number, message))
        self.heard += 1
        if key == self.closing_frame:
            self.closed_at = came
