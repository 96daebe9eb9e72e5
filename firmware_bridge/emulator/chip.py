"""The emulated microcontroller: a unicorn core, its memory, and the peripherals that its board port drives."""

from enum import IntEnum

import numpy as np
import numpy.typing as npt

from yawline.dbc.frames import MAX_PAYLOAD
from yawline.firmware_bridge.emulator.flash_memory import FlashMemory
from yawline.firmware_bridge.toolchain.image import Segment
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, FLASH_UNIT, Cpu
from yawline.numerics.errors import RunError, require_extra

SLOTS = 64
WATCHDOG_INSTRUCTIONS = 20_000_000
MAX_FEEDS = 4096  # in one call of `run`, so that firmware which never sleeps cannot hold it up
UNWRITTEN_RAM = b"\xa5"
_PERIPHERALS, _PERIPHERALS_SIZE = 0x4000_0000, 0x4000
_SYSTEM_CONTROL, _SYSTEM_CONTROL_SIZE = 0xE000_E000, 0x1000
_WORD = 2**32

# BoardFrame in board.h. Its fields come in the order of dbc.frames.Frame, so numpy assigns one to the other.
SLOT = np.dtype(
    [("can_id", "<u4"), ("length", "u1"), ("bus", "u1"), ("extended", "?"), ("fd", "?"), ("payload", "u1", MAX_PAYLOAD)]
)
Slots = npt.NDArray[np.void]


class _Register(IntEnum):
    COMMAND = 0
    ARGUMENT = 1
    RESULT = 2
    TIME_US = 3
    RECEIVED = 4
    TAKEN = 5
    QUEUED = 6


class _Command(IntEnum):
    SLEEP = 1
    ERASE_SECTOR = 2
    PROGRAM_UNIT = 3
    RESET_CHIP = 4


class FirmwareCrashError(RunError):
    """The emulated core faulted, or ran so long that its watchdog would have reset it."""


class Chip:
    """Instructions take no time here: the clock moves only between calls of `run`."""

    def __init__(self, flash: FlashMemory) -> None:
        self._unicorn = unicorn = require_extra("unicorn", "ecu")
        self._arm = arm = require_extra("unicorn.arm_const", "ecu")
        self.flash = flash
        self.now_us = 0
        self.wake_us = 0
        self.pc = 0
        self._flash_changed = False

        self._peripherals = np.zeros(_PERIPHERALS_SIZE, np.uint8)
        registers, self._unit, slots = np.split(self._peripherals, np.cumsum([4 * len(_Register), FLASH_UNIT]))
        self._registers = registers.view("<u4")
        self._receive, self._transmit = slots[: 2 * SLOTS * SLOT.itemsize].view(SLOT).reshape(2, SLOTS)

        board, writable = EMULATED_BOARD, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        self.core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.core.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4 if flash.cpu is Cpu.M4F else arm.UC_CPU_ARM_CORTEX_M7)
        self.core.mem_map(board.flash_start, board.flash_size, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.core.mem_map(board.ram_start, board.ram_size, writable)
        self.core.mem_map(_SYSTEM_CONTROL, _SYSTEM_CONTROL_SIZE, writable)
        self.core.mem_map_ptr(_PERIPHERALS, _PERIPHERALS_SIZE, writable, self._peripherals.ctypes.data)
        self._reset_context = self.core.context_save()
        self.power_on()

    def power_on(self) -> None:
        """Start afresh from what is in flash."""
        content = bytes(self.flash.content)
        if self.core.mem_read(EMULATED_BOARD.flash_start, len(content)) != content:
            self._show(Segment(EMULATED_BOARD.flash_start, content))
        self.core.mem_write(EMULATED_BOARD.ram_start, UNWRITTEN_RAM * EMULATED_BOARD.ram_size)
        self._peripherals[:] = 0
        self._reset()

    @property
    def stack_pointer(self) -> int:
        return int(self.core.reg_read(self._arm.UC_ARM_REG_SP))

    def run(self, now_us: int, frames: Slots) -> Slots:
        """Wake the core at this time with up to SLOTS new frames. Returns what it sent before it slept again."""
        registers = self._registers
        self.now_us = now_us
        self._receive[: len(frames)] = frames
        registers[_Register.TIME_US :] = now_us % _WORD, len(frames), 0, 0
        feeds = 0
        while True:
            command, argument = self._execute(), int(registers[_Register.ARGUMENT])
            if command is _Command.SLEEP:
                # A sleep until a time that has come only feeds the watchdog.
                sleep_us, feeds = (argument - now_us + _WORD // 2) % _WORD - _WORD // 2, feeds + 1
                if sleep_us > 0 or feeds > MAX_FEEDS:
                    break
            elif command is _Command.ERASE_SECTOR:
                registers[_Register.RESULT] = self._show(self.flash.erase(argument))
            elif command is _Command.PROGRAM_UNIT:
                registers[_Register.RESULT] = self._show(self.flash.program(argument, self._unit.tobytes()))
            else:
                self._reset()
        self.wake_us = now_us + max(sleep_us, 0)
        sent: Slots = self._transmit[: registers[_Register.QUEUED]].copy()
        return sent

    def forget_translations(self) -> None:
        """unicorn keeps running its translation of code that it has met, whatever has changed since."""
        self.core.ctl_remove_cache(EMULATED_BOARD.flash_start, EMULATED_BOARD.flash_start + EMULATED_BOARD.flash_size)
        self._flash_changed = False

    def _execute(self) -> _Command:
        self._registers[_Register.COMMAND] = 0
        try:
            self.core.emu_start(self.pc | 1, 0, count=WATCHDOG_INSTRUCTIONS)
        except self._unicorn.UcError as error:
            place = self.core.reg_read(self._arm.UC_ARM_REG_PC)
            raise FirmwareCrashError(f"The emulated ECU's firmware crashed at {place:#010x}: {error}.") from error
        self.pc = self.core.reg_read(self._arm.UC_ARM_REG_PC)
        command = int(self._registers[_Register.COMMAND])
        if not 1 <= command <= len(_Command):
            raise FirmwareCrashError(f"The emulated ECU's firmware hangs near {self.pc:#010x}.")
        return _Command(command)

    def _show(self, changed: Segment | None) -> int:
        """Let the core see a change to flash. Returns the address after it, or 0 if it was refused."""
        if changed is None:
            return 0
        self.core.mem_write(changed.address, changed.data)
        self._flash_changed = True
        return changed.end

    def _reset(self) -> None:
        if self._flash_changed:
            self.forget_translations()
        stack, self.pc = np.frombuffer(self.flash.content[:8], "<u4").tolist()
        self.core.context_restore(self._reset_context)
        self.core.reg_write(self._arm.UC_ARM_REG_SP, stack)
        self._registers[_Register.TAKEN] = self._registers[_Register.RECEIVED]
        self.wake_us = self.now_us
