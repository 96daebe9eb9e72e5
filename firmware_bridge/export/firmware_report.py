"""What a firmware image costs: memory, and instructions a tick as measured on the emulator."""

import dataclasses
from collections.abc import Sequence

from yawline.dbc.frames import Mailbox
from yawline.firmware_bridge.emulator.chip import UNWRITTEN_RAM
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.emulator.instruction_count import InstructionCounter
from yawline.firmware_bridge.toolchain.cross_compiler import Program
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, Cpu
from yawline.numerics.errors import InputError
from yawline.numerics.record import copy_of


@dataclasses.dataclass(frozen=True)
class TickCosts:
    """A tick is all that the core does in one period, the moving of frames included."""

    ticks: int
    stack_bytes: int
    mean_instructions: int
    worst_instructions: int
    worst_by_function: dict[str, int]


@dataclasses.dataclass(frozen=True)
class FirmwareReport:
    cpu: Cpu
    period: float
    flash_bytes: int
    bootloader_bytes: int
    ram_bytes: int
    reserved_stack_bytes: int
    measured: TickCosts
    warnings: list[str] = dataclasses.field(default_factory=list)

    def __str__(self) -> str:
        measured = self.measured
        return (
            f"{self.cpu.core_name}, a tick every {self.period * 1e3:g} ms\n"
            f"  flash         {self.flash_bytes:>7,} bytes, and {self.bootloader_bytes:,} for the bootloader\n"
            f"  RAM           {self.ram_bytes:>7,} bytes, of which {self.reserved_stack_bytes:,} are for the stack\n"
            f"  stack         {measured.stack_bytes:>7,} bytes at most\n"
            f"  instructions  {measured.worst_instructions:>7,} a tick at most, mean {measured.mean_instructions:,}\n"
            f"Stack and instructions are from {measured.ticks:,} recorded ticks on the emulator, not from a board."
        ) + "".join(f"\nWarning: {warning}" for warning in self.warnings)


def measure_ticks(application: Program, cpu: Cpu, inboxes: Sequence[Mailbox]) -> TickCosts:
    if not inboxes:
        raise InputError("There are no recorded ticks to measure the firmware on. Give at least one.")
    ecu = Ecu(cpu)
    ecu.install(application.code)
    # Wipe the bootloader's tracks from the free stack, so that the lowest byte written shows the application's depth.
    core, bottom = ecu.chip.core, EMULATED_BOARD.ram_start
    core.mem_write(bottom, UNWRITTEN_RAM * (ecu.chip.stack_pointer - bottom))
    counter, outbox = InstructionCounter(ecu.chip), Mailbox()
    total, worst, by_function = 0, 0, {}
    for inbox in inboxes:
        counter.clear()
        outbox.count = 0
        ecu.tick(copy_of(inbox), outbox)
        total += counter.total
        if counter.total > worst:
            worst, by_function = counter.total, counter.by_function(application.functions)
    stack = len(core.mem_read(bottom, EMULATED_BOARD.stack_size).lstrip(UNWRITTEN_RAM))
    return TickCosts(len(inboxes), stack, round(total / len(inboxes)), worst, by_function)
