"""Linux's sockets from compiled code: the local bus's datagrams, and SocketCAN's frames (linux/can.h).

python-can opens and closes them, and Python hears of whatever goes wrong.
"""

import errno
import os
import socket as python_socket
from collections.abc import Callable
from typing import Any

import numpy as np

from yawline.dbc.adapters.habits import BUS_OFF_FLAG, BusOffError, failure_text
from yawline.dbc.frames import MAILBOX_FRAMES, MAX_PAYLOAD
from yawline.dbc.link import FRAME_BYTES
from yawline.hil.local_bus import FRAMES_AT, NO_DATA, LocalBus
from yawline.hil.native.host import MONOTONIC, WALL, Bridge, Host, Timespec, read_clock, set_time, system_function
from yawline.hil.wiring.adapter import Adapter
from yawline.hil.wiring.line import Line
from yawline.numerics.addresses import WORD, address, call, move, viewer
from yawline.numerics.errors import RunError
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, Byte, address_of, dtype_of, field, record

_POLLIN, _DONT_WAIT, _AGAIN, _REFUSED = 1, 0x40, errno.EAGAIN, errno.ECONNREFUSED
_EXTENDED, _REMOTE, _ERROR = 1 << 31, 1 << 30, 1 << 29
_BIT_RATE_SWITCH, _FD_FRAME = 1, 4
_CAN_BYTES, _CAN_FD_BYTES = 16, 72
_DATAGRAM_BYTES = FRAMES_AT + MAILBOX_FRAMES * FRAME_BYTES


@record
class Socket:
    watched: int = field("", "a struct pollfd")
    number: int = field("", "the file descriptor")
    poll: int = field("", "address of ppoll")
    read: int = field("", "address of recv or recvmsg")
    write: int = field("", "address of send")
    errors: int = field("", "address of __errno_location")
    error: Array[int] = field("", "errno of the last call that failed", shape=1)
    failed: int = field("", "address of what reports that reading has failed")


@record
class Datagram:
    """As local_bus.py lays it out."""

    secret_start: int = field("", "of the member that it goes to")
    secret_end: int = field("", "the same")
    sent: float = field("s", "time of day")
    kind: Byte = field("", "flags of a single frame")
    length_code: Byte = field("", "of a single frame")
    frames: Array[Byte] = field("", "the bytes of `Frame`s", shape=MAILBOX_FRAMES * FRAME_BYTES)


@record
class Member:
    number: int = field("", "the file descriptor that leads to it")
    secret_start: int = field("", "its secret")
    secret_end: int = field("", "the same")


@record
class Stamp:
    value: int = field("", "changes whenever anyone joins or leaves")


@record
class LocalSocket:
    socket: Socket = field("", "the one that receives")
    own: Member = field("", "this member")
    first: int = field("", "address of the other `Member`s")
    end: int = field("", "and after them")
    stamp: int = field("", "address of the bus's `Stamp`")
    known_stamp: int = field("", "its value when they were found")
    find_members: int = field("", "address of what finds them again")
    gone: int = field("", "the file descriptor of one that has died, or -1", default=-1)
    datagram: Datagram = field("", "the last, in or out")


@record
class CanFrame:
    """struct canfd_frame, of which struct can_frame is the start."""

    head: int = field("", "identifier and its flags in 32 bits; then a byte each of length and FD flags")
    payload: Array[Byte] = field("", "data bytes", shape=MAX_PAYLOAD)


@record
class Envelope:
    """struct msghdr, and what it points to."""

    sender: Array[int] = field("", "not asked for", shape=2)
    pieces: int = field("", "address of `piece`")
    piece_count: int = field("", "1")
    control: int = field("", "address of `stamp_head`")
    control_bytes: int = field("bytes", "room there, and then how much was used")
    outcome: int = field("", "the kernel's flags")
    piece: Array[int] = field("", "struct iovec", shape=2)
    stamp_head: Array[int] = field("", "struct cmsghdr", shape=2)
    stamp: Timespec = field("", "time of day, since python-can sets SO_TIMESTAMPNS")


