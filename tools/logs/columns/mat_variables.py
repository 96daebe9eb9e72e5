"""A MAT file's variables (versions 4 to 7), with their numbers left on disk until they are asked for.

scipy reads a file whole, and a damaged one can crash its process. The layout is that of MathWorks' "MAT-File Format".
"""

import dataclasses
import math
import struct
import tempfile
import weakref
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from yawline.numerics.errors import InputError
from yawline.tools.logs.log import Floats

MAX_UNPACKED = 8_000_000_000  # bytes
MAX_TEXT = 1_000_000  # bytes of a name or a text
MAX_DEPTH = 40

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMBERS_4 = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED = 14, 15  # kinds of element
_CELL, _STRUCTURE, _TEXT, _DOUBLE, _UINT64 = 1, 2, 4, 6, 15  # classes of matrix
_COMPLEX = 0x800
_PIECE = 1 << 20


@dataclasses.dataclass(frozen=True)
class Vector:
    file: IO[bytes]
    offset: int
    kind: np.dtype[Any]
    length: int
    stride: int = 1
    gain: float = 1.0

    def read(self, start: int, stop: int) -> Floats:
        self.file.seek(self.offset + start * self.stride * self.kind.itemsize)
        content = self.file.read(((stop - start - 1) * self.stride + 1) * self.kind.itemsize)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.frombuffer(content, self.kind)[:: self.stride].astype(float) * self.gain, np.float64)


@dataclasses.dataclass(frozen=True)
class Matrix:
    whole: Vector  # column after column
    rows: int

    def vectors(self, length: int) -> list[Vector]:
        """Its columns or else its rows, if they have this length."""
        columns, whole = self.whole.length // self.rows, self.whole
        step, stride, count = (self.rows, 1, columns) if self.rows == length else (1, self.rows, self.rows)
        starts = range(0, count * step, step) if length in (self.rows, columns) and count <= 1000 else ()
        places = (whole.offset + start * whole.kind.itemsize for start in starts)
        return [dataclasses.replace(whole, offset=offset, length=length, stride=stride) for offset in places]


