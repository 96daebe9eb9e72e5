"""The firmware's two programs, bootloader and application, each linked with a board port."""

import dataclasses
from pathlib import Path

from yawline.firmware_bridge.toolchain.can_setup import CanSetup, can_header
from yawline.firmware_bridge.toolchain.cross_compiler import Files, Program, link_program
from yawline.firmware_bridge.toolchain.image import Segment, seal
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, HEADER_BYTES, Board, Cpu, Reserved
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check, read_table

SOURCES = Path(__file__).parents[1] / "firmware"
MAX_PORT_BYTES = 64_000_000
NXP_SECURITY = Reserved(start=0x400, size=0x10, name="the flash security bytes of NXP's Kinetis and S32K1")
_FSEC = 0x40C


@dataclasses.dataclass(frozen=True)
class BoardPort:
    board: Board
    files: Files
    place: str = "the emulated board"  # what messages call its board.toml
    can: CanSetup = dataclasses.field(default_factory=CanSetup)


def sources(folder: str) -> dict[str, bytes]:
    """One folder of the firmware's own C."""
    return {path.name: path.read_bytes() for path in sorted((SOURCES / folder).glob("*.[ch]"))}


def emulated_port() -> BoardPort:
    return BoardPort(EMULATED_BOARD, sources("boards/emulated"))


def built_in_boards() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(SOURCES.glob("boards/*/board.toml"))}


def locate_port(name: Path) -> Path:
    """A user's folder, or else the built-in port of that name."""
    folder = name if (name / "board.toml").is_file() else built_in_boards().get(str(name))
    if folder is None:
        raise InputError(
            f"{name}: no board.toml here. Start from the board-template folder that an export writes, "
            f"or name a built-in board: {', '.join(built_in_boards())}."
        )
    return folder


def load_port(folder: Path) -> BoardPort:
    """board.toml, and every .c and .h file in and below the folder."""
    settings = folder / "board.toml"
    paths = [path for path in sorted(folder.rglob("*.[ch]")) if path.is_file()]
    if sum(path.stat().st_size for path in paths) > MAX_PORT_BYTES:
        raise InputError(f"{folder}: more than {MAX_PORT_BYTES / 1e6:g} MB of C. Keep only what the port needs in it.")
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return BoardPort(check(Board, read_table(settings), settings), files, str(settings))


def link_bootloader(cpu: Cpu, port: BoardPort) -> Program:
    port = dataclasses.replace(port, can=dataclasses.replace(port.can, buses=1, filters=()))
    program = _link(sources("bootloader"), cpu, port, port.board.flash_start, port.board.bootloader_size)
    _check_placement(program.code, port)
    return program


def link_application(files: Files, cpu: Cpu, port: BoardPort) -> Program:
    """An application from C that defines `run`. Its code is a whole image, header included."""
    board = port.board
    program = _link(files, cpu, port, board.application_start + HEADER_BYTES, board.application_size - HEADER_BYTES)
    return dataclasses.replace(program, code=seal(program.code, cpu))


def _check_placement(code: Segment, port: BoardPort) -> None:
    """The board's own check has kept reserved ranges out of the application area. This one is for the bootloader."""
    security_end = NXP_SECURITY.start + NXP_SECURITY.size
    # program.ld keeps the security bytes free of code in a program that starts at 0.
    pieces = [(0, NXP_SECURITY.start), (security_end, code.end)] if code.address == 0 else [(code.address, code.end)]
    for reserved in (*port.board.reserved, NXP_SECURITY):
        if any(reserved.overlaps(start, end - start) for start, end in pieces):
            raise InputError(
                f"{port.place}: the bootloader, {code.address:#x} to {code.end - 1:#x}, would lie in {reserved}. "
                "Change flash_start, or correct that range."
            )
    if code.address == 0:
        fsec = code.data[_FSEC]
        secured, no_mass_erase = fsec & 3 != 2, fsec >> 4 & 3 == 2
        if secured and no_mass_erase:
            raise InputError(
                f"{port.place}: the port's flash configuration sets FSEC to {fsec:#04x}: secured, with mass erase "
                "disabled. That locks an NXP part for good. Set it to 0xFE, or leave that section out."
            )


def _link(own: Files, cpu: Cpu, port: BoardPort, start: int, size: int) -> Program:
    board = port.board
    # The port has a folder to itself, so its file names cannot collide with the firmware's.
    files = {
        **sources("common"),
        **sources("libc"),
        **own,
        "layout.h": _layout_header(board, cpu).encode(),
        "can_setup.h": can_header(board, port.can).encode(),
        **{f"port/{name}": content for name, content in port.files.items()},
    }
    memory = (
        f"MEMORY {{ CODE (rx) : ORIGIN = {start:#x}, LENGTH = {size:#x}\n"
        f"         RAM (rw) : ORIGIN = {board.ram_start:#x}, LENGTH = {board.ram_size:#x} }}\n"
        f"STACK_SIZE = {board.stack_size};\n"
    )
    return link_program(files, memory + (SOURCES / "common" / "program.ld").read_text("utf-8"), cpu)


def _layout_header(board: Board, cpu: Cpu) -> str:
    values = {
        "APPLICATION_START": board.application_start,
        "APPLICATION_SIZE": board.application_size,
        "HEADER_BYTES": HEADER_BYTES,
        "REQUEST_ID": board.request_id,
        "RESPONSE_ID": board.response_id,
        "FUNCTIONAL_ID": board.broadcast_id,
        "RECEIVE_QUEUE": board.receive_queue or 8,
        "CPU_CLOCK": board.cpu_clock or 0,
        "EXTENDED_IDS": board.extended_ids,
        "CPU_CODE": cpu.code,
    }
    return "".join(f"#define {name} {value:#x}u\n" for name, value in values.items())
