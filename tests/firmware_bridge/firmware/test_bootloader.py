import random
import zlib

import can
import pytest

from tests.firmware_bridge.ecu_bench import START, BenchBus, application, job, running
from yawline.firmware_bridge.flashing import flash
from yawline.firmware_bridge.toolchain.image import Segment, seal
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, HEADER_BYTES, Cpu

END = START + EMULATED_BOARD.application_size
ERASE = f"31 01 FF00 44 {START:08x} 00000040"
DOWNLOAD = f"34 00 44 {START:08x} 00000040"
UNIT = "11" * 32


@pytest.fixture
def unlocked():
    bus = BenchBus()
    bus.unlock()
    return bus


def content(bus):
    return bytes(bus.ecu.chip.flash.content)


@pytest.mark.parametrize("request_", [ERASE, DOWNLOAD, f"36 01 {UNIT}", "37", "31 01 FF01"])
def test_nothing_is_erased_or_written_before_unlocking(request_):
    bus = running()
    before = content(bus)
    assert bus.ask(request_[:5]) == f"7F {request_[:2]} 11"
    assert bus.ask("10 02") == "50 02 00 32 01 F4"
    assert bus.ask(request_) == f"7F {request_[:2]} 33"
    bus.unlock()
    assert bus.ask("10 01").startswith("50 01")
    bus.wait(0.001)
    assert content(bus) == before
    assert bus.version() == 1


def test_a_new_session_locks_again(unlocked):
    assert unlocked.ask("27 01") == "67 01 00 00 00 00"
    unlocked.ask("10 02")
    assert unlocked.ask(ERASE) == "7F 31 33"
    unlocked.ask("10 03")
    assert unlocked.ask(ERASE) == "7F 31 7F"
    assert unlocked.ask("27 01") == "7F 27 7F"


@pytest.mark.parametrize(
    ("address", "size"),
    [
        (EMULATED_BOARD.flash_start, 32),
        (START - 32, 64),
        (END - 32, 33),
        (END, 32),
        (START, 0),
        (START + 32, 2**32 - 16),
        (2**32 - 32, START + 64),
        (EMULATED_BOARD.ram_start, 32),
    ],
)
def test_a_range_outside_the_application_area_is_refused(unlocked, address, size):
    assert unlocked.ask(f"31 01 FF00 44 {address:08x} {size:08x}") == "7F 31 31"
    assert unlocked.ask(f"31 01 0202 44 {address:08x} {size:08x} 00000000") == "7F 31 31"
    assert unlocked.ask(f"34 00 44 {address:08x} {size:08x}") == "7F 34 31"
    assert unlocked.ask(f"36 01 {UNIT}") == "7F 36 24"


def test_the_whole_area_can_be_erased_and_its_last_unit_written(unlocked):
    assert unlocked.ask(f"31 01 FF00 44 {START:08x} {END - START:08x}") == "71 01 FF 00 00"
    assert unlocked.ask(f"34 00 14 {END - 32:08x} 20") == "74 20 04 02"
    assert unlocked.ask(f"36 01 {UNIT}") == "76 01"
    assert content(unlocked)[-33:].hex() == "ff" + UNIT


def test_blocks_come_in_order_and_a_repeat_is_not_written_twice(unlocked):
    assert unlocked.ask(DOWNLOAD) == "74 20 04 02"
    assert unlocked.ask(f"36 00 {UNIT}") == "7F 36 73"
    assert unlocked.ask("36 01 1111") == "7F 36 31"
    assert unlocked.ask(f"36 01 {UNIT}") == "76 01"
    assert unlocked.ask(f"36 01 {UNIT}") == "76 01"
    assert unlocked.ask("37") == "7F 37 24"
    assert unlocked.ask(DOWNLOAD) == "7F 34 22"
    assert unlocked.ask(f"36 03 {UNIT}") == "7F 36 73"
    assert unlocked.ask(f"36 02 {UNIT}11") == "7F 36 71"
    assert unlocked.ask(f"36 02 {UNIT}") == "76 02"
    assert unlocked.ask("37") == "77"
    crc = zlib.crc32(bytes.fromhex(UNIT * 2))
    assert unlocked.ask(f"31 01 0202 44 {START:08x} 00000040 {crc:08x}") == "71 01 02 02 00"
    assert unlocked.ask(f"31 01 0202 44 {START:08x} 00000040 {crc ^ 1:08x}") == "71 01 02 02 01"
    assert unlocked.ask("31 01 FF01") == "71 01 FF 01 01"