@record
class CanSocket:
    socket: Socket = field("", "it receives and sends")
    max_age: float = field("s", "after which a frame is too old")
    has_heard: bool = field("", "a data frame")
    refused: int = field("", "address of what counts a frame that was not sent")
    bus_off: int = field("", "address of what reports that")
    envelope: Envelope = field("", "for recvmsg")
    frame: CanFrame = field("", "the last, in or out")


member_at, stamp_at = viewer(Member), viewer(Stamp)
_MEMBER_BYTES, _CONTROL_BYTES = dtype_of(Member).itemsize, 4 * WORD


@kernel
def last_error(socket: Socket) -> int:
    move(address(socket.error), call(socket.errors), 4)
    return socket.error[0]


@kernel
def read_socket(host: Host, socket: Socket, timeout: float, target: int, second: int) -> int:
    """Bytes read, or less than 0. recv takes a size as its `second`, and recvmsg its flags."""
    if timeout > 0.0:
        set_time(host, timeout)
        call(socket.poll, socket, 1, address(host.time), 0)
    size = call(socket.read, socket.number, target, second, _DONT_WAIT)
    if size < 0 and last_error(socket) != _AGAIN:
        call(socket.failed)
    return size


@kernel
def receive_datagram(host: Host, line: Line, local: LocalSocket) -> None:
    datagram = local.datagram
    size = read_socket(host, local.socket, line.timeout, address(datagram), _DATAGRAM_BYTES)
    line.got = size >= 0
    is_ours = datagram.secret_start == local.own.secret_start and datagram.secret_end == local.own.secret_end
    if size >= FRAMES_AT and is_ours and not datagram.kind & NO_DATA:
        age = max(read_clock(host, WALL) - datagram.sent, 0.0)
        line.came, line.batch.count = read_clock(host, MONOTONIC) - age, (size - FRAMES_AT) // FRAME_BYTES
        move(address(line.batch) + WORD, address(datagram) + FRAMES_AT, size - FRAMES_AT)


@kernel
def send_datagram(host: Host, line: Line, local: LocalSocket) -> None:
    if local.gone >= 0 or stamp_at(local.stamp).value != local.known_stamp:
        call(local.find_members)
    datagram, size, at = local.datagram, line.batch.count * FRAME_BYTES, local.first
    datagram.sent, datagram.kind, datagram.length_code = read_clock(host, WALL), 0, 0
    move(address(datagram) + FRAMES_AT, address(line.batch) + WORD, size)
    while at < local.end:
        member = member_at(at)
        datagram.secret_start, datagram.secret_end = member.secret_start, member.secret_end
        sent = call(local.socket.write, member.number, datagram, FRAMES_AT + size, _DONT_WAIT)
        if sent < 0 and last_error(local.socket) == _REFUSED:
            local.gone = member.number
        at += _MEMBER_BYTES


@kernel
def receive_can(host: Host, line: Line, own: CanSocket) -> None:
    envelope = own.envelope
    envelope.control_bytes = _CONTROL_BYTES
    size = read_socket(host, own.socket, line.timeout, address(envelope), _DONT_WAIT)
    line.got, head = size >= 0, own.frame.head
    if size >= _CAN_BYTES and head & _ERROR and head & BUS_OFF_FLAG:
        call(own.bus_off)
    if size < _CAN_BYTES or head & (_ERROR | _REMOTE):
        return
    stamp = envelope.stamp.seconds + 1e-9 * envelope.stamp.nanoseconds
    age = max(read_clock(host, WALL) - stamp, 0.0) if envelope.control_bytes else 0.0
    line.came, line.too_old, line.batch.count = read_clock(host, MONOTONIC) - age, age > own.max_age, 1
    frame, own.has_heard = line.batch.frames[0], True
    frame.extended, frame.fd = head & _EXTENDED != 0, size == _CAN_FD_BYTES
    frame.can_id, frame.length = head & (0x1FFFFFFF if frame.extended else 0x7FF), min(head >> 32 & 0xFF, size - WORD)
    for place in range(MAX_PAYLOAD):
        frame.payload[place] = own.frame.payload[place] if place < frame.length else 0


