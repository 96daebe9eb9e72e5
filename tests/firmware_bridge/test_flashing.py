import itertools
import random
import time
import zlib

import bincopy
import can
import isotp
import pytest

from tests.firmware_bridge.ecu_bench import START, BenchBus, application, job, running
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.flash_profile import FlashProfile, load_profile
from yawline.firmware_bridge.flashing import flash, prepare_flash
from yawline.firmware_bridge.toolchain.image import Segment, align, intel_hex
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.numerics.errors import InputError, RunError


def srec(image):
    file = bincopy.BinFile()
    file.add_binary(image.data, image.address)
    return file.as_srec()


FORMS = {
    "a.hex": lambda image: intel_hex(image).encode(),
    "windows.HEX": lambda image: ("\n" + intel_hex(image).lower().replace("\n", " \r\n") + "\x1a").encode("utf-8-sig"),
    "wide.hex": lambda image: intel_hex(image).encode("utf-16"),
    "a.s37": lambda image: srec(image).encode(),
    "a.bin": lambda image: image.data,
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_of_an_image_is_flashed_over_a_running_application(tmp_path, name):
    (tmp_path / name).write_bytes(FORMS[name](application(2).code))
    bus, blocks = running(1), []
    prepared = prepare_flash(tmp_path / name, FlashProfile(timeout=60.0))
    flash(prepared, bus, blocks.append)
    assert bus.version() == 2
    assert sum(blocks) == prepared.size


def test_what_was_flashed_is_there_after_a_restart(tmp_path):
    bus = BenchBus(Ecu(Cpu.M7, tmp_path / "ecu.flash"))
    assert bus.version() is None
    flash(job(application(3, Cpu.M7).code), bus)
    assert BenchBus(Ecu(flash_file=tmp_path / "ecu.flash")).version() == 3


class PowerCutError(Exception):
    pass


def cut_power(memory, at):
    """Fail the `at`th erase or program half-way, with the bits that it had not reached left as they were."""
    write, count, rng = memory.write, itertools.count(), random.Random(at)

    def failing(segment):
        if next(count) < at:
            return write(segment)
        del memory.write
        old = memory.content[segment.address - 0x0800_0000 :][: len(segment.data)]
        changed = zip(old, segment.data, rng.randbytes(len(old)), strict=True)
        write(Segment(segment.address, bytes(was & ~mask | new & mask for was, new, mask in changed)))
        raise PowerCutError

    memory.write = failing


def test_a_power_cut_in_the_erase_or_in_any_block_leaves_an_ecu_that_waits_to_be_flashed():
    old, new, bus = application(1, ballast=20_000).code, job(application(2, ballast=8).code), BenchBus()
    units = new.size // 32
    # The erase, and the first, a middle and the last unit of each block.
    for at in [*(at for at in range(units) if at % 32 in (0, 1, 16)), units]:
        bus.ecu.install(old)
        cut_power(bus.ecu.chip.flash, at)
        with pytest.raises(PowerCutError):
            flash(new, bus)
        bus.ecu.power_cycle()
        assert bus.version() is None, at
        flash(new, bus)
        assert bus.version() == 2


def test_a_damaged_image_is_refused_before_the_ecu_is_touched(tmp_path):
    image = application().code
    for name, data in [("flipped.bin", image.data[:-1] + b"\x01"), ("short.bin", image.data[:-40])]:
        (tmp_path / name).write_bytes(data)
        with pytest.raises(InputError, match=f"{name}: damaged or cut off"):
            prepare_flash(tmp_path / name)


def test_the_ecu_itself_refuses_a_damaged_image_and_can_be_flashed_again():
    bus, image = running(1), application(2).code
    with pytest.raises(RunError, match="checking the application, the ECU reported failure"):
        flash(job(Segment(START, image.data[:-1] + b"\x01"), checked=False), bus)
    bus.ecu.power_cycle()
    assert bus.version() is None
    flash(job(image), bus)
    assert bus.version() == 2


def test_an_image_for_another_processor_leaves_the_application_in_place():
    bus = running(1)
    with pytest.raises(InputError, match="Export with --cpu m4f"):
        flash(job(application(3, Cpu.M7).code), bus)
    assert bus.version() == 1


def profile_with_key(tmp_path, body):
    (tmp_path / "key.py").write_text(f"import zlib\ndef key(seed):\n    return {body}\n")
    (tmp_path / "ecu.toml").write_text('key_function = "key.py:key"\n')
    return load_profile(tmp_path / "ecu.toml").key_function


def test_a_wrong_key_changes_nothing_and_the_right_one_then_works(tmp_path):
    bus, image = running(1), application(2).code
    with pytest.raises(RunError, match=r"unlocking.*InvalidKey \(0x35\). Check key_function"):
        flash(job(image, key_function=profile_with_key(tmp_path, "seed")), bus)
    bus.wait(5.0)
    assert bus.version() == 1
    flash(job(image, key_function=profile_with_key(tmp_path, "zlib.crc32(seed).to_bytes(4, 'big')")), bus)
    assert bus.version() == 2


@pytest.mark.parametrize(("body", "message"), [("1", "returned int"), ("1 / 0", "failed on the"), ("(", "to load")])
def test_a_broken_key_function_is_named(tmp_path, body, message):
    with pytest.raises(InputError, match=f"key.py: .*{message}"):
        flash(job(application().code, key_function=profile_with_key(tmp_path, body)), BenchBus())


class FaultyBus(BenchBus):
    """`fault` is given one frame of each full block, and says whether it gets through."""

    def __init__(self, fault):
        super().__init__()
        self.fault, self.to_go = fault, 0

    def send(self, message, timeout=None):
        self.to_go = 5 if message.data[0] == 0x14 else self.to_go - 1
        if self.to_go != 0 or self.fault(message):
            super().send(message)


def test_a_lost_frame_and_a_full_queue_are_ridden_out():
    faults = iter(["lost", "full"])

    def fault(_message):
        kind = next(faults, None)
        if kind == "full":
            raise can.CanOperationError("No buffer space available")
        return kind is None

    bus = FaultyBus(fault)
    flash(job(application().code, timeout=0.3), bus)
    assert bus.version() == 1
    assert next(faults, None) is None


def test_a_request_that_is_lost_in_the_restart_is_repeated_in_time():
    class Restarting(BenchBus):
        lost = False

        def send(self, message, timeout=None):
            if message.data[1:4] == bytes.fromhex("22 F1 81") and not self.lost:
                self.lost = True
            else:
                super().send(message)

    bus = Restarting()
    flash(job(application().code, timeout=11.0, connect_timeout=10.0), bus)
    assert bus.lost
    assert bus.version() == 1


def test_data_changed_on_the_way_fails_verification():
    def fault(message):
        message.data[3] ^= 1
        return True

    with pytest.raises(RunError, match="verifying at 0x08008000, the ECU reported failure"):
        flash(job(application().code), FaultyBus(fault))


def test_a_silent_ecu_is_reported():
    with pytest.raises(RunError, match="No ECU answered 0x700 on 0x7e8"):
        flash(job(application().code, request_id=0x700, connect_timeout=0.05), BenchBus())


class SwitchedOffBus(BenchBus):
    """Nobody acknowledges until the ECU is switched on, so the adapter's queue is full until then."""

    def __init__(self, off_for):
        super().__init__()
        self.on_at = time.monotonic() + off_for

    def send(self, message, timeout=None):
        if time.monotonic() < self.on_at:
            raise can.CanOperationError("No buffer space available")
        super().send(message)


def test_a_full_queue_does_not_cut_the_wait_for_an_ecu_short():
    image = application().code
    bus = SwitchedOffBus(0.6)
    flash(job(image, timeout=0.3, connect_timeout=60.0), bus)
    assert bus.version() == 1
    with pytest.raises(RunError, match=r"within 0\.05 s, and no node acknowledged"):
        flash(job(image, connect_timeout=0.05), SwitchedOffBus(1000.0))


class OtherEcu(can.BusABC):
    """Another maker's bootloader: it keeps the requests and agrees to all, on 29-bit identifiers."""

    def __init__(self, refusals=None):
        super().__init__(channel="other")
        self.refusals = refusals or {}  # by request, the codes to answer with first
        self._is_shutdown = True
        self.requests, self.inward, self.outward = [], [], []
        address = isotp.Address(isotp.AddressingMode.Normal_29bits, txid=0x18DAF110, rxid=0x18DA10F1)
        take = lambda _timeout: self.inward.pop() if self.inward else None  # noqa: E731
        self.layer = isotp.TransportLayerLogic(take, self.outward.append, address, params={"stmin": 1})

    def send(self, message, timeout=None):
        self.inward.append(isotp.CanMessage(message.arbitration_id, message.dlc, message.data, message.is_extended_id))
        self.layer.process()
        if request := self.layer.recv():
            self.requests.append(request.hex(" "))
            rest = {
                0x2E: request[1:3],
                0x27: request[1:2] + b"long seed" * (request[-1] == 0x11),
                0x31: request[1:4] + b"\x10",
                0x34: b"\x10\x0a",
            }
            codes = self.refusals.get(request.hex(" "))
            code = codes.pop(0) if codes else None
            if code:
                self.layer.send(bytes([0x7F, request[0], code]))
            if code in (None, 0x78) and request != b"\x28\x83\x01":
                self.layer.send(bytes([request[0] + 0x40]) + rest.get(request[0], request[1:2]))
            for _ in range(2):
                self.layer.process()

    def _recv_internal(self, timeout):
        frame = self.outward and self.outward.pop(0)
        return (can.Message(arbitration_id=frame.arbitration_id, data=frame.data) if frame else None), True


def test_a_profile_describes_another_makers_ecu(tmp_path):
    (tmp_path / "key.py").write_text("def key(seed):\n    return seed[:2]\n")
    (tmp_path / "ecu.toml").write_text(
        "request_id = 0x18DA10F1\nresponse_id = 0x18DAF110\nextended_ids = true\ntimeout = 60\n"
        "application_start = 0x10000\napplication_size = 0x1000\nwrite_unit = 4\naddress_bytes = 3\nsize_bytes = 2\n"
        'before_session = ["10 03", "85 02"]\nsecurity_level = 0x11\nkey_function = "key.py:key"\n'
        'before_erase = ["2E F15A 01"]\nerase_arguments = "address-size"\ncheck_routine = 0x0301\n'
        'check_arguments = "crc"\nfinal_routine = "none"\nroutine_success = "10"\nreset = 3\n'
    )
    (tmp_path / "a.hex").write_text(intel_hex(Segment(0x10001, b"123456789")))
    bus = OtherEcu()
    flash(prepare_flash(tmp_path / "a.hex", load_profile(tmp_path / "ecu.toml")), bus)
    assert [request for request in bus.requests if request != "3e 00"] == [
        *("10 03", "85 02", "10 02", "27 11", "27 12 6c 6f", "2e f1 5a 01", "31 01 ff 00 01 00 00 00 0c"),
        *("34 00 23 01 00 00 00 0c", "36 01 ff 31 32 33 34 35 36 37", "36 02 38 39 ff ff", "37"),
        "31 01 03 01 " + zlib.crc32(b"\xff123456789\xff\xff").to_bytes(4, "big").hex(" "),
        "11 03",
    ]


def flash_other(bus, **profile):
    ids = {"request_id": 0x18DA10F1, "response_id": 0x18DAF110, "extended_ids": True}
    given = {"security_level": 0x11, "routine_success": "10", "write_unit": 4, **profile}
    flash(job(Segment(START, b"1234"), checked=False, **ids, **given), bus)
    return bus.requests


def test_a_seed_that_is_held_back_after_a_restart_is_asked_for_again():
    assert flash_other(OtherEcu({"27 11": [0x37, 0x37]})).count("27 11") == 3
    with pytest.raises(RunError, match=r"\(0x37\). It has just started, or has had wrong keys"):
        flash_other(OtherEcu({"27 11": [0x37] * 99}), connect_timeout=0.1)


def test_a_makers_own_service_is_sent_as_written():
    requests = flash_other(OtherEcu({"ba 01": [0x78]}), before_session=["BA 01", "28 83 01"])
    assert requests[1:4] == ["ba 01", "28 83 01", "10 02"]
    with pytest.raises(RunError, match=r"sending BA 01, the ECU refused: SecurityAccessDenied \(0x33\)"):
        flash_other(OtherEcu({"ba 01": [0x33]}), before_erase=["BA 01"])
    for text in ("", "10", "50 02"):
        with pytest.raises(InputError, match="not a whole UDS request"):
            flash_other(OtherEcu(), before_session=[text])


def test_segments_are_filled_out_to_whole_units_and_joined_where_they_touch():
    segments = [Segment(1, b"a"), Segment(3, b"bc"), Segment(8, b"d"), Segment(17, b"e")]
    assert align(segments, 4) == [Segment(0, b"\xffa\xffbc\xff\xff\xffd\xff\xff\xff"), Segment(16, b"\xffe\xff\xff")]


GOOD = intel_hex(Segment(START, bytes(range(100))))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no data"),
        (":00000001FF\n", "holds no data"),
        ("\x7fELF", "neither Intel HEX nor S-records"),
        (GOOD.replace("0102", "0103", 1), "line 2 is damaged"),
        (GOOD.replace("0102", "01é", 1), "line 2 is damaged"),
        (GOOD[:-20], "line 5 is damaged"),
        ("\n".join(GOOD.splitlines()[:3]), "line 3 is not an end record"),
        ("\n".join(srec(Segment(START, bytes(100))).splitlines()[:2]), "line 2 is not an end record"),
        (GOOD + GOOD, "overlap"),
        (intel_hex(Segment(START - 4, bytes(8))), "application area is 0x08008000 to 0x08080000"),
    ],
    ids=range(10),
)
def test_a_bad_image_file_is_explained(tmp_path, text, message):
    (tmp_path / "a.hex").write_text(text)
    with pytest.raises(InputError, match=f"a.hex: .*{message}"):
        prepare_flash(tmp_path / "a.hex")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("request = 1", "Did you mean 'request_id'"),
        ("request_id = 0x800", "extended_ids = true"),
        ("security_level = 2", "asks for the seed, 1"),
        ('before_erase = ["2G"]', "before_erase.0: '2G' is not bytes"),
        ("erase_routine = 0x10000", "erase_routine"),
    ],
)
def test_a_bad_profile_is_explained(tmp_path, line, message):
    (tmp_path / "ecu.toml").write_text(line)
    with pytest.raises(InputError, match=f"ecu.toml: .*{message}"):
        load_profile(tmp_path / "ecu.toml")