class Variables:
    """A structure is a dictionary, an array of them a list, and what cannot be a signal or its label is None."""

    def __init__(self, path: Path) -> None:
        self._file, self._unpacked = path.open("rb"), tempfile.TemporaryFile()  # noqa: SIM115
        for file in (self._file, self._unpacked):
            weakref.finalize(self, file.close)
        self._path, self._size, head = path, path.stat().st_size, self._file.read(128)
        self._order = ">" if head.endswith(b"MI") else "<"
        self.by_name: dict[str, Any] = {}
        version_4 = 0 in head[:4]
        at = 0 if version_4 else 128
        try:
            while at < self._size:
                at = self._read_version_4(at) if version_4 else self._read_variable(at)
        except InputError:
            raise
        except (ValueError, LookupError, struct.error, zlib.error) as error:
            raise InputError(
                f"{path}: the MAT file is damaged or cut short, in its variable at byte {at}. Save it again, with -v7."
            ) from error

    def _read_version_4(self, at: int) -> int:
        self._file.seek(at)
        order = "<" if (header := self._file.read(20))[2:4] == b"\0\0" else ">"
        code, rows, columns, imaginary, name_length = map(int, struct.unpack(f"{order}5I", header))
        kind, start = np.dtype(order + _NUMBERS_4[code % 1000 // 10]), at + 20 + name_length
        end = start + rows * columns * kind.itemsize * (2 if imaginary else 1)
        _require(end <= self._size and name_length < MAX_TEXT)
        name = self._file.read(name_length).decode("latin-1").rstrip("\0")
        if not imaginary and code % 10 == 0:
            self.by_name[name] = _numbers(Vector(self._file, start, kind, rows * columns), [rows, columns])
        return end

    def _read_variable(self, at: int) -> int:
        file: IO[bytes] = self._file
        kind, start, size, end = self._tag(file, at, self._size)
        if kind == _COMPRESSED:
            end, file = start + size, self._unpacked
            kind, start, size, _ = self._tag(file, *self._unpack(start, size))
        _require(kind == _MATRIX)
        name, value = self._matrix(file, start, start + size, 0)
        if name:  # the one without is MATLAB's store of objects
            self.by_name[name] = value
        return end

    def _unpack(self, start: int, size: int) -> tuple[int, int]:
        """Returns where it begins and ends among what has been unpacked."""
        self._file.seek(start)
        begin, unpacker, promised = self._unpacked.seek(0, 2), zlib.decompressobj(), None
        for done in range(0, size, _PIECE):
            packed = self._file.read(min(_PIECE, size - done))
            while content := unpacker.decompress(packed, _PIECE):
                promised = promised or begin + 16 + struct.unpack_from(f"{self._order}4xI", content)[0]
                if promised > MAX_UNPACKED:
                    raise InputError(
                        f"{self._path}: larger than the limit of {MAX_UNPACKED // 10**9} GB, unpacked. Split it."
                    )
                self._unpacked.write(content)
                _require(self._unpacked.tell() <= promised)
                packed = unpacker.unconsumed_tail
        _require(unpacker.eof)
        return begin, self._unpacked.tell()

    def _tag(self, file: IO[bytes], at: int, limit: int) -> tuple[int, int, int, int]:
        """An element's kind, the start and size of its content, and the start of the next."""
        file.seek(at)
        kind, size = struct.unpack(f"{self._order}II", file.read(8))
        if kind >> 16:  # a small element, whose size shares a word with its kind
            _require(kind >> 16 <= 4 and at + 8 <= limit)
            return kind & 0xFFFF, at + 4, kind >> 16, at + 8
        _require(at + 8 + size <= limit)
        return kind, at + 8, size, at + 8 + size + -size % 8

    def _content(self, file: IO[bytes], at: int, limit: int) -> tuple[int, bytes, int]:
        kind, start, size, following = self._tag(file, at, limit)
        file.seek(start)
        return kind, file.read(min(size, MAX_TEXT)), following

    def _matrix(self, file: IO[bytes], at: int, end: int, depth: int) -> tuple[str, Any]:
        if at == end:
            return "", None
        _, content, at = self._content(file, at, end)
        flags = struct.unpack_from(f"{self._order}I", content)[0]
        if not _CELL <= (kind := flags & 0xFF) <= _UINT64 or depth > MAX_DEPTH:
            return "", None
        _, content, at = self._content(file, at, end)
        shape = np.frombuffer(content[:256], f"{self._order}u4").tolist()
        _, content, at = self._content(file, at, end)
        name, count = content.decode("latin-1"), math.prod(shape)
        if kind == _STRUCTURE:
            return name, self._structures(file, at, end, count, depth)
        if kind == _TEXT and count:
            stored, content, _ = self._content(file, at, end)
            wide = {4: "utf-16", 17: "utf-16", 18: "utf-32"}.get(stored)
            return name, content.decode(
                f"{wide}-{'le' if self._order == '<' else 'be'}" if wide else "utf-8", "replace"
            )
        if kind < _DOUBLE or flags & _COMPLEX or not count:
            return name, None
        stored, start, size, _ = self._tag(file, at, end)
        vector = Vector(file, start, np.dtype(self._order + _NUMBERS[stored]), count)
        _require(size == count * vector.kind.itemsize)
        return name, _numbers(vector, shape)

    def _structures(self, file: IO[bytes], at: int, end: int, count: int, depth: int) -> Any:
        _, content, at = self._content(file, at, end)
        width = struct.unpack(f"{self._order}I", content)[0]
        _, content, at = self._content(file, at, end)
        names = [content[n : n + width].split(b"\0")[0].decode("latin-1") for n in range(0, len(content), width or 1)]
        structures = []
        for _ in range(count if names else 0):
            fields = {}
            for name in names:
                kind, start, size, at = self._tag(file, at, end)
                _require(kind == _MATRIX)
                fields[name] = self._matrix(file, start, start + size, depth + 1)[1]
            structures.append(fields)
        return structures[0] if len(structures) == 1 else structures


def _numbers(vector: Vector, shape: list[int]) -> float | Vector | Matrix | None:
    sides = [side for side in shape if side != 1]
    if not vector.length or len(sides) > 2:
        return None
    return float(vector.read(0, 1)[0]) if not sides else vector if len(sides) == 1 else Matrix(vector, sides[0])


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError
