"""A CAN bus between one user's processes on one machine: python-can's interface `yawline`.

Frames are UDP datagrams on 127.0.0.1, sent straight to every other member, so there is no server and a dead or
stalled member holds nobody up. A member is a file in a folder that only its user can read. The file's name gives the
member's port and a secret, and datagrams that do not start with that secret are ignored.
After the secret come a header and one or more `Frame` records, so a whole mailbox travels without being converted.
"""

import collections
import hashlib
import mmap
import os
import select
import socket
import stat
import struct
import sys
import tempfile
from pathlib import Path
from typing import Any

import can
import psutil

from yawline.dbc.link import pack_frame, unpack_frames
from yawline.numerics.clock import wall_time

_HOST = "127.0.0.1"
_SECRET_BYTES = 16
_DATAGRAM_BYTES = 8192  # under macOS's limit
_RECEIVE_BUFFER_BYTES = 2**21
_STAMP_BYTES = 8
_HEADER = struct.Struct("<dBB")  # time; flags and length code, for a frame that python-can's `send` was given
_SINGLE, _REMOTE, _ERROR, _BITRATE_SWITCH, _ERROR_STATE = 1, 2, 4, 8, 16
NO_DATA = _REMOTE | _ERROR
FRAMES_AT = _SECRET_BYTES + _HEADER.size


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
        self._peers: dict[Path, tuple[socket.socket, bytes]] = {}
        self.secret = os.urandom(_SECRET_BYTES)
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
            _SINGLE
            | msg.is_remote_frame * _REMOTE
            | msg.is_error_frame * _ERROR
            | msg.bitrate_switch * _BITRATE_SWITCH
            | msg.error_state_indicator * _ERROR_STATE
        )
        self._broadcast(_HEADER.pack(wall_time(), flags, msg.dlc) + pack_frame(msg, 0))

    def send_packed(self, frames: bytes) -> bytes:
        """Send the bytes of `Frame`s, a mailbox of them at most, and return them. They reach each member at once."""
        self._broadcast(_HEADER.pack(wall_time(), 0, 0) + frames)
        return frames

    def receive_packed(self, timeout: float) -> tuple[float, bytes] | None:
        """The data frames of the next datagram, as the bytes of `Frame`s, and when they were sent."""
        datagram = self._read_datagram(timeout)
        if datagram is None:
            return None
        sent, flags, _ = _HEADER.unpack_from(datagram)
        return sent, b"" if flags & NO_DATA else datagram[_HEADER.size :]

    def fileno(self) -> int:
        return self._socket.fileno()

    def shutdown(self) -> None:
        if self._is_shutdown:
            return
        super().shutdown()
        self._entry.unlink(missing_ok=True)
        self.stamp[:] = os.urandom(_STAMP_BYTES)
        self.stamp.close()
        self._socket.close()
        for connection, _ in self._peers.values():
            connection.close()

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if not self._received and (datagram := self._read_datagram(timeout)) is not None:
            sent, flags, dlc = _HEADER.unpack_from(datagram)
            for _, message in unpack_frames(datagram[_HEADER.size :]):
                message.timestamp, message.channel = sent, self._channel
                if flags & _SINGLE:
                    message.dlc, message.bitrate_switch = dlc, bool(flags & _BITRATE_SWITCH)
                    message.is_remote_frame, message.is_error_frame = bool(flags & _REMOTE), bool(flags & _ERROR)
                    message.error_state_indicator = bool(flags & _ERROR_STATE)
                self._received.append(message)
        return (self._received.popleft() if self._received else None), False

    def _read_datagram(self, timeout: float | None) -> bytes | None:
        """What follows the secret. A stranger's datagram reads as one without frames."""
        try:
            if not select.select([self._socket], [], [], None if timeout is None else max(timeout, 0.0))[0]:
                return None
            datagram = self._socket.recv(_DATAGRAM_BYTES)
        except BlockingIOError:
            return None
        except (OSError, ValueError) as error:
            raise can.CanOperationError(f"the local bus cannot be read: {error}") from error
        return datagram[_SECRET_BYTES:] if datagram.startswith(self.secret) else bytes(_HEADER.size)

    def _join(self, folder: Path) -> None:
        # The stamp changes whenever anyone joins or leaves, so a sender learns of it without a system call.
        with (folder / "stamp").open("a+b") as file:
            if file.tell() < _STAMP_BYTES:
                file.truncate(_STAMP_BYTES)
            self.stamp = mmap.mmap(file.fileno(), _STAMP_BYTES)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self._socket.bind((_HOST, 0))
        self._socket.setblocking(False)
        for entry in folder.glob("*-*-*-*"):
            if not _is_alive(entry):
                entry.unlink(missing_ok=True)
        port = self._socket.getsockname()[1]
        self._entry = folder / f"{self._prefix}-{os.getpid()}-{port}-{self.secret.hex()}"
        self._entry.touch(0o600)
        self.stamp[:] = os.urandom(_STAMP_BYTES)

    def _broadcast(self, frames: bytes) -> None:
        if self.stamp[:] != self._known_stamp:
            self.find_members()
        for connection, secret in self._peers.values():
            try:
                connection.send(secret + frames)
            except ConnectionError:
                self.forget(connection.fileno())
            except OSError:
                continue

    def forget(self, fileno: int) -> None:
        """The member that this leads to died without leaving, and someone else could take its port."""
        for entry, (connection, _) in self._peers.items():
            if connection.fileno() == fileno:
                entry.unlink(missing_ok=True)
                self._known_stamp = None

    def find_members(self) -> list[tuple[int, bytes]]:
        """The file descriptor and the secret of each. Sending does this by itself, whenever the stamp has changed."""
        self._known_stamp = self.stamp[:]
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
        return [(connection.fileno(), secret) for connection, secret in self._peers.values()]


def _is_alive(entry: Path) -> bool:
    return bool(psutil.pid_exists(int(entry.name.split("-")[1])))
