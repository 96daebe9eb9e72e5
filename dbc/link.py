"""python-can buses: opening one by name, and moving frames between it and a mailbox."""

import functools
import logging
import struct
import time
from collections.abc import Callable, Iterable

import can

from yawline.dbc.adapters.habits import mend
from yawline.dbc.adapters.options import IN_MEMORY, driver_options
from yawline.dbc.adapters.options import parse_bus as parse_bus
from yawline.dbc.frames import MAILBOX_FRAMES, MAX_PAYLOAD, Frame, Mailbox
from yawline.numerics.errors import InputError, RunError
from yawline.numerics.record import bytes_of, dtype_of

MAX_READS = 256  # frames looked at in one call, so that a flooded bus cannot hold up a tick
FRAME_BYTES = dtype_of(Frame).itemsize

_COUNT = struct.Struct("=q")
_HEAD = struct.Struct("=qqB??")  # a Frame up to its payload
_FRAME = struct.Struct(f"{_HEAD.format}{MAX_PAYLOAD}s{FRAME_BYTES - _HEAD.size - MAX_PAYLOAD}x")


def open_bus(
    name: str,
    *,
    bitrate: int | None = None,
    data_bitrate: int | None = None,
    fd: bool = False,
    listen_only: bool = False,
    accept: Iterable[tuple[int, bool]] | None = None,
) -> can.BusABC:
    """Open 'INTERFACE:CHANNEL[,OPTION=VALUE...]'. Other options come from python-can's own configuration.

    `accept` lists the (identifier, extended) pairs to let through. A `listen_only` bus refuses to send.
    """
    options = driver_options(name, bitrate, data_bitrate, fd, listen_only)
    interface, channel = options.pop("interface"), options.pop("channel")
    if accept is not None and interface == "socketcan":
        options["can_filters"] = [
            {"can_id": can_id, "can_mask": 0x1FFFFFFF if extended else 0x7FF, "extended": extended}
            for can_id, extended in accept
        ]
    log = logging.getLogger("can")
    level = log.level
    log.setLevel(logging.CRITICAL)  # a missing driver is logged as well as raised
    try:
        bus = can.Bus(channel, interface, ignore_config=True, **options)
    except Exception as error:  # each driver fails in its own way, NameError included
        remedy = "Check that the adapter is plugged in and its driver is installed"
        if interface == "socketcan":
            remedy = f"Check that `ip link` lists {channel} and that it is up"
        failure = f"bus '{name}' cannot be opened ({error}). {remedy}, or use yawline:NAME, which needs no hardware."
    else:
        failure = ""
    # By now the half-built bus is gone, and with it python-can's warning that it was not shut down.
    log.setLevel(level)
    if failure:
        raise InputError(failure)
    if interface not in IN_MEMORY:
        mend(bus, interface)
    if accept is not None and "can_filters" not in options:
        vars(bus)["recv"] = functools.partial(_receive_accepted, bus.recv, frozenset(accept))
    if listen_only:
        vars(bus)["send"] = vars(bus)["send_periodic"] = _refuse_to_send
    return bus


def _receive_accepted(
    receive: Callable[[float | None], can.Message | None],
    accept: frozenset[tuple[int, bool]],
    timeout: float | None = None,
) -> can.Message | None:
    """python-can's own software filter ends a poll at the first unwanted frame, which starves a node on a busy bus."""
    end = None if timeout is None else time.perf_counter() + timeout
    overtime = 0
    while overtime < MAX_READS:
        left = None if end is None else max(end - time.perf_counter(), 0.0)
        message = receive(left)
        if message is None or (message.arbitration_id, message.is_extended_id) in accept:
            return message
        overtime += left == 0.0
    return None


def _refuse_to_send(*_args: object, **_options: object) -> None:
    raise RunError("This bus was opened to listen only, and nothing was sent on it.")


def try_send(bus: can.BusABC, message: can.Message) -> bool:
    """Send without waiting. False if the transmit buffer is full or the bus is down."""
    try:
        bus.send(message, timeout=0.0)
    except can.CanError:
        return False
    return True


def pack_frame(message: can.Message, bus: int) -> bytes:
    """A data frame as the bytes of a `Frame`."""
    length = min(len(message.data), MAX_PAYLOAD)
    return _FRAME.pack(message.arbitration_id, length, bus, message.is_extended_id, message.is_fd, message.data)


def pack_payload(can_id: int, extended: bool, payload: bytes, bus: int) -> bytes:
    """The same for a frame that is only to be decoded."""
    return _FRAME.pack(can_id, min(len(payload), MAX_PAYLOAD), bus, extended, False, payload)


def unpack_frames(packed: bytes | bytearray) -> list[tuple[int, can.Message]]:
    """The bytes of `Frame`s as messages, each with the number of its bus."""
    return [
        (
            bus,
            can.Message(arbitration_id=can_id, is_extended_id=extended, is_fd=fd, bitrate_switch=fd, data=data[:size]),
        )
        for can_id, size, bus, extended, fd, data in _FRAME.iter_unpack(packed)
    ]


class Post:
    """Quick access to one mailbox from Python."""

    def __init__(self, mailbox: Mailbox) -> None:
        self.mailbox = mailbox
        self._memory = bytes_of(mailbox).data

    def __len__(self) -> int:
        return int(_COUNT.unpack_from(self._memory)[0])

    def add(self, message: can.Message, bus: int = 0) -> bool:
        """Append a data frame. False for a remote or error frame, or if the mailbox is full."""
        count = len(self)
        if count >= MAILBOX_FRAMES or message.is_error_frame or message.is_remote_frame:
            return False
        at = _COUNT.size + count * FRAME_BYTES
        self._memory[at : at + FRAME_BYTES] = pack_frame(message, bus)
        _COUNT.pack_into(self._memory, 0, count + 1)
        return True

    def add_packed(self, packed: bytes | bytearray) -> None:
        """Append the bytes of `Frame`s. The caller sees to it that they fit."""
        count = len(self)
        at = _COUNT.size + count * FRAME_BYTES
        self._memory[at : at + len(packed)] = packed
        _COUNT.pack_into(self._memory, 0, count + len(packed) // FRAME_BYTES)

    def take_packed(self) -> bytes:
        """Empty the mailbox, as the bytes of its `Frame`s."""
        packed = bytes(self._memory[_COUNT.size : _COUNT.size + len(self) * FRAME_BYTES])
        _COUNT.pack_into(self._memory, 0, 0)
        return packed

    def take(self) -> list[tuple[int, can.Message]]:
        """Empty the mailbox. Each frame comes with the number of its bus."""
        return unpack_frames(self.take_packed())