def test_the_block_counter_wraps_to_zero(unlocked):
    unlocked.ask(f"34 00 44 {START:08x} {258 * 32:08x}")
    for number in range(1, 259):
        assert unlocked.ask(f"36 {number % 256:02x} {UNIT}") == f"76 {number % 256:02X}"
    assert unlocked.ask("37") == "77"


def test_flash_that_is_not_erased_is_not_written():
    bus = running()
    before = content(bus)
    bus.unlock()
    bus.ask(DOWNLOAD)
    assert bus.ask(f"36 01 {UNIT}") == "7F 36 72"
    assert content(bus) == before


def test_three_wrong_keys_cost_ten_seconds():
    bus = BenchBus()
    bus.ask("10 02")
    assert bus.ask("27 02 00000000") == "7F 27 24"
    seeds = set()
    for code in ("35", "35", "36"):
        seeds.add(seed := bytes.fromhex(bus.ask("27 01"))[2:])
        assert bus.ask(f"27 02 {zlib.crc32(seed) ^ 1:08x}") == f"7F 27 {code}"
        assert bus.ask(f"27 02 {zlib.crc32(seed):08x}") == "7F 27 24"
    assert len(seeds) == 3
    bus.wait(9.9)
    bus.ask("10 02")
    assert bus.ask("27 01") == "7F 27 37"
    bus.wait(0.2)
    bus.unlock()


def test_an_abandoned_session_returns_to_the_application_unless_it_is_held():
    bus = running()
    bus.unlock()
    for _ in range(3):
        bus.wait(4.9)
        assert bus.ask("3E 80") is None
    assert bus.version() is None
    bus.wait(5.0)
    assert bus.version() == 1


def test_requests_to_every_ecu_hold_the_session_and_do_not_break_a_block(unlocked):
    for _ in range(3):
        unlocked.wait(4.9)
        assert unlocked.ask("3E 80", to=0x7DF) is None
    unlocked.frame(bytes.fromhex(f"100B 3400 44 {START >> 8:06x}"))
    assert unlocked.ask("3E 00", to=0x7DF) == "7E 00"
    assert unlocked.frame(bytes.fromhex("21 00 00000040"))[1] == 0x74


@pytest.mark.parametrize("start", [BenchBus, running])
def test_a_testers_usual_preparations_are_served(start):
    bus = start()
    for to in (0x7E0, 0x7DF):
        answers = [bus.ask(request, to) for request in ("85 02", "85 81", "28 03 01", "28 80 03", "28 00")]
        assert answers == ["C5 02", None, "68 03", None, "7F 28 13"]
    for request, code in [("01 0C", "11"), ("85 03", "12"), ("28 00 00", "31")]:
        assert (bus.ask(request), bus.ask(request, to=0x7DF)) == (f"7F {request[:2]} {code}", None)
    assert bus.frame(bytes.fromhex("100B 3400 44 080080"), to=0x7DF) is None


def test_a_routine_that_was_pending_gives_its_result_even_unasked(unlocked):
    assert unlocked.ask(ERASE.replace("31 01", "31 81")) == "71 01 FF 00 00"
    assert unlocked.ask("3E 80") is None


def test_a_tool_that_polls_delays_the_start_by_a_second_at_most():
    bus = running()
    assert bus.ask("11 01") == "51 01"
    for _ in range(52):
        assert bus.ask("3E 00") == "7E 00"
        bus.wait(0.02)
    assert bus.ecu.in_application


