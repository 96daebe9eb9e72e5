"""Vector's BLF: objects within packed containers. python-can's reader hangs on some damage and is silent on a cut."""

import contextlib
import datetime
import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO

from yawline.numerics.errors import InputError
from yawline.numerics.text_pieces import unpacked
from yawline.tools.logs.frames.frame_file import ERROR_FRAME, OTHER_EVENT, REMOTE_FRAME, Batch, FrameFile, Heard
from yawline.tools.logs.request import Request

MAX_OBJECT = 32_000_000  # bytes; containers usually have 128 kB
BATCH_BYTES = 1_500_000

_FILE = struct.Struct("<4xI8xQ8xI4x8H8H")  # header's size, file's size, objects, first and last moment
_OBJECT = struct.Struct("<4sH2xII")  # mark, header's size, size, type
_STAMP = struct.Struct("<16xI4xQ")  # unit, time
_CLASSIC = struct.Struct("<HBBI8s")  # channel, flags, length, identifier, data
_FD = struct.Struct("<HBxI6xB5x64s")  # channel, flags, identifier, length, data
_FD_64 = struct.Struct("<BxBxI4xI19xB4x")  # channel, length, identifier, flags, where the data ends
_CONTAINER = 10
_ERRORS = (2, 73, 104)


class BlfFile(FrameFile):
    word = "object"
    first_channel = 1

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        with unpacked(self._path) as (file, _):
            header = file.read(_FILE.size)
        self._header_size, self._size, self._promised, *moments = _FILE.unpack(header.ljust(_FILE.size, b"\0"))
        if len(header) < _FILE.size or not _FILE.size <= self._header_size < 4096:
            raise self._damaged("its header")
        self._start, self._end = _seconds(moments[:8]), _seconds(moments[8:])
        self._objects = 0

    def last_time(self) -> float:
        return self._end or math.nan

    def batches(self) -> Iterator[Batch]:
        self._objects, rest = 0, b""
        with unpacked(self._path) as (file, share):
            file.seek(self._header_size)
            for content in self._contents(file):
                rest += content
                if len(rest) > BATCH_BYTES:
                    frames, rest = self._frames(rest)
                    yield frames, share()
            frames, rest = self._frames(rest)
            yield frames, 1.0
            size = file.tell()
        if size < self._size or self._objects < self._promised or rest.strip(b"\0"):
            promise = f"its header promises {self._size} bytes and {self._promised} objects" if self._promised else ""
            self._findings.notes.append(
                f"The file is cut short: {promise or 'its last object is not whole'}, "
                f"and there are {size} bytes and {self._objects} objects."
            )

    def _contents(self, file: IO[bytes]) -> Iterator[bytes]:
        """The stream of objects, which containers may part anywhere."""
        while (header := file.read(_OBJECT.size)).strip(b"\0"):
            if len(header) < _OBJECT.size:
                yield header[:4]
                return
            place = f"the container at byte {file.tell() - len(header)}"
            mark, _, size, kind = _OBJECT.unpack(header)
            if mark != b"LOBJ" or not 2 * _OBJECT.size <= size <= MAX_OBJECT:
                raise self._damaged(place)
            body = file.read(size - _OBJECT.size)
            file.read(size % 4)
            if kind != _CONTAINER:
                yield header + body
            elif body[:2] == b"\2\0":
                unpacker = zlib.decompressobj()
                try:
                    content = unpacker.decompress(body[16:], MAX_OBJECT)
                except zlib.error as error:
                    raise self._damaged(place) from error
                whole = len(body) == size - _OBJECT.size
                if unpacker.unconsumed_tail or (
                    whole and not unpacker.eof and len(content) != int.from_bytes(body[8:12], "little")
                ):
                    raise self._damaged(place)
                yield content
            elif any(body[:2]):
                raise self._damaged(place)
            else:
                yield body[16:]

    def _frames(self, data: bytes) -> tuple[list[tuple[int, Heard]], bytes]:
        """Those of the whole objects, and what is left."""
        frames, at = [], 0
        while at + 8 + _OBJECT.size <= len(data):
            start = data.find(b"LOBJ", at, at + 8)  # after some padding
            _, header_size, size, kind = _OBJECT.unpack_from(data, max(start, 0))
            if start < 0 or not _OBJECT.size <= header_size <= size <= MAX_OBJECT:
                raise self._damaged(f"object {self._objects + 1}")
            if start + size > len(data):
                break
            self._objects, at = self._objects + 1, start + size
            try:
                heard = self._frame(data[start:at], header_size, kind)
            except struct.error as error:
                raise self._damaged(f"object {self._objects}") from error
            if isinstance(heard, str):
                self.omit(heard, self._objects)
            else:
                frames.append((self._objects, heard))
        return frames, data[at:]

    def _frame(self, data: bytes, at: int, kind: int) -> Heard | str:
        if kind in (1, 86):
            channel, flags, length, can_id, payload = _CLASSIC.unpack_from(data, at)
        elif kind == 100:
            channel, flags, can_id, length, payload = _FD.unpack_from(data, at)
        elif kind == 101:
            channel, length, can_id, flags, end = _FD_64.unpack_from(data, at)
            flags, payload = flags << 3, data[at + _FD_64.size : end or None].ljust(length, b"\0")
        else:
            return ERROR_FRAME if kind in _ERRORS else OTHER_EVENT
        if flags & 0x80:
            return REMOTE_FRAME
        unit, stamp = _STAMP.unpack_from(data)
        time = stamp / (1e5 if unit == 1 else 1e9) + self._start
        return time, channel, can_id & 0x1FFFFFFF, can_id >= 1 << 31, payload[:length]

    def _damaged(self, place: str) -> InputError:
        return InputError(
            f"{self._path}: the BLF is damaged at {place}. Copy it again, or export what is sound as ASC."
        )


def _seconds(moment: list[int]) -> float:
    year, month, _, day, hour, minute, second, milliseconds = moment
    with contextlib.suppress(ValueError):
        return datetime.datetime(year, month, day, hour, minute, second, 1000 * milliseconds, datetime.UTC).timestamp()
    return 0.0
