"""A board port cannot wipe its bootloader, lock its chip or lose a tick's frames unnoticed."""

import shutil
from pathlib import Path

import can
import pytest

from tests.firmware_bridge.ecu_bench import START, BenchBus, running
from yawline.firmware_bridge.export.firmware_wiring import Wiring, unstated, wired
from yawline.firmware_bridge.toolchain.can_setup import CanSetup, bit_timings
from yawline.firmware_bridge.toolchain.programs import SOURCES, link_bootloader, load_port, locate_port
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import bus_table
from yawline.numerics.errors import InputError

AT_ZERO = "flash_start = 0\n"
LARGE_SECTORS = "sectors = [{ size = 0x20000, count = 8 }]\n"


@pytest.fixture
def port(tmp_path):
    def make(settings, c=""):
        shutil.copy(SOURCES / "boards/emulated/board.c", tmp_path)
        (tmp_path / "board.toml").write_text(settings)
        if c:
            (tmp_path / "vendor.c").write_text(c)
        return load_port(tmp_path)

    return make


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (LARGE_SECTORS, "would wipe the bootloader. Set bootloader_size = 0x20000"),
        (LARGE_SECTORS + "bootloader_size = 0x20000", "ends inside a sector.* 0x80000"),
        ("sectors = [{ size = 0x4000, count = 8 }]", "sectors hold 0x20000 bytes"),
        ('reserved = [{ start = 0x807FFFF, size = 1, name = "the log" }]', r"would erase the log \(0x807ffff"),
        ("reserved = [{ start = 0x2001FF00, size = 0x100 }]", "the RAM to use takes in"),
        ("reserved = [{ start = 0x8000800, size = 4 }]", "the bootloader, 0x8000000 to .*, would lie in"),
        (AT_ZERO + "reserved = [{ start = 0x400, size = 0x11 }]", "would lie in"),
        ("flash_start = 0x400", "would lie in the flash security bytes"),
        ("functional_id = 0x800", "needs 29 bits"),
    ],
)
def test_a_layout_that_could_do_harm_is_refused(port, settings, message):
    with pytest.raises(InputError, match=f"board.toml: .*{message}"):
        link_bootloader(Cpu.M4F, port(settings))


def test_sectors_of_several_sizes_and_ranges_that_are_left_free_are_taken(port):
    stm32f4 = "sectors = [{ size = 0x4000, count = 4 }, { size = 0x10000, count = 1 }, { size = 0x20000, count = 7 }]\n"
    free = "reserved = [{ start = 0x8004000, size = 0x4000 }, { start = 0x8080000, size = 1 }]"
    assert link_bootloader(Cpu.M4F, port(stm32f4 + free)).code.end < 0x800_4000


def vendor_configuration(fsec):
    words = f"0xFFFFFFFF, 0xFFFFFFFF, 0xFFFFFFFF, 0xFFFF7F{fsec:02X}"
    return f'__attribute__((section(".FlashConfig"))) const unsigned long configuration[] = {{{words}}};'


@pytest.mark.parametrize(
    ("settings", "c", "expected"),
    [
        ("", "", "feffffff"),
        ("reserved = [{ start = 0x400, size = 0x10 }]", "", "feffffff"),
        ("", vendor_configuration(0xFE), "fe7fffff"),
        ("", vendor_configuration(0xFF), "ff7fffff"),
    ],
)
def test_nxps_security_bytes_leave_the_part_open_or_are_the_ports_own(port, settings, c, expected):
    code = link_bootloader(Cpu.M4F, port(AT_ZERO + settings, c)).code
    assert (code.address, code.data[0x400:0x410].hex()) == (0, "ff" * 12 + expected)


def test_security_bytes_that_lock_the_part_for_good_are_refused(port):
    with pytest.raises(InputError, match=r"FSEC to 0xef.*for good"):
        link_bootloader(Cpu.M4F, port(AT_ZERO, vendor_configuration(0xEF)))


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        ("lane-change-mild", "transmit_queue = 3", r"transmit_queue: it holds 3 frames, but one tick can bring \d"),
        ("lane-change-mild", "receive_queue = 3", "receive_queue: it holds 3"),
        ("start-up", "buses = 2", "the board has 2, and this controller uses 3"),
    ],
)
def test_a_board_that_cannot_carry_the_frames_is_refused(port, scenario, settings, message):
    with pytest.raises(InputError, match=message):
        wired(port(settings), bus_table(resolve(scenario), "controller"), Wiring())


def test_the_drive_chain_fits_the_nucleo_as_the_refusal_says():
    table = bus_table(resolve("start-up", None, {"vehicle.inverters.buses": 1}), "controller")
    assert wired(load_port(locate_port(Path("nucleo-h743"))), table, Wiring()).can.buses == 2


def test_what_a_port_does_not_state_is_warned_of(port):
    assert ["no sectors" in text for text in unstated(port(""))] == [True, False]
    assert unstated(load_port(locate_port(Path("nucleo-h743")))) == []


def test_the_watchdog_is_fed_before_each_sector_is_erased(monkeypatch):
    bus, commands = BenchBus(), []
    bus.unlock()
    execute = bus.ecu.chip._execute
    monkeypatch.setattr(bus.ecu.chip, "_execute", lambda: commands.append(execute()) or commands[-1])
    assert bus.ask(f"31 01 FF00 44 {START:08x} 00010000") == "71 01 FF 00 00"
    assert "SLEEP ERASE_SECTOR " * 4 in " ".join(command.name for command in commands)


def test_frames_that_overflow_a_queue_are_counted():
    bus = running(prologue="for (int i = 0; i < 70; i++) board_can_send(&(BoardFrame){.id = 1})")
    assert bus.ask("22 FD00") == "62 FD 00 00 00 00 06"


@pytest.mark.parametrize("rates", [(125_000, None), (500_000, None), (1_000_000, None), (500_000, 2_000_000)])
def test_bit_timing_gives_the_rate_and_fits_the_fdcan(rates):
    nominal, data = bit_timings(80_000_000, CanSetup(*rates))
    judged = can.BitTimingFd(80_000_000, *nominal, *data)
    assert (judged.nom_bitrate, judged.data_bitrate) == (rates[0], rates[1] or rates[0])
    assert 75 <= judged.nom_sample_point <= 90
    assert all(1 <= value <= limit for value, limit in zip(data, (64 - 32 * bool(rates[1]), 32, 16, 16), strict=True))


def test_a_rate_that_the_clock_cannot_give_is_refused():
    with pytest.raises(InputError, match="80 MHz gives no bit timing for 777000 bit/s"):
        bit_timings(80_000_000, CanSetup(777_000))
