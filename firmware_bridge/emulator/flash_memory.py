"""The emulated ECU's flash: erased by sector, programmed by unit, and kept in a file."""

import struct
from pathlib import Path

from yawline.firmware_bridge.toolchain.image import ERASED, Segment
from yawline.firmware_bridge.toolchain.programs import emulated_port, link_bootloader
from yawline.firmware_bridge.toolchain.target import CPU_BY_CODE, EMULATED_BOARD, FLASH_UNIT, Cpu
from yawline.numerics.errors import InputError

START = EMULATED_BOARD.flash_start
SIZE = EMULATED_BOARD.flash_size
SECTOR = EMULATED_BOARD.sectors[0].size
_MAGIC = b"Yawline flash\0\0\0"
_FORMAT = 1
_HEADER = struct.Struct("<16sII")  # magic, format, cpu


class FlashMemory:
    """New flash holds only the bootloader. Each change goes to the file at once, so a killed process is a power cut.

    Nothing here protects the bootloader's own sectors: that is the bootloader's job, as on a part with no lock set.
    """

    def __init__(self, cpu: Cpu | None, file: Path | None) -> None:
        self._file = file
        if file is not None and file.exists():
            self.cpu, self.content = _read(file, cpu)
            return
        self.cpu = cpu or Cpu.M4F
        self.content = bytearray(link_bootloader(self.cpu, emulated_port()).code.data.ljust(SIZE, ERASED))
        if file is not None:
            try:
                with file.open("xb") as new:
                    new.write(_HEADER.pack(_MAGIC, _FORMAT, self.cpu.code) + self.content)
            except OSError as error:
                raise InputError(f"{file}: cannot be written ({error.strerror}). Choose another path.") from error

    def erase(self, address: int) -> Segment | None:
        """Erase the sector around this address. Returns what changed, or None if it is refused."""
        if not START <= address < START + SIZE:
            return None
        return self.write(Segment(address - (address - START) % SECTOR, ERASED * SECTOR))

    def program(self, address: int, unit: bytes) -> Segment | None:
        """Program one aligned unit, which must be erased. Returns what changed, or None if it is refused."""
        offset = address - START
        if offset < 0 or offset % FLASH_UNIT or self.content[offset : offset + FLASH_UNIT] != ERASED * FLASH_UNIT:
            return None
        return self.write(Segment(address, unit))

    def write(self, segment: Segment) -> Segment:
        """Set bytes regardless of the rules, as a debug probe does."""
        offset = segment.address - START
        if offset < 0 or segment.end > START + SIZE:
            raise InputError(f"{segment.address:#010x} is outside the emulated flash. Build without a board port.")
        self.content[offset : offset + len(segment.data)] = segment.data
        if self._file is not None:
            with self._file.open("r+b") as file:
                file.seek(_HEADER.size + offset)
                file.write(segment.data)
        return segment


def _read(file: Path, wanted: Cpu | None) -> tuple[Cpu, bytearray]:
    try:
        with file.open("rb") as stored:
            head, content = stored.read(_HEADER.size), stored.read(SIZE + 1)
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path.") from error
    magic, version, code = _HEADER.unpack(head.ljust(_HEADER.size))
    if magic == _MAGIC and (version != _FORMAT or code not in CPU_BY_CODE):
        raise InputError(f"{file}: written by a newer Yawline. Upgrade Yawline.")
    if magic != _MAGIC or len(content) != SIZE:
        raise InputError(f"{file}: not an emulated ECU's flash file. Name a new file, then fill it by `yawline flash`.")
    cpu = CPU_BY_CODE[code]
    if wanted not in (None, cpu):
        raise InputError(f"{file}: the flash of a {cpu.core_name}. Choose that processor ({cpu}), or name a new file.")
    return cpu, bytearray(content)
