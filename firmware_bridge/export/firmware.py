"""The controller as firmware: images for a board, and an emulated ECU that runs one."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from yawline.controller.tick import Calibration, controller_tick
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import Signal
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.export.c_sources import Tick, calibration_source, public_header, tick_sources
from yawline.firmware_bridge.export.firmware_report import FirmwareReport, measure_ticks
from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.firmware_bridge.toolchain.cross_compiler import Program
from yawline.firmware_bridge.toolchain.host_compiler import write_files
from yawline.firmware_bridge.toolchain.image import intel_hex
from yawline.firmware_bridge.toolchain.programs import (
    BoardPort,
    emulated_port,
    link_application,
    link_bootloader,
    load_port,
    sources,
)
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, Board, Cpu, DiagnosticIds
from yawline.firmware_bridge.translator.spelling import Precision
from yawline.numerics.errors import InputError
from yawline.numerics.settings import FORMAT, Settings

STACK_MARGIN = 512  # bytes, for the board's interrupts and for paths that the recorded ticks did not take


def build_firmware(
    calibration: Calibration,
    cpu: Cpu,
    out: Path,
    inboxes: Sequence[Mailbox],
    board: Path | None = None,
    tick: Tick = controller_tick,
) -> FirmwareReport:
    """Write the images into `out`, over any files of the same names. `board` is the folder of a board port.

    `inboxes` are recorded inputs, one a tick. The emulator runs them to find the instructions and the stack.
    """
    port = load_port(board) if board else emulated_port()
    application = link_controller(calibration, cpu, tick, port)
    bootloader = link_bootloader(cpu, port)
    ticks = measure_ticks(link_controller(calibration, cpu, tick) if board else application, cpu, inboxes)
    needed = ticks.stack_bytes + STACK_MARGIN
    if board and port.board.stack_size < needed:
        raise InputError(f"{board / 'board.toml'}: stack_size: this controller needs {needed} bytes. Raise it.")
    report = FirmwareReport(
        cpu=cpu,
        period=float(calibration.step),
        flash_bytes=len(application.code.data),
        bootloader_bytes=len(bootloader.code.data),
        ram_bytes=application.data_bytes + port.board.stack_size,
        reserved_stack_bytes=port.board.stack_size,
        measured=ticks,
    )
    profile_keys = [*DiagnosticIds.model_fields, "application_start", "application_size"]
    texts = {
        "application.hex": intel_hex(application.code),
        "bootloader.hex": intel_hex(bootloader.code),
        "flash.toml": _settings_text(FlashProfile, port.board, profile_keys),
        "report.json": json.dumps({"format": FORMAT, **dataclasses.asdict(report)}, indent=2) + "\n",
    }
    write_files(out, texts)
    (out / "application.elf").write_bytes(application.elf)
    (out / "bootloader.elf").write_bytes(bootloader.elf)
    if not board:
        write_files(out / "board-template", _board_template())
    return report


def boot_controller(calibration: Calibration, cpu: Cpu, tick: Tick = controller_tick) -> Ecu:
    """An emulated ECU that has just started this controller."""
    ecu = Ecu(cpu)
    ecu.install(link_controller(calibration, cpu, tick).code)
    return ecu


def link_controller(
    calibration: Calibration, cpu: Cpu, tick: Tick = controller_tick, port: BoardPort | None = None
) -> Program:
    port = port or emulated_port()
    _check_identifiers(calibration, port.board)
    precision: Precision = "float32" if cpu is Cpu.M4F else "float64"
    texts = public_header(calibration.step) | tick_sources(tick, precision, interface=True)
    texts |= calibration_source(tick, calibration, precision)
    for name in ("yawline", "yawline_calibration"):  # controller.c includes them
        texts[f"{name}.inc"] = texts.pop(f"{name}.c")
    texts["wiring.h"] = (
        f"#define YAWLINE_SPEED_SIGNAL {Signal.VX:d}\n#define YAWLINE_WHEEL_SPEED_SIGNAL {Signal.WHEEL_SPEED_FL:d}\n"
    )
    files = sources("application") | sources("libm") | {name: text.encode() for name, text in texts.items()}
    return link_application(files, cpu, port)


def _check_identifiers(calibration: Calibration, board: Board) -> None:
    for message in calibration.bus.messages[: calibration.bus.message_count]:
        shared = message.can_id in (board.request_id, board.response_id) and message.extended == board.extended_ids
        if shared and message.bus == 0:
            raise InputError(
                f"The DBC's message {message.can_id:#x} has one of the ECU's diagnostic identifiers. "
                "Move the message, or set request_id and response_id in the board port's board.toml."
            )


def _settings_text(model: type[Settings], board: Board, keys: Iterable[str]) -> str:
    """Addresses and identifiers are read in hexadecimal, which tomli_w does not write."""
    lines = [f"format = {FORMAT}"]
    for key in keys:
        value = getattr(board, key)
        text = str(value).lower() if isinstance(value, bool) else f"0x{value:X}"
        lines.append(f"{f'{key} = {text}':<32}# {model.model_fields[key].description}")
    return "\n".join(lines) + "\n"


def _board_template() -> dict[str, str]:
    port = sources("board") | {"board.h": sources("common")["board.h"]}
    settings = _settings_text(Board, EMULATED_BOARD, Board.model_fields)
    return {"board.toml": settings} | {name: content.decode() for name, content in port.items()}