@kernel
def send_can(host: Host, line: Line, own: CanSocket) -> None:
    batch, taken = line.batch, 0
    for index in range(batch.count):
        frame = batch.frames[index]
        length = frame.length
        if length > 8:  # up to the next that CAN FD has
            length = (length + 3) // 4 * 4 if length <= 24 else (length + 15) // 16 * 16
        flags = _BIT_RATE_SWITCH | _FD_FRAME if frame.fd else 0
        own.frame.head = frame.can_id | (_EXTENDED if frame.extended else 0) | length << 32 | flags << 40
        for place in range(MAX_PAYLOAD):
            own.frame.payload[place] = frame.payload[place] if place < frame.length else 0
        size = _CAN_FD_BYTES if frame.fd else _CAN_BYTES
        if call(own.socket.write, own.socket.number, own.frame, size, _DONT_WAIT) == size:
            move(address(batch.frames[taken]), address(frame), FRAME_BYTES)
            taken += 1
        else:
            call(own.refused)
    batch.count = taken


def local_line(bridge: Bridge, name: str, bus: LocalBus) -> tuple[Line, Callable[[], None]]:
    """With what looks up the other members."""
    local = LocalSocket(socket=_socket(bus.fileno(), "recv"))
    local.socket.failed = _reporting(bridge, name, local.socket)
    local.own.secret_start, local.own.secret_end = np.frombuffer(bus.secret, np.int64)
    local.stamp = np.frombuffer(bus.stamp, np.uint8).ctypes.data
    table = bridge.keep([np.zeros(0, np.int64)])

    def find_members() -> None:
        bus.forget(int(local.gone))
        local.gone, local.known_stamp = -1, np.frombuffer(bus.stamp[:], np.int64)[0]
        rows = [[number, *np.frombuffer(secret, np.int64)] for number, secret in bus.find_members()]
        table[0] = members = np.array(rows, np.int64)
        local.first, local.end = members.ctypes.data, members.ctypes.data + members.nbytes

    local.find_members = bridge.callback(find_members)
    return Line(receive=receive_datagram.address, send=send_datagram.address, own=bridge.address(local)), find_members


def can_line(
    bridge: Bridge, name: str, socket: python_socket.socket, adapter: Adapter
) -> tuple[Line, Callable[[float], None]]:
    """With what sets the age that is too old."""
    own = CanSocket(socket=_socket(socket.fileno(), "recvmsg"), max_age=np.inf)
    own.socket.failed = _reporting(bridge, name, own.socket)
    envelope = own.envelope
    envelope.piece[:] = address_of(own.frame), _CAN_FD_BYTES
    envelope.pieces, envelope.piece_count = np.asarray(envelope.piece).ctypes.data, 1
    envelope.control = np.asarray(envelope.stamp_head).ctypes.data

    def report_bus_off() -> None:
        raise RunError(failure_text(name, BusOffError()))

    def set_max_age(seconds: float) -> None:
        own.max_age = seconds

    own.bus_off = bridge.callback(report_bus_off)
    own.refused = bridge.callback(lambda: adapter.note_refusal(bool(own.has_heard)))
    return Line(receive=receive_can.address, send=send_can.address, own=bridge.address(own)), set_max_age


def _socket(number: int, read: str) -> Socket:
    names = {"poll": "ppoll", "read": read, "write": "send", "errors": "__errno_location"}
    functions: dict[str, Any] = {role: system_function(name) for role, name in names.items()}
    return Socket(watched=number | _POLLIN << 32, number=number, **functions)


def _reporting(bridge: Bridge, name: str, socket: Socket) -> int:
    def report() -> None:
        raise RunError(failure_text(name, OSError(os.strerror(socket.error[0]))))

    return bridge.callback(report)