def test_broken_transport_is_dropped(unlocked):
    first, rest = bytes.fromhex(f"100B 3400 44 {START >> 8:06x}"), bytes.fromhex("00 00000040")
    assert unlocked.frame(bytes.fromhex("1403 360100000000"))[0] == 0x32
    assert unlocked.frame(bytes.fromhex("1000 FFFFFFFF 3601"))[0] == 0x32
    assert unlocked.frame(bytes.fromhex("07 3E00")) is None
    for pause, second in [(0.0, b"\x22" + rest), (0.0, b"\x21" + rest[:-1]), (1.1, b"\x21" + rest)]:
        assert unlocked.frame(first)[:3] == bytes([0x30, 8, 0])
        unlocked.wait(pause)
        assert unlocked.frame(second) is None
        assert unlocked.frame(b"\x21" + rest) is None
    unlocked.frame(first)
    assert unlocked.frame(b"\x21" + rest)[1] == 0x74


def test_no_image_with_a_flipped_bit_starts():
    image, bus = application().code, running()
    places = [*range(24), *random.Random(1).sample(range(len(image.data)), 30), len(image.data) - 1]
    for place in places:
        damaged = bytearray(image.data)
        damaged[place] ^= 1 << place % 8
        bus.ecu.install(Segment(START, bytes(damaged)))
        assert bus.version() is None, place
    bus.ecu.install(image)
    assert bus.version() == 1


def test_a_whole_image_for_another_processor_or_address_does_not_start():
    code, bus = application().code.data[HEADER_BYTES:], BenchBus()
    for cpu, address, version in [(Cpu.M7, START, None), (Cpu.M4F, START + 0x4000, None), (Cpu.M4F, START, 1)]:
        bus.ecu.install(Segment(START, seal(Segment(address + HEADER_BYTES, code), cpu).data))
        assert bus.version() == version


def random_frame(rng):
    data = rng.randbytes(rng.choice([8, 8, 8, *range(9), 12, 64]))
    if rng.random() < 0.7:
        head = rng.choice([[rng.randrange(9)], [0x10, rng.randrange(20)], [0x20 + rng.randrange(3)]])
        data = (bytes([*head, rng.choice([0x10, 0x11, 0x22, 0x27, 0x31, 0x34, 0x36, 0x37]), rng.randrange(4)]) + data)[
            :8
        ]
    can_id = 0x7E0 if rng.random() < 0.9 else rng.randrange(0x800)
    return can.Message(arbitration_id=can_id, data=data, is_extended_id=rng.random() < 0.05, is_fd=len(data) > 8)


def test_random_frames_change_nothing():
    rng, bus = random.Random(2), running()
    before = content(bus)
    for _ in range(60):
        bus.ask("10 02")
        for _ in range(100):
            bus.send(random_frame(rng))
    assert content(bus) == before
    bus.wait(11.0)
    flash(job(application(2).code), bus)
    assert bus.version() == 2


def test_random_requests_when_unlocked_never_touch_the_bootloader(unlocked):
    rng, size = random.Random(3), EMULATED_BOARD.bootloader_size
    before, answers = content(unlocked)[:size], set()
    for _ in range(1500):
        address = rng.choice([START, START, END, 0]) + 32 * rng.randrange(-3, 4)
        span = f"44 {address % 2**32:08x} {rng.choice([32, 64, 96, 2**32 - 32, rng.getrandbits(32)]):08x}"
        block = f"36 {rng.randrange(3):02x} {rng.randbytes(rng.choice([32, 32, 64, 5])).hex()}"
        request = bytearray.fromhex(rng.choice([f"31 01 FF00 {span}", f"34 00 {span}", block, block, "37"]))
        if len(request) > 1 and rng.random() < 0.2:
            request[rng.randrange(1, len(request))] = rng.randrange(256)
        answers.add(unlocked.ask(request.hex())[:2])
    assert answers == {"71", "74", "76", "77", "7F"}
    assert content(unlocked)[:size] == before
    flash(job(application(2).code), unlocked)
    assert unlocked.version() == 2
