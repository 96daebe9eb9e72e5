"""The whole controller as firmware, on the emulated ECU."""

import json

import numpy as np
import pytest
from hypothesis import given, settings

from tests.firmware_bridge.ecu_bench import BenchBus
from tests.firmware_bridge.export.closed_loop import drive
from tests.firmware_bridge.export.frame_sequences import SEQUENCES, car_bus, inboxes_of
from yawline.dbc.codec import Port, receive
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import Signal
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.export.firmware import boot_controller, link_controller
from yawline.firmware_bridge.export.firmware_report import measure_ticks
from yawline.firmware_bridge.flash_profile import load_profile
from yawline.firmware_bridge.flashing import flash, prepare_flash
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.hil.export import record_inboxes, write_firmware
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of


@pytest.fixture(scope="module")
def run():
    return resolve("lane-change-challenging")


@pytest.fixture(scope="module")
def exported(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    write_firmware(run, str(folder), "m4f")
    return folder


def sideslip_difference_deg(run, ecu):
    return np.degrees(np.abs(drive(run, ecu.tick) - simulate(run)["beta"]).max())


def test_pi_and_ekf_fit_the_m4f_budgets(exported):
    report = json.loads((exported / "report.json").read_text())
    assert 5_000 < report["measured"]["worst_instructions"] < 25_000, report["measured"]
    assert report["flash_bytes"] + report["bootloader_bytes"] < 192_000
    assert report["ram_bytes"] < 32_000
    assert 0 < report["measured"]["stack_bytes"] < report["reserved_stack_bytes"]


def test_the_mpc_fits_its_budget_on_ice():
    run = resolve("lane-change-challenging", overrides={"controller.law": "mpc", "road.mu": 0.2})
    costs = measure_ticks(link_controller(calibration_of(run), Cpu.M4F), Cpu.M4F, record_inboxes(run))
    assert 20_000 < costs.worst_instructions < 500_000


def test_the_m7_holds_the_offline_sideslip(run):
    assert sideslip_difference_deg(run, boot_controller(calibration_of(run), Cpu.M7)) < 0.01


def test_a_blank_m4f_is_flashed_reset_and_driven_and_is_not_flashed_while_moving(run, exported, tmp_path):
    job = prepare_flash(exported / "application.hex", load_profile(exported / "flash.toml"))
    bus = BenchBus(Ecu(Cpu.M4F, tmp_path / "ecu.flash"))
    assert not bus.ecu.in_application
    flash(job, bus)
    bus.ecu.power_cycle()
    assert sideslip_difference_deg(run, bus.ecu) < 0.05
    assert bus.ask("10 02") == "7F 10 22"
    assert bus.ask("28 03 01") == "7F 28 22"
    bus.wait(1.0)
    assert bus.ask("28 03 01") == "68 03"
    bus.heard.clear()
    bus.wait(4.9)
    assert not bus.heard
    bus.wait(0.2)
    assert bus.heard
    assert bus.ask("10 02").startswith("50 02")


def test_any_frames_leave_the_m4f_running_within_its_limits(run):
    calibration, table = calibration_of(run), car_bus(run)
    ecu, outbox = boot_controller(calibration, Cpu.M4F), Mailbox()

    @settings(max_examples=8)
    @given(SEQUENCES)
    def check(sequence):
        ecu.power_cycle()
        port = Port()
        inboxes, brakes = inboxes_of(run, table, sequence), []
        for inbox in inboxes:
            ecu.tick(inbox, outbox)
            receive(table, port, outbox, run.controller.step)
            brakes.append(port.value[Signal.BRAKE_REQUEST_FL : Signal.BRAKE_REQUEST_RR + 1].copy())
        assert port.age[Signal.BRAKE_REQUEST_FL] == 0.0
        assert np.all(np.array(brakes) <= calibration.car.brake_max + 1.0)

    check()


def test_the_board_template_builds_as_a_port(run, exported, tmp_path):
    write_firmware(run, tmp_path / "port", board=exported / "board-template")
    assert (tmp_path / "port/application.hex").read_text() == (exported / "application.hex").read_text()
