"""The controller as firmware: images for a board, and an emulated ECU that runs one."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from yawline.controller.tick import Calibration, controller_tick
from yawline.controller.xcp.catalogue import Catalogue
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import Signal
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.export.c_files import controller_sources
from yawline.firmware_bridge.export.c_sources import Tick
from yawline.firmware_bridge.export.firmware_report import FirmwareReport, measure_ticks
from yawline.firmware_bridge.export.firmware_wiring import Wiring, unstated, wired, within_queue
from yawline.firmware_bridge.export.xcp_files import A2L, a2l_text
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
    locate_port,
    sources,
)
from yawline.firmware_bridge.toolchain.target import Board, Cpu, DiagnosticIds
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
    wiring: Wiring | None = None,
) -> FirmwareReport:
    """Write the images into `out`, over any files of the same names. `board` is a port's folder or name.

    `inboxes` are recorded inputs, one a tick. The emulator runs them to find the instructions and the stack.
    """
    folder = locate_port(board) if board else None
    port = load_port(folder) if folder else emulated_port()
    cpu = port.board.cpu or cpu
    wiring = within_queue(wiring or Wiring(), port, calibration.bus)
    bootloader = link_bootloader(cpu, wired(port, calibration.bus, wiring))
    application = link_controller(calibration, cpu, tick, port, wiring)
    emulated = link_controller(calibration, cpu, tick, wiring=Wiring(xcp=wiring.xcp)) if board else application
    ticks = measure_ticks(emulated, cpu, inboxes)
    needed = ticks.stack_bytes + STACK_MARGIN
    if board and port.board.stack_size < needed:
        raise InputError(f"{port.place}: stack_size: this controller needs {needed} bytes. Raise it.")
    report = FirmwareReport(
        cpu=cpu,
        period=float(calibration.step),
        flash_bytes=len(application.code.data),
        bootloader_bytes=len(bootloader.code.data),
        ram_bytes=application.data_bytes + port.board.stack_size,
        reserved_stack_bytes=port.board.stack_size,
        measured=ticks,
        warnings=unstated(port),
    )
    profile_keys = [*DiagnosticIds.model_fields, "application_start", "application_size"]
    texts = {
        "application.hex": intel_hex(application.code),
        "bootloader.hex": intel_hex(bootloader.code),
        "flash.toml": _settings_text(FlashProfile, port.board, profile_keys),
        "report.json": json.dumps({"format": FORMAT, **dataclasses.asdict(report)}, indent=2) + "\n",
    }
    write_files(out, texts | ({A2L: a2l_text(wiring.xcp)} if wiring.xcp else {}))
    (out / "application.elf").write_bytes(application.elf)
    (out / "bootloader.elf").write_bytes(bootloader.elf)
    if folder is None or folder != board:
        write_files(out / "board-template", _board_template(port, folder))
    return report


def boot_controller(
    calibration: Calibration, cpu: Cpu, tick: Tick = controller_tick, xcp: Catalogue | None = None
) -> Ecu:
    """An emulated ECU that has just started this controller."""
    ecu = Ecu(cpu)
    ecu.install(link_controller(calibration, cpu, tick, wiring=Wiring(xcp=xcp)).code)
    return ecu


def link_controller(
    calibration: Calibration,
    cpu: Cpu,
    tick: Tick = controller_tick,
    port: BoardPort | None = None,
    wiring: Wiring | None = None,
) -> Program:
    wiring = wiring or Wiring()
    port = wired(port or emulated_port(), calibration.bus, wiring)
    precision: Precision = "float32" if cpu is Cpu.M4F else "float64"
    texts = controller_sources(calibration, precision, tick, wiring.xcp)
    for name in ("yawline", "yawline_calibration"):  # controller.c includes them
        texts[f"{name}.inc"] = texts.pop(f"{name}.c")
    defined: dict[str, int] = {"SPEED_SIGNAL": Signal.VX, "WHEEL_SPEED_SIGNAL": Signal.WHEEL_SPEED_FL}
    if wiring.timing_id and port.board.cpu_clock:
        defined["TIMING_ID"], defined["TIMING_EXTENDED"] = wiring.timing_id
    texts["wiring.h"] = "".join(f"#define YAWLINE_{name} {value:d}\n" for name, value in defined.items())
    files = sources("application") | sources("libm") | {name: text.encode() for name, text in texts.items()}
    return link_application(files, cpu, port)


def _settings_text(model: type[Settings], board: Board, keys: Iterable[str]) -> str:
    lines = [f"format = {FORMAT}"]
    for key in keys:
        if (value := getattr(board, key)) is not None:
            lines.append(f"{f'{key} = {_toml(value, key)}':<31} # {model.model_fields[key].description}")
    return "\n".join(lines) + "\n"


def _toml(value: object, key: str) -> str:
    """Addresses and identifiers are read in hexadecimal, which tomli_w does not write."""
    if isinstance(value, list):
        return f"[{', '.join(_toml(entry, key) for entry in value)}]"
    if isinstance(value, Settings):
        return f"{{ {', '.join(f'{name} = {_toml(entry, name)}' for name, entry in value)} }}"
    return f"0x{value:X}" if key.endswith(("_id", "start", "size")) else json.dumps(value)


def _board_template(port: BoardPort, folder: Path | None) -> dict[str, str]:
    files = {"board.h": sources("common")["board.h"], **port.files}
    if folder:
        settings = (folder / "board.toml").read_text(encoding="utf-8")
    else:
        settings = _settings_text(Board, port.board, Board.model_fields)
    return {"board.toml": settings} | {name: content.decode() for name, content in files.items()}
