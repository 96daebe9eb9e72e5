"""Firmware images: reading them from files, and the header that the bootloader checks (firmware/common/image.h)."""

import struct
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from yawline.firmware_bridge.toolchain.target import CPU_BY_CODE, HEADER_BYTES, Cpu
from yawline.numerics.errors import InputError, require_extra
from yawline.numerics.text import encoding_of, read_bytes

MAX_FILE_BYTES = 64_000_000
ERASED = b"\xff"
MAGIC = b"YAWL"
IMAGE_FORMAT = 1
_SEAL = struct.Struct("<4sI")  # magic, CRC-32 of all that follows
_DESCRIPTION = struct.Struct("<4I")  # format, cpu, address, size


class Segment(NamedTuple):
    address: int
    data: bytes

    @property
    def end(self) -> int:
        return self.address + len(self.data)


class Header(NamedTuple):
    cpu: Cpu
    crc: int


def seal(code: Segment, cpu: Cpu) -> Segment:
    """An application's image: its code behind the header."""
    address = code.address - HEADER_BYTES
    description = _DESCRIPTION.pack(IMAGE_FORMAT, cpu.code, address, HEADER_BYTES + len(code.data))
    checked = description.ljust(HEADER_BYTES - _SEAL.size, b"\0") + code.data
    return Segment(address, _SEAL.pack(MAGIC, zlib.crc32(checked)) + checked)


def read_header(image: Segment, source: object) -> Header | None:
    """The header of a Yawline application, checked as the bootloader will check it. None for another maker's image."""
    if not image.data.startswith(MAGIC):
        return None
    head = image.data[:HEADER_BYTES].ljust(HEADER_BYTES, ERASED)
    _, crc = _SEAL.unpack_from(head)
    version, cpu, address, size = _DESCRIPTION.unpack_from(head, _SEAL.size)
    if zlib.crc32(image.data[_SEAL.size : size]) != crc:
        raise InputError(f"{source}: damaged or cut off: its content does not match its CRC. Export it again.")
    if version != IMAGE_FORMAT or cpu not in CPU_BY_CODE:
        raise InputError(f"{source}: made by a newer Yawline. Upgrade Yawline.")
    if address != image.address:
        raise InputError(f"{source}: linked for {address:#010x}, not {image.address:#010x}. Flash it at that address.")
    return Header(CPU_BY_CODE[cpu], crc)


def read_image(path: Path, binary_address: int) -> list[Segment]:
    """An Intel HEX or S-record file, told by its content, or a .bin file, which is placed at `binary_address`."""
    content = read_bytes(path, MAX_FILE_BYTES)
    if path.suffix.lower() == ".bin":
        segments = [Segment(binary_address, content)] if content else []
    else:
        segments = _parse_records(path, content.decode(encoding_of(content), errors="replace"))
    if not segments:
        raise InputError(f"{path}: holds no data. Check that it is the image.")
    return segments


def align(segments: list[Segment], unit: int) -> list[Segment]:
    """The same content in whole aligned units, filled out as erased flash. Segments that then touch are joined."""
    aligned: list[tuple[int, bytearray]] = []
    for segment in sorted(segments):
        start = segment.address - segment.address % unit
        if not aligned or start > aligned[-1][0] + len(aligned[-1][1]):
            aligned.append((start, bytearray()))
        address, data = aligned[-1]
        data += ERASED * (segment.end + -segment.end % unit - address - len(data))
        data[segment.address - address : segment.end - address] = segment.data
    return [Segment(address, bytes(data)) for address, data in aligned]


def intel_hex(segment: Segment) -> str:
    image = require_extra("bincopy", "ecu").BinFile()
    image.add_binary(segment.data, segment.address)
    return str(image.as_ihex())


def _parse_records(path: Path, text: str) -> list[Segment]:
    bincopy = require_extra("bincopy", "ecu")
    # Some DOS-era tools end the file with Ctrl-Z.
    lines = [(number, line.strip().upper()) for number, line in enumerate(text.rstrip("\x1a").splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line]
    if not lines:
        return []
    image = bincopy.BinFile()
    last = lines[-1][1]
    if lines[0][1].startswith(":"):
        unpack, add, complete = bincopy.unpack_ihex, image.add_ihex, last[7:9] == "01"
    elif lines[0][1].startswith("S"):
        unpack, add, complete = bincopy.unpack_srec, image.add_srec, last[:2] in ("S5", "S6", "S7", "S8", "S9")
    else:
        raise InputError(f"{path}: neither Intel HEX nor S-records. If it is a raw binary, name it *.bin.")
    _check_records(path, lines, unpack, bincopy.Error)
    if not complete:
        raise InputError(f"{path}: line {lines[-1][0]} is not an end record, so the file is cut off. Copy it again.")
    try:
        add("\n".join(line for _, line in lines))
    except (bincopy.Error, ValueError) as error:
        raise InputError(f"{path}: its records overlap or are of an unknown type ({error}). Make it again.") from error
    return [Segment(segment.address, bytes(segment.data)) for segment in image.segments if segment.data]


def _check_records(path: Path, lines: list[tuple[int, str]], unpack: Any, bad_record: type[Exception]) -> None:
    for number, line in lines:
        try:
            unpack(line)
        except (bad_record, ValueError, IndexError, struct.error) as error:
            raise InputError(f"{path}: line {number} is damaged ({error!s:.120}). Make the file again.") from error
