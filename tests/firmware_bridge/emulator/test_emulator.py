import threading

import can
import pytest

from tests.firmware_bridge.ecu_bench import HEARTBEAT, START, BenchBus, application, job, running
from yawline.dbc.frames import Frame, Mailbox
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.emulator.flash_memory import SECTOR, FlashMemory
from yawline.firmware_bridge.emulator.instruction_count import InstructionCounter
from yawline.firmware_bridge.flashing import flash
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.numerics.errors import InputError, RunError


def test_flash_is_programmed_once_between_erases_and_erased_by_sector():
    memory, unit = FlashMemory(Cpu.M4F, None), bytes(32)
    assert memory.program(START + 1, unit) is None
    assert memory.program(START + SECTOR - 32, unit) and memory.program(START + SECTOR, unit)
    assert memory.program(START + SECTOR, unit) is None
    assert memory.erase(START + SECTOR + 100).end == START + 2 * SECTOR
    assert memory.program(START + SECTOR, unit)
    assert memory.program(START + SECTOR - 32, unit) is None
    assert memory.erase(0) is None and memory.program(0x0808_0000, unit) is None


def test_a_file_that_is_not_this_ecus_flash_is_refused_and_kept(tmp_path):
    (tmp_path / "a.hex").write_text(":00000001FF\n")
    with pytest.raises(InputError, match="not an emulated ECU's flash file"):
        Ecu(flash_file=tmp_path / "a.hex")
    assert (tmp_path / "a.hex").read_text() == ":00000001FF\n"
    Ecu(Cpu.M4F, tmp_path / "ecu.flash")
    with pytest.raises(InputError, match="the flash of a Cortex-M4F"):
        Ecu(Cpu.M7, tmp_path / "ecu.flash")


def test_a_tick_carries_every_field_of_a_frame_and_keeps_time_past_the_timers_wrap():
    ecu, inbox, outbox = running().ecu, Mailbox(), Mailbox()
    ecu.chip.now_us = 2**32 - 75_000
    ecu.power_cycle()
    start_us = ecu.chip.now_us
    frame = Frame(can_id=0x1234567, length=64, bus=2, extended=True, fd=True, payload=range(64))
    for _ in range(5):
        inbox.frames[0], inbox.count = frame, 1
        ecu.tick(inbox, outbox)
    assert (inbox.count, outbox.count, ecu.chip.now_us - start_us) == (0, 10, 50_000)
    assert outbox.frames[8] == frame
    assert outbox.frames[9].can_id == HEARTBEAT


def test_the_m4f_has_no_double_precision_instructions():
    prologue = '__asm__ volatile(".inst.w 0xEE300B00")'  # vadd.f64 d0, d0, d0
    Ecu(Cpu.M7).install(application(cpu=Cpu.M7, prologue=prologue).code)
    with pytest.raises(RunError, match="crashed at 0x0800"):
        Ecu(Cpu.M4F).install(application(prologue=prologue).code)


@pytest.mark.parametrize(
    ("prologue", "message"),
    [
        ("for (;;) first++", "hangs near"),
        ("*(volatile uint32_t *)0x08000000 = 0", "crashed"),
        ("volatile uint8_t deep[5000]; deep[first] = 1", "crashed"),
    ],
)
def test_a_hang_a_write_to_flash_and_a_stack_overflow_are_reported(prologue, message):
    with pytest.raises(RunError, match=message):
        running(prologue=prologue)


def test_an_ecu_whose_application_crashes_can_be_flashed_on_the_wall_clock(capsys):
    ecu, stop = Ecu(), threading.Event()
    ecu.chip.flash.write(application(prologue="*(volatile uint32_t *)4 = 0").code)
    ecu.chip.power_on()
    with can.Bus("crashing", "virtual") as ecu_side, can.Bus("crashing", "virtual") as bus:
        server = threading.Thread(target=ecu.serve, args=([ecu_side], stop.is_set))
        server.start()
        try:
            said = ""
            while "crashed" not in said and server.is_alive():
                server.join(0.02)
                said += capsys.readouterr().err
            flash(job(application(2).code, connect_timeout=60.0), bus)
        finally:
            stop.set()
            server.join()
    assert "it can still be flashed" in said + capsys.readouterr().err
    assert BenchBus(ecu).version() == 2


def test_a_deadline_that_has_passed_does_not_put_the_core_to_sleep():
    bus = running()
    bus.ecu.chip.now_us += 35_000
    bus.ask("3E 00")
    assert 0 < bus.ecu.chip.wake_us - bus.ecu.chip.now_us <= 10_000


def test_instructions_are_counted_exactly():
    def counted(loops):
        # Five a round: narrow and wide ones, and one that its condition skips.
        loop = f"movw r0, #{loops}\\n 1: subs r0, #1\\n add.w r1, r1, r1\\n it mi\\n movmi r1, r0\\n bne 1b"
        program = application(prologue=f'__asm__ volatile("{loop}" ::: "r0", "r1", "cc")')
        ecu = Ecu()
        ecu.install(program.code)
        counter = InstructionCounter(ecu.chip)
        ecu.power_cycle()
        assert sum(counter.by_function({0: "bootloader", **program.functions}).values()) == counter.total
        return counter.by_function({0: "bootloader", **program.functions})["run"]

    assert counted(3000) - counted(1000) == 2000 * 5
