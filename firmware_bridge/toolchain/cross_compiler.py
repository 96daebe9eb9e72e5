"""Compiling and linking C for Cortex-M with ziglang. Objects and programs are stored by their content."""

import dataclasses
import hashlib
import importlib.metadata
import io
import re
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from yawline.firmware_bridge.toolchain.build_cache import stored
from yawline.firmware_bridge.toolchain.host_compiler import ZIG_CC, zig_environment
from yawline.firmware_bridge.toolchain.image import ERASED, Segment
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.numerics.errors import InputError, require_extra

Files = Mapping[str, bytes]  # content by relative path

_INCLUDE = re.compile(rb'#include [<"]([\w./]+)')
_CPUS = {Cpu.M4F: "cortex_m4+vfp4d16sp", Cpu.M7: "cortex_m7+fp_armv8d16"}
# No fused multiply-add: the target must round as the host does.
_COMPILE = (
    "-std=gnu11 -O2 -g -fdebug-compilation-dir=. -ffp-contract=off -fno-math-errno -fomit-frame-pointer "
    "-ffunction-sections -fdata-sections -fno-unwind-tables -fno-asynchronous-unwind-tables -Wall -Wextra -I. -Iport"
)


@dataclasses.dataclass(frozen=True)
class Program:
    elf: bytes
    code: Segment  # all that goes into flash
    data_bytes: int  # RAM, without the stack
    functions: dict[int, str]  # by address


def link_program(files: Files, linker_script: str, cpu: Cpu) -> Program:
    """Build the .c files among `files`. The others are there to be included."""
    require_extra("ziglang", "ecu")
    sources = sorted(name for name in files if name.endswith(".c"))

    def compiled(name: str) -> bytes:
        return _zig_cc(cpu, [*_COMPILE.split(), "-c", name], _reached(name, files))

    objects = {f"{name}.o": compiled(name) for name in sources}
    arguments = ["-O2", "-g", "-Wl,-T,program.ld", "-Wl,--gc-sections", "-Wl,-z,max-page-size=8", *objects]
    return _read_elf(_zig_cc(cpu, arguments, {**objects, "program.ld": linker_script.encode()}))


def _reached(source: str, files: Files) -> Files:
    """The source with what it includes, so that no other file's change compiles it again."""
    if source.startswith("port/"):  # a maker's code may work out the names of its headers
        return {name: content for name, content in files.items() if name == source or name.endswith(".h")}
    reached, waiting = {}, [source]
    while waiting:
        if (name := waiting.pop()) in files and name not in reached:
            reached[name] = files[name]
            waiting += map(bytes.decode, _INCLUDE.findall(files[name]))
    return reached


def _zig_cc(cpu: Cpu, arguments: list[str], files: Files) -> bytes:
    arguments = ["-target", "thumb-freestanding-eabihf", f"-mcpu={_CPUS[cpu]}", *arguments, "-o", "built"]
    digests = sorted((name, hashlib.sha256(content).digest()) for name, content in files.items())
    return stored((importlib.metadata.version("ziglang"), arguments, digests), lambda: _run_zig(cpu, arguments, files))


def _run_zig(cpu: Cpu, arguments: list[str], files: Files) -> bytes:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        done = subprocess.run(
            [*ZIG_CC, *arguments],
            cwd=folder,
            env=zig_environment(folder),
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode:
            said = "\n".join(done.stderr.strip().splitlines()[:20])
            raise InputError(f"The firmware does not build for the {cpu.core_name}. Correct what this names:\n{said}")
        return (folder / "built").read_bytes()


def _read_elf(content: bytes) -> Program:
    elf = require_extra("elftools.elf.elffile", "ecu").ELFFile(io.BytesIO(content))
    loaded = sorted(Segment(part["p_paddr"], part.data()) for part in elf.iter_segments("PT_LOAD") if part["p_filesz"])
    code = b""
    for part in loaded:
        code = code.ljust(part.address - loaded[0].address, ERASED) + part.data
    in_ram = [section for section in elf.iter_sections() if section.name in (".noinit", ".data", ".bss")]
    symbols = elf.get_section_by_name(".symtab").iter_symbols()
    return Program(
        elf=content,
        code=Segment(loaded[0].address, code),
        data_bytes=sum(section["sh_size"] for section in in_ram),
        functions={s["st_value"] & ~1: s.name for s in symbols if s["st_info"]["type"] == "STT_FUNC"},
    )
