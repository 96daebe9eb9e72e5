"""What firmware is built for: the processor, and the board's memory and diagnostic identifiers."""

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


class Board(DiagnosticIds):
    """A board port's board.toml. The defaults are the emulated ECU's."""

    flash_start: int = Field(
        default=0x0800_0000, ge=0, multiple_of=HEADER_BYTES, description="where the processor boots"
    )
    bootloader_size: int = Field(default=0x8000, gt=0, multiple_of=HEADER_BYTES, description="bytes, whole sectors")
    application_size: int = Field(
        default=0x7_8000, gt=HEADER_BYTES, multiple_of=HEADER_BYTES, description="bytes after that"
    )
    ram_start: int = Field(default=0x2000_0000, ge=0, multiple_of=8, description="address of the RAM to use")
    ram_size: int = Field(default=0x2_0000, gt=0, description="bytes")
    stack_size: int = Field(default=0x1000, ge=1024, multiple_of=8, description="bytes of that RAM")

    @property
    def application_start(self) -> int:
        return self.flash_start + self.bootloader_size

    @property
    def flash_size(self) -> int:
        return self.bootloader_size + self.application_size

    @model_validator(mode="after")
    def _check_memory(self) -> Self:
        flash_end, ram_end = self.flash_start + self.flash_size, self.ram_start + self.ram_size
        if max(flash_end, ram_end) >= ADDRESS_LIMIT:
            raise ValueError("flash or RAM ends beyond the 32-bit address space. Correct its start or size.")
        if self.flash_start < ram_end and self.ram_start < flash_end:
            raise ValueError("flash and RAM overlap. Correct their starts and sizes.")
        return self


EMULATED_BOARD = Board()
