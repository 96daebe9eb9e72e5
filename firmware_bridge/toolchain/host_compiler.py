"""Compiling C for this computer, with the system's compiler or else ziglang."""

import contextlib
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from yawline.firmware_bridge.translator.library import INEXACT
from yawline.numerics.cache import cache_folder, drop_unused, load_entry, save_entry
from yawline.numerics.errors import InputError, RunError

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

# Every operation is rounded as written, and every inexact function is left to the maths library that numba calls.
EXACT_FLAGS = ("-std=c99", "-ffp-contract=off", "-fno-math-errno", *(f"-fno-builtin-{name}" for name in INEXACT))


def host_compiler() -> list[str]:
    if chosen := shlex.split(os.environ.get("CC", "")):
        if not shutil.which(chosen[0]):
            raise InputError(f"CC={chosen[0]}: no such program. Set CC to a C compiler, or unset it.")
        return chosen
    for name in ("cc", "gcc", "clang"):
        if found := shutil.which(name):
            return [found]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise InputError(
        "This needs a C compiler. Install gcc or clang, or in Yawline's source folder run: pip install '.[ecu]'"
    )


def write_files(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """Write them, and give the paths of those that are compiled."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    return [folder / name for name in files if name.endswith(".c")]


@contextlib.contextmanager
def shared_library(files: Mapping[str, str]) -> Iterator[Path]:
    """These sources, by name, as a library, cached by content. Without a writable cache it lasts for the block."""
    command = [*host_compiler(), *EXACT_FLAGS, "-O2", "-shared", "-fPIC"]
    identity = (command, Path(shutil.which(command[0]) or "").stat().st_mtime, platform.machine(), dict(files))
    cached = cache_folder() / f"c-{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}{LIBRARY_SUFFIX}"
    if load_entry(cached):
        yield cached
        return
    with tempfile.TemporaryDirectory(prefix="yawline-", ignore_cleanup_errors=True) as folder:
        built = Path(folder) / cached.name
        sources = [path.name for path in write_files(Path(folder), files)]
        done = subprocess.run([*command, *sources, "-o", built.name, "-lm"], cwd=folder, capture_output=True)
        if done.returncode:
            reason = done.stderr.decode(errors="replace")[:2000].strip()
            raise RunError(f"{command[0]} could not compile the controller. Set CC to another compiler.\n{reason}")
        save_entry(cached, built.read_bytes())
        drop_unused(cached.parent.glob(f"c-*{LIBRARY_SUFFIX}*"))
        yield cached if cached.is_file() else built
