"""`make test-board`: the images of `--board nucleo-h743` on Renode's model of the chip, in simulated time."""

import contextlib
import subprocess
import sys
import uuid

import can
import numpy as np
import pytest

from tests.board.renode import Board
from tests.controller.xcp.cores import RESPONSE, daq_requests, lane_change, request_frame
from tests.firmware_bridge.export.closed_loop import drive
from yawline.dbc.frames import Frame
from yawline.dbc.link import Post, open_bus, pack_frame
from yawline.hil.export import write_firmware
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import xcp_of
from yawline.hil.traffic.ecu_account import EcuAccount
from yawline.hil.traffic.known import Catalogue
from yawline.numerics.record import dtype_of

RUN = resolve("lane-change-challenging")
PERIOD_US = 10_000
BRAKE_REQUEST = 0x100
APPLICATION, SPARE_RAM = 0x0810_0000, 0x2400_0000
TIM2 = 0x4000_0000
# The flasher is on the wall clock and the chip is not, so the flasher gets all the time that it could want.
PATIENT = "timeout = 600\nconnect_timeout = 600\n"


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    write_firmware(RUN, folder, board="nucleo-h743")
    (folder / "patient.toml").write_text((folder / "flash.toml").read_text() + PATIENT)
    return folder


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    with contextlib.closing(Board(tmp_path_factory.mktemp("renode"))) as board:
        yield board


@pytest.fixture
def running(board, firmware):
    board.probe(firmware / "bootloader.hex", firmware / "application.hex")
    start_application(board)
    return board


