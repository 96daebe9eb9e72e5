"""Users' text files of any length, read in pieces, and through gzip."""

import contextlib
import dataclasses
import gzip
import io
import zlib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import IO, cast

from yawline.numerics.errors import InputError
from yawline.numerics.text import encoding_of

PIECE = 1_000_000  # characters read at a time
MAX_LINE = 1_000_000
MAX_UNPACKED = 8_000_000_000  # bytes
GZIP = b"\x1f\x8b"


@dataclasses.dataclass(frozen=True)
class Piece:
    first: int  # the number of its first line
    lines: list[str]
    share: float  # of the file, up to its end


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
    """A file's bytes, unpacked if it is gzip, and a function for the share of it that has been read."""
    try:
        with path.open("rb") as raw:
            size = max(path.stat().st_size, 1)
            file = cast("IO[bytes]", gzip.GzipFile(fileobj=raw)) if raw.peek(2).startswith(GZIP) else raw

            def share() -> float:
                done = min(max(raw.tell(), 1) / size, 1.0)
                if file.tell() > MAX_UNPACKED * min(2 * done, 1.0) and file is not raw:
                    raise InputError(f"{path}: larger than the limit of {MAX_UNPACKED // 10**9} GB, unpacked. Cut it.")
                return done

            yield file, share
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read ({getattr(error, 'strerror', 0) or error}). Check the file."
        ) from error


def text_pieces(path: Path) -> Generator[Piece, None, None]:
    """A text file's lines, some thousands at a time, whatever its encoding and line ends."""
    with unpacked(path) as (file, share):
        encoding = encoding_of(file.read(MAX_LINE))
        file.seek(0)
        text, first = io.TextIOWrapper(file, encoding, errors="replace"), 1
        while piece := _read(path, text, PIECE):
            piece += _read(path, text, None)
            lines = io.StringIO(piece).readlines()
            yield Piece(first, lines, share())
            first += len(lines)


def _read(path: Path, text: IO[str], size: int | None) -> str:
    """That many characters, or the rest of the line."""
    try:
        piece = text.readline(MAX_LINE) if size is None else text.read(size)
    except UnicodeError as error:
        raise InputError(f"{path}: not text ({error}). Save the file as UTF-8.") from error
    if size is None and len(piece) == MAX_LINE:
        raise InputError(f"{path}: a line is longer than {MAX_LINE:,} characters. Check that it is the right file.")
    return piece


def first_lines(path: Path, count: int) -> list[str]:
    lines: list[str] = []
    with contextlib.closing(text_pieces(path)) as pieces:
        for piece in pieces:
            lines += piece.lines[: count - len(lines)]
            if len(lines) == count or sum(map(len, lines)) > 2 * MAX_LINE:
                break
    return lines


def last_lines(path: Path) -> list[str]:
    """Some whole lines from the end, the last one first. None from a file that would have to be unpacked for it."""
    with path.open("rb") as file:
        head = file.read(4096)
        file.seek(max(path.stat().st_size - 65536, 0) // 4 * 4)
        encoding = encoding_of(head)
        if head.startswith(GZIP):
            return []
        mark = head[: {"utf-16": 2, "utf-32": 4}.get(encoding, 0)]
        return (mark + file.read()).decode(encoding, "replace").splitlines()[-2:0:-1]
