"""The firmware's two programs, bootloader and application, each linked with a board port."""

import dataclasses
from pathlib import Path

from yawline.firmware_bridge.toolchain.cross_compiler import Files, Program, link_program
from yawline.firmware_bridge.toolchain.image import seal
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, HEADER_BYTES, Board, Cpu
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check, read_table

SOURCES = Path(__file__).parents[1] / "firmware"
MAX_PORT_BYTES = 64_000_000


@dataclasses.dataclass(frozen=True)
class BoardPort:
    board: Board
    files: Files


def sources(folder: str) -> dict[str, bytes]:
    """One folder of the firmware's own C."""
    return {path.name: path.read_bytes() for path in sorted((SOURCES / folder).glob("*.[ch]"))}


def emulated_port() -> BoardPort:
    return BoardPort(EMULATED_BOARD, sources("board"))


def load_port(folder: Path) -> BoardPort:
    """A user's port: board.toml, and every .c and .h file in and below the folder."""
    settings = folder / "board.toml"
    if not settings.is_file():
        raise InputError(f"{folder}: no board.toml here. Start from the board-template folder that an export writes.")
    paths = [path for path in sorted(folder.rglob("*.[ch]")) if path.is_file()]
    if sum(path.stat().st_size for path in paths) > MAX_PORT_BYTES:
        raise InputError(f"{folder}: more than {MAX_PORT_BYTES / 1e6:g} MB of C. Keep only what the port needs in it.")
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return BoardPort(check(Board, read_table(settings), settings), files)


def link_bootloader(cpu: Cpu, port: BoardPort) -> Program:
    return _link(sources("bootloader"), cpu, port, port.board.flash_start, port.board.bootloader_size)


def link_application(files: Files, cpu: Cpu, port: BoardPort) -> Program:
    """An application from C that defines `run`. Its code is a whole image, header included."""
    board = port.board
    program = _link(files, cpu, port, board.application_start + HEADER_BYTES, board.application_size - HEADER_BYTES)
    return dataclasses.replace(program, code=seal(program.code, cpu))


def _link(own: Files, cpu: Cpu, port: BoardPort, start: int, size: int) -> Program:
    board = port.board
    # The port has a folder to itself, so its file names cannot collide with the firmware's.
    files = {
        **sources("common"),
        **sources("libc"),
        **own,
        "layout.h": _layout_header(board, cpu).encode(),
        **{f"port/{name}": content for name, content in port.files.items()},
    }
    memory = (
        f"MEMORY {{ CODE (rx) : ORIGIN = {start:#x}, LENGTH = {size:#x}\n"
        f"         RAM (rw) : ORIGIN = {board.ram_start:#x}, LENGTH = {board.ram_size:#x} }}\n"
        f"STACK_SIZE = {board.stack_size};\n"
    )
    return link_program(files, memory + (SOURCES / "common" / "program.ld").read_text(), cpu)


def _layout_header(board: Board, cpu: Cpu) -> str:
    values = {
        "APPLICATION_START": board.application_start,
        "APPLICATION_SIZE": board.application_size,
        "HEADER_BYTES": HEADER_BYTES,
        "REQUEST_ID": board.request_id,
        "RESPONSE_ID": board.response_id,
        "EXTENDED_IDS": board.extended_ids,
        "CPU_CODE": cpu.code,
    }
    return "".join(f"#define {name} {value:#x}u\n" for name, value in values.items())