def start_application(board):
    """Switch on, and stop half a period before the controller's first tick."""
    board.power_cycle()
    resets, limit_us = board.resets, board.now_us + 500_000
    while board.resets == resets or not board.read(TIM2 + 0x24):
        assert board.run(1000) == []
        assert board.now_us < limit_us, "the application did not start"
    board.run(PERIOD_US // 2 - board.read(TIM2 + 0x24))


def lockstep(board, log=None):
    def tick(inbox, outbox):
        sent = board.run(PERIOD_US, Post(inbox).take())
        for bus, message in sent:
            Post(outbox).add(message, bus)
        if log:
            log([message for _, message in sent])

    return tick


def ask(board, request):
    data = bytes.fromhex(request)
    message = can.Message(arbitration_id=0x7E0, data=bytes([len(data)]) + data, is_extended_id=False)
    answer = [m.data for _, m in board.run(2000, [(0, message)]) if m.arbitration_id == 0x7E8][-1]
    return answer[1 : 1 + answer[0]].hex(" ").upper()


def flash(board, firmware, cut_after=None):
    """`yawline flash`, over a local bus. The chip's time moves only when a frame comes, or an answer is due."""
    name = f"yawline:{uuid.uuid4().hex}"
    arguments = ["flash", firmware / "application.hex", "--bus", name, "--profile", firmware / "patient.toml"]
    command, frames, limit_us = [sys.executable, "-m", "yawline.tools", *arguments], 0, board.now_us + 60_000_000
    with open_bus(name) as bus, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as flasher:
        try:
            due, in_block = False, 0
            while flasher.poll() is None and frames < (cut_after or 1e9):
                arrived = [message] if (message := bus.recv(0.0 if due else 0.1)) else []
                while arrived and len(arrived) < 8 and (message := bus.recv(0.0)):
                    arrived.append(message)
                if arrived or due:
                    frames += len(arrived)
                    # A request that met the chip in mid-reset would be lost, and the patient flasher would wait.
                    resets = any(message.data[:2] == b"\x02\x11" for message in arrived)
                    span_us = 200_000 if resets else 1000 if due else 100
                    sent = [m for _, m in board.run(span_us, [(0, message) for message in arrived])]
                    for message in sent:
                        bus.send(message)
                    for message in arrived:
                        in_block, due = progress_of(message, in_block)
                    due = due and not any(m.arbitration_id == 0x7E8 and m.data[1:4:2] != b"\x7f\x78" for m in sent)
                    assert board.now_us < limit_us
        finally:
            flasher.kill()
        return flasher.stdout.read()


def progress_of(message, left):
    """The bytes that ISO-TP's message still lacks, and whether the ECU now owes a frame."""
    kind, number = divmod(message.data[0], 16)
    if kind == 1:
        return number * 256 + message.data[1] - 6, True
    return (left - 7, left <= 7 or number % 8 == 0) if kind == 2 else (0, True)


def test_a_blank_chip_is_flashed_after_a_flash_that_was_cut_off_and_holds_the_offline_sideslip(board, firmware):
    board.probe(firmware / "bootloader.hex")
    assert board.run(200_000) == []
    assert flash(board, firmware, cut_after=1500) == ""
    assert board.read(APPLICATION) == int.from_bytes(b"YAWL", "little")
    board.power_cycle()
    assert board.run(200_000) == []
    assert "The ECU is running them" in flash(board, firmware)
    start_application(board)
    difference = np.degrees(np.abs(drive(RUN, lockstep(board)) - simulate(RUN)["beta"]).max())
    print(f"\nSideslip differs from the offline run by {difference:.2g} deg at most.")
    assert difference < 0.01
    assert ask(board, "10 02") == "7F 10 22"
    assert ask(board, "22 FD00") == "62 FD 00 00 00 00 00"


class BrakingError(Exception):
    pass


def brake_requests(messages):
    return [int.from_bytes(m.data, "little") >> 12 for m in messages if m.arbitration_id == BRAKE_REQUEST]


def test_a_hung_tick_is_reset_by_the_watchdog_and_the_requests_stop(running):
    def until_braking(messages):
        if any(brake_requests(messages)):
            raise BrakingError

    with pytest.raises(BrakingError):
        drive(RUN, lockstep(running, until_braking))
    running.order(f"sysbus WriteWord {SPARE_RAM} 0xE7FE")  # a branch to itself
    running.order(f"cpu PC {SPARE_RAM}")
    resets = running.resets
    assert (running.run(90_000), running.resets) == ([], resets)
    assert (running.run(20_000), running.resets) == ([], resets + 1)
    afterwards = brake_requests(message for _, message in running.run(200_000))
    assert len(afterwards) > 5
    assert not any(afterwards)


def test_the_ecu_reports_its_own_tick(running):
    """Renode's counter follows its own rate of instructions, so only the order of magnitude means anything."""
    account, log = EcuAccount(Catalogue()), []
    drive(RUN.model_copy(update={"duration": 0.5}), lockstep(running, log.extend))
    frames = np.frombuffer(b"".join(pack_frame(message, 0) for message in log), dtype_of(Frame))
    account.add(np.zeros(len(frames)), frames)
    figures = account.figures()
    assert 10 < figures["exec_us"]["p50"] <= figures["worst_tick_us"] < 1000
    assert figures["skipped"] == figures["dropped"] == 0


def test_xcp_is_let_through_and_its_twenty_packets_fit_the_queue(board, tmp_path):
    run = lane_change()
    write_firmware(run, tmp_path, board="nucleo-h743")
    board.probe(tmp_path / "bootloader.hex", tmp_path / "application.hex")
    start_application(board)
    names = [measurement.name for measurement in xcp_of(run).measurements[:20]]
    for request in daq_requests(xcp_of(run), names):
        sent = board.run(PERIOD_US, [(0, request_frame(request))])
        packets = [message.data[0] for _, message in sent if message.arbitration_id == RESPONSE]
        assert packets[0] == 0xFF
    assert packets[1:] == list(range(20))


def test_other_traffic_is_filtered_out_and_an_overflow_is_counted(running):
    def flood(can_id):
        running.run(1000, [(0, can.Message(arbitration_id=can_id, data=bytes(8), is_extended_id=False))] * 60)
        return int(ask(running, "22 FD00").replace(" ", "")[6:], 16)

    assert flood(0x555) == 0
    assert flood(0x110) > 0


def test_the_registers_give_the_clocks_and_the_bit_rate_that_board_toml_states(running):
    """Renode ignores these settings, so they are decoded here by the fields of ST's stm32h743xx.h."""
    # Nor does it keep them all, so each word that is written to these two is copied to spare RAM.
    rcc, fdcan = SPARE_RAM, SPARE_RAM + 0x400
    for name, copy in (("rcc", rcc), ("fdcan1", fdcan)):
        running.order(f'sysbus SetHookBeforePeripheralWrite {name} "sysbus.WriteDoubleWord({copy} + offset, value)"')
    start_application(running)

    def field(address, position, width):
        return running.read(address) >> position & (1 << width) - 1

    reference = 8e6 / field(rcc + 0x28, 4, 6)
    vco = reference * (field(rcc + 0x30, 0, 9) + 1)
    core, can_clock = (vco / (field(rcc + 0x30, position, 7) + 1) for position in (9, 16))
    assert (reference, vco, core, can_clock) == (4e6, 800e6, 400e6, 80e6)
    prescaler, first, second = (field(fdcan + 0x1C, *place) + 1 for place in ((16, 9), (8, 8), (0, 7)))
    assert can_clock / prescaler / (1 + first + second) == 500_000
    assert (1 + first) / (1 + first + second) == 0.875
    before = running.read(TIM2 + 0x24)
    running.run(50_000)
    assert running.read(TIM2 + 0x24) - before == pytest.approx(50_000, abs=2)
