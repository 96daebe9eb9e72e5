"""A CAN bus between one user's processes on one machine: python-can's interface `yawline`.

Frames are UDP datagrams on 127.0.0.1, sent straight to every other member, so there is no server and a dead or
stalled member holds nobody up. A member is a file in a folder that only its user can read. The file's name gives the
member's port and a secret, and datagrams that do not start with that secret are ignored.
"""

import collections
import contextlib
import hashlib
import mmap
import os
import select
import socket
import stat
import struct
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import can
import psutil

_HOST = "127.0.0.1"
_SECRET_BYTES = 16
_DATAGRAM_BYTES = 8192  # under macOS's limit
_RECEIVE_BUFFER_BYTES = 2**21
_STAMP_BYTES = 8
_HEADER = struct.Struct("<dIBBB")  # time, identifier, flags, length code, bytes that follow
_EXTENDED, _REMOTE, _ERROR, _FD, _BITRATE_SWITCH, _ERROR_STATE = 1, 2, 4, 8, 16, 32


def members_folder() -> Path:
    """Where this user's members list themselves. It ignores TMPDIR, which differs between a user's shells."""
    if sys.platform == "win32":
        folder = Path(tempfile.gettempdir()) / "yawline-bus-1"  # already the user's own
        folder.mkdir(exist_ok=True)
        return folder
    base = "/dev/shm" if os.access("/dev/shm", os.W_OK) else "/tmp"
    folder = Path(base) / f"yawline-bus-1-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise can.CanInitializationError(f"{folder} is not private to this user. Remove it.")
    return folder


class LocalBus(can.BusABC):
    """Every bus opened with the same channel name hears the others. It carries CAN FD and has no bit rate."""

    def __init__(
        self,
        channel: str | int = "0",
        can_filters: can.typechecking.CanFilters | None = None,
        receive_own_messages: bool = False,
        fd: bool = False,
        **options: Any,
    ) -> None:
        self._channel = str(channel)
        self.channel_info = f"Yawline local bus '{channel}'"
        self._can_protocol = can.CanProtocol.CAN_FD if fd else can.CanProtocol.CAN_20
        self._hears_itself = receive_own_messages
        self._received: collections.deque[can.Message] = collections.deque()
        self._held: list[bytes] | None = None
        self._peers: dict[Path, tuple[socket.socket, bytes]] = {}
        self._secret = os.urandom(_SECRET_BYTES)
        self._prefix = hashlib.sha256(self._channel.encode()).hexdigest()[:24]
        self._known_stamp: bytes | None = None
        try:
            self._join(members_folder())
        except OSError as error:
            raise can.CanInitializationError(f"cannot join the local bus: {error}") from error
        super().__init__(channel, can_filters, **options)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        """Never waits: a member whose buffer is full loses the frame."""
        if self._is_shutdown:
            raise can.CanOperationError("the bus is shut down")
        flags = (
            msg.is_extended_id * _EXTENDED
            | msg.is_remote_frame * _REMOTE
            | msg.is_error_frame * _ERROR
            | msg.is_fd * _FD
            | msg.bitrate_switch * _BITRATE_SWITCH
            | msg.error_state_indicator * _ERROR_STATE
        )
        packed = _HEADER.pack(time.time(), msg.arbitration_id, flags, msg.dlc, len(msg.data)) + msg.data
        if self._held is None:
            self._broadcast(packed)
        else:
            self._held.append(packed)

    @contextlib.contextmanager
    def _together(self) -> Iterator[None]:
        """Frames sent inside this block, a mailbox of them at most, reach each member at once."""
        self._held = held = []
        try:
            yield
        finally:
            self._held = None
            if held:
                self._broadcast(b"".join(held))

    def shutdown(self) -> None:
        if self._is_shutdown:
            return
        super().shutdown()
        self._entry.unlink(missing_ok=True)
        self._stamp[:] = os.urandom(_STAMP_BYTES)
        self._stamp.close()
        self._socket.close()
        for connection, _ in self._peers.values():
            connection.close()

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if not self._received:
            try:
                if select.select([self._socket], [], [], None if timeout is None else max(timeout, 0.0))[0]:
                    self._read_datagram()
            except (OSError, ValueError) as error:
                raise can.CanOperationError(f"the local bus cannot be read: {error}") from error
        return (self._received.popleft() if self._received else None), False

    def _read_datagram(self) -> None:
        try:
            datagram = self._socket.recv(_DATAGRAM_BYTES)
        except BlockingIOError:
            return
        if not datagram.startswith(self._secret):
            return
        place = _SECRET_BYTES
        while place < len(datagram):
            sent, identifier, flags, dlc, length = _HEADER.unpack_from(datagram, place)
            place += _HEADER.size + length
            message = can.Message(
                timestamp=sent,
                arbitration_id=identifier,
                is_extended_id=bool(flags & _EXTENDED),
                is_remote_frame=bool(flags & _REMOTE),
                is_error_frame=bool(flags & _ERROR),
                channel=self._channel,
                dlc=dlc,
                data=datagram[place - length : place],
                is_fd=bool(flags & _FD),
                bitrate_switch=bool(flags & _BITRATE_SWITCH),
                error_state_indicator=bool(flags & _ERROR_STATE),
            )
            self._received.append(message)

    def _join(self, folder: Path) -> None:
        # The stamp changes whenever anyone joins or leaves, so a sender learns of it without a system call.
        with (folder / "stamp").open("a+b") as file:
            if file.tell() < _STAMP_BYTES:
                file.truncate(_STAMP_BYTES)
            self._stamp = mmap.mmap(file.fileno(), _STAMP_BYTES)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self._socket.bind((_HOST, 0))
        self._socket.setblocking(False)
        for entry in folder.glob("*-*-*-*"):
            if not _is_alive(entry):
                entry.unlink(missing_ok=True)
        port = self._socket.getsockname()[1]
        self._entry = folder / f"{self._prefix}-{os.getpid()}-{port}-{self._secret.hex()}"
        self._entry.touch(0o600)
        self._stamp[:] = os.urandom(_STAMP_BYTES)

    def _broadcast(self, frames: bytes) -> None:
        if self._stamp[:] != self._known_stamp:
            self._find_peers()
        for entry, (connection, secret) in tuple(self._peers.items()):
            try:
                connection.send(secret + frames)
            except ConnectionError:
                # The member died without leaving, and someone else could take its port.
                entry.unlink(missing_ok=True)
                self._known_stamp = None
            except OSError:
                continue

    def _find_peers(self) -> None:
        self._known_stamp = self._stamp[:]
        folder = self._entry.parent
        listed = {folder / name for name in os.listdir(folder) if name.startswith(self._prefix)}  # noqa: PTH208
        if not self._hears_itself:
            listed.discard(self._entry)
        for entry in self._peers.keys() - listed:
            self._peers.pop(entry)[0].close()
        for entry in filter(_is_alive, listed - self._peers.keys()):
            _, _, port, secret = entry.name.split("-")
            connection = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            connection.setblocking(False)
            connection.connect((_HOST, int(port)))
            self._peers[entry] = connection, bytes.fromhex(secret)


def together(bus: can.BusABC) -> contextlib.AbstractContextManager[None]:
    """On a local bus, frames sent in this block arrive as one. That saves a wake-up for each frame."""
    return bus._together() if isinstance(bus, LocalBus) else contextlib.nullcontext()


def _is_alive(entry: Path) -> bool:
    return bool(psutil.pid_exists(int(entry.name.split("-")[1])))
