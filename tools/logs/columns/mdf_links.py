"""A look at an MDF file's blocks before asammdf follows them, which on a damaged file it may do for ever."""

import struct
from pathlib import Path
from typing import IO

from yawline.numerics.errors import InputError

# The links of each kind of block that lead onwards or downwards. Others may lead back.
_ONWARD_4 = {b"HD": 6, b"FH": 2, b"DG": 4, b"CG": 6, b"CN": 5, b"EV": 1, b"AT": 1, b"HL": 1, b"DL": 1 << 20, b"SR": 1}
_ONWARD_3 = {b"HD": 1, b"DG": 2, b"CG": 2, b"CN": 1}
_CHAINED = {b"FH", b"DG", b"CG", b"CN", b"EV", b"AT", b"DL"}


def check_links(path: Path, file: IO[bytes]) -> None:
    size, head = path.stat().st_size, file.read(64)
    is_4, unfinished = head[8:9] == b"4", any(head[60:])
    if not head.startswith((b"MDF", b"UnFin")):
        raise InputError(f"{path}: an MDF file cannot be read through gzip. Unpack it.")
    order = ">" if not is_4 and any(head[24:26]) else "<"
    waiting, seen = [64], set()
    while waiting:
        at = waiting.pop()
        file.seek(min(at, size))
        start = file.read(24).ljust(24, b"\0")
        if is_4:
            mark, kind, length, count = struct.unpack("<2s2s4xQQ", start)
            sound = mark == b"##" and 24 + 8 * count <= length
            count = min(count, _ONWARD_4.get(kind, 0)) * sound
            links = struct.unpack(f"<{count}Q", file.read(8 * count).ljust(8 * count, b"\0"))
        else:
            kind, length, *onward = struct.unpack(f"{order}2sH5I", start)
            sound, links = kind in _ONWARD_3, tuple(onward[: _ONWARD_3.get(kind, 0)])
        if not sound or (at + length > size and not unfinished) or (at in seen and kind in _CHAINED):
            raise InputError(f"{path}: the file is damaged or cut short, in its block at byte {at}. Export it again.")
        seen.add(at)
        waiting += filter(None, links)
