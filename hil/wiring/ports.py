"""A node's buses: which they are, and the way to them for its compiled loop and for Python."""

import contextlib
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import can

from yawline.dbc.adapters.options import IN_MEMORY
from yawline.dbc.layout import BusTable
from yawline.dbc.link import open_bus, parse_bus
from yawline.dbc.routes import SHORTEST_TIMEOUT, STALE_CYCLES
from yawline.hil.bus.arrival import ArrivalClock
from yawline.hil.local_bus import LocalBus
from yawline.hil.native import host
from yawline.hil.native.host import Bridge
from yawline.hil.native.tape import Reel
from yawline.hil.wiring.adapter import Adapter
from yawline.hil.wiring.line import Line, line_through_python
from yawline.hil.wiring.sockets import can_line, local_line, receive_can, receive_datagram, send_can, send_datagram
from yawline.hil.wiring.wires import NONE, Key, Wires, deliver, listen, send
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import Kernel
from yawline.numerics.record import bytes_of

LOCAL = "yawline"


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

    def kernels(self) -> list[Kernel[..., None]]:
        """What a node's wiring to them calls."""
        sockets: list[Kernel[..., None]] = [receive_datagram, send_datagram]
        if any(parse_bus(name)[0] == "socketcan" for name in self.names):
            sockets += [receive_can, send_can]
        return [listen, deliver, send, *(sockets if host.CALLS_THE_SYSTEM else ())]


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
    """Never waits to send, and bounds the work of every read. A compiled loop uses `wires`, and Python the methods."""

    def __init__(self, buses: Buses, table: BusTable, closing: contextlib.ExitStack, traced: bool = False) -> None:
        self.names, self.bridge = buses.names, Bridge()
        self.wires = wires = Wires(listen=listen.address, deliver=deliver.address, send=send.address)
        wires.listen_only, wires.traced = buses.listen_only, traced
        _list_messages(wires, table)
        self.batches, self.frames = Reel(self.bridge, wires.batches), Reel(self.bridge, wires.frames)
        self._listen = self.bridge.bind(listen, wires)
        self._adapters: list[Adapter] = []
        self._preparations: list[Callable[[float], object]] = []
        for name, bus in zip(buses.names, buses.open(closing), strict=True):
            wires.lines[wires.line_count] = self.bridge.address(self.line_to(name, bus, closing))
            wires.line_count += 1

    @property
    def heard(self) -> int:
        return int(self.wires.heard)

    @property
    def backlog(self) -> int:
        return int(self.wires.backlog)

    @property
    def dropped(self) -> int:
        return int(self.wires.overflowed) + sum(adapter.lost for adapter in self._adapters)

    def line_to(self, name: str, bus: can.BusABC, closing: contextlib.ExitStack) -> Line:
        if isinstance(bus, LocalBus) and host.CALLS_THE_SYSTEM:
            line, find_members = local_line(self.bridge, name, bus)
            self._preparations.append(lambda _: find_members())
            return line
        if isinstance(bus, LocalBus):
            self._preparations.append(lambda _: bus.find_members())
            return line_through_python(self.bridge, name, bus)
        adapter = Adapter(name, bus, ArrivalClock(name), closing)
        self._adapters.append(adapter)
        self._preparations.append(adapter.get_ready)
        raw = getattr(bus, "socket", None)
        if parse_bus(name)[0] == "socketcan" and isinstance(raw, socket.socket) and host.CALLS_THE_SYSTEM:
            line, set_max_age = can_line(self.bridge, name, raw, adapter)
            self._preparations.append(set_max_age)
            return line
        return line_through_python(self.bridge, name, adapter)

    def take_commands(self, can_id: int, extended: bool) -> None:
        """Also deliver the latest frame with this identifier. It is not `heard`, and displaces none that is."""
        self.wires.keys[self.wires.listed] = Key(can_id=can_id, extended=extended)
        self.wires.takes_commands = True

    def give_command(self, frame: bytes) -> None:
        """As if it had come on the bus."""
        bytes_of(self.wires.command).data[:] = frame
        self.wires.commanded = True

    def get_ready(self, step: float) -> None:
        """Look up a local bus's members now, and not in the first tick, and take what has come so far."""
        for prepare in self._preparations:
            prepare(max(STALE_CYCLES * step, SHORTEST_TIMEOUT))
        self.listen()

    def listen(self, timeout: float = 0.0) -> None:
        self.wires.timeout = timeout
        self._listen()


def _list_messages(wires: Wires, table: BusTable) -> None:
    messages = table.messages[: table.message_count]
    wires.incoming, wires.listed = table.incoming, table.message_count
    for index, message in enumerate(messages):
        wildcard = message.wildcard if index < table.incoming else 0
        wires.keys[index] = Key(can_id=message.can_id, wildcard=wildcard, bus=message.bus, extended=message.extended)
    wires.closing = closing_key(table)


def closing_key(table: BusTable) -> int:
    """The last of the frames that come on the main bus in every tick tells that a period's frames are in."""
    messages = table.messages[: table.incoming]
    keys = [(int(m.can_id), int(m.bus), bool(m.extended)) for m in messages]
    each_tick = [key for key, m in zip(keys, messages, strict=True) if m.bus == 0 and m.period == 1]
    return keys.index(max(each_tick)) if each_tick else NONE
