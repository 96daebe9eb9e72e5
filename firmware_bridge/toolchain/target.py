"""What firmware is built for: the processor, and the board's memory and diagnostic identifiers."""

import itertools
from enum import StrEnum
from typing import Self

from pydantic import Field, model_validator

from yawline.numerics.settings import Settings

FLASH_UNIT = 32  # bytes that are programmed at once: BOARD_FLASH_UNIT in board.h
HEADER_BYTES = 1024  # the image header, padded so that the vector table after it is aligned
ADDRESS_LIMIT = 2**32


class Cpu(StrEnum):
    M4F = "m4f"
    M7 = "m7"

    @property
    def code(self) -> int:
        """The processor's number in an image header, a flash file and a UDS response."""
        return 4 if self is Cpu.M4F else 7

    @property
    def core_name(self) -> str:
        return f"Cortex-{self.name}"


CPU_BY_CODE = {cpu.code: cpu for cpu in Cpu}


class DiagnosticIds(Settings):
    request_id: int = Field(default=0x7E0, ge=0, lt=2**29, description="CAN identifier of requests to the ECU")
    response_id: int = Field(default=0x7E8, ge=0, lt=2**29, description="CAN identifier of its responses")
    extended_ids: bool = Field(default=False, description="both identifiers have 29 bits")

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        if not self.extended_ids and max(self.request_id, self.response_id) > 0x7FF:
            raise ValueError("an identifier above 0x7FF needs 29 bits. Add extended_ids = true.")
        if self.request_id == self.response_id:
            raise ValueError("request_id and response_id are the same. Give each its own.")
        return self


class Sectors(Settings):
    size: int = Field(gt=0, description="bytes that one erase clears")
    count: int = Field(gt=0, le=65536, description="of such sectors in a row")


class Reserved(Settings):
    start: int = Field(ge=0, lt=ADDRESS_LIMIT, description="its first address")
    size: int = Field(gt=0, description="bytes")
    name: str = Field(default="the reserved range", max_length=100, description="what messages call it")

    def overlaps(self, start: int, size: int) -> bool:
        return start < self.start + self.size and self.start < start + size

    def __str__(self) -> str:
        return f"{self.name} ({self.start:#x} to {self.start + self.size - 1:#x})"


class Board(DiagnosticIds):
    """A board port's board.toml. The default memory is the emulated ECU's."""

    functional_id: int | None = Field(default=None, ge=0, lt=2**29, description="of requests to every ECU")
    cpu: Cpu | None = Field(default=None, description="its processor, which then takes the place of --cpu")
    flash_start: int = Field(
        default=0x0800_0000, ge=0, multiple_of=HEADER_BYTES, description="where the processor boots"
    )
    bootloader_size: int = Field(default=0x8000, gt=0, multiple_of=HEADER_BYTES, description="bytes, whole sectors")
    application_size: int = Field(
        default=0x7_8000, gt=HEADER_BYTES, multiple_of=HEADER_BYTES, description="bytes after that, whole sectors"
    )
    sectors: list[Sectors] = Field(default=[], max_length=64, description="from flash_start on, by the data sheet")
    reserved: list[Reserved] = Field(default=[], max_length=64, description="never to be used or erased")
    ram_start: int = Field(default=0x2000_0000, ge=0, multiple_of=8, description="address of the RAM to use")
    ram_size: int = Field(default=0x2_0000, gt=0, description="bytes")
    stack_size: int = Field(default=0x1000, ge=1024, multiple_of=8, description="bytes of that RAM")
    buses: int | None = Field(default=None, gt=0, le=255, description="CAN controllers that the port drives")
    receive_queue: int | None = Field(default=None, gt=0, lt=2**31, description="frames that can wait on each bus")
    transmit_queue: int | None = Field(default=None, gt=0, lt=2**31, description="frames that can wait on each bus")
    can_clock: int | None = Field(default=None, gt=0, lt=2**32, description="Hz; puts bit timing in can_setup.h")
    cpu_clock: int | None = Field(default=None, gt=0, lt=2**32, description="Hz at which board_cycles counts")

    @property
    def application_start(self) -> int:
        return self.flash_start + self.bootloader_size

    @property
    def flash_size(self) -> int:
        return self.bootloader_size + self.application_size

    @property
    def broadcast_id(self) -> int:
        """`functional_id`, or that of ISO 15765-4."""
        usual = 0x18DB33F1 if self.extended_ids else 0x7DF
        return usual if self.functional_id is None else self.functional_id

    @model_validator(mode="after")
    def _check_memory(self) -> Self:
        flash_end, ram_end = self.flash_start + self.flash_size, self.ram_start + self.ram_size
        if max(flash_end, ram_end) >= ADDRESS_LIMIT:
            raise ValueError("flash or RAM ends beyond the 32-bit address space. Correct its start or size.")
        if self.flash_start < ram_end and self.ram_start < flash_end:
            raise ValueError("flash and RAM overlap. Correct their starts and sizes.")
        if not self.extended_ids and self.broadcast_id > 0x7FF:
            raise ValueError("a functional_id above 0x7FF needs 29 bits. Add extended_ids = true.")
        for reserved in self.reserved:
            if reserved.overlaps(self.application_start, self.application_size):
                raise ValueError(f"flashing would erase {reserved}. Change bootloader_size or application_size.")
            if reserved.overlaps(self.ram_start, self.ram_size):
                raise ValueError(f"the RAM to use takes in {reserved}. Change ram_start or ram_size.")
        return self

    @model_validator(mode="after")
    def _check_sectors(self) -> Self:
        if not self.sectors:
            return self
        edges = list(itertools.accumulate((run.size for run in self.sectors for _ in range(run.count)), initial=0))
        if edges[-1] < self.flash_size:
            raise ValueError(
                f"the sectors hold {edges[-1]:#x} bytes, and the bootloader and the application {self.flash_size:#x}. "
                "List every sector, or lower application_size."
            )
        if self.bootloader_size not in edges:
            above = next(edge for edge in edges if edge > self.bootloader_size)
            raise ValueError(
                "the application begins inside a sector of the bootloader, so the first erase would wipe the "
                f"bootloader. Set bootloader_size = {above:#x}."
            )
        if self.flash_size not in edges:
            above = next(edge for edge in edges if edge > self.flash_size)
            raise ValueError(
                "the application ends inside a sector, so an erase would reach beyond it. "
                f"Set application_size to whole sectors, such as {above - self.bootloader_size:#x}."
            )
        return self


EMULATED_BOARD = Board(sectors=[Sectors(size=0x4000, count=32)], receive_queue=64, transmit_queue=64)
