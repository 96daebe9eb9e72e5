"""Compiling C into libraries: for this computer with the system's compiler or else ziglang, which serves others too."""

import contextlib
import hashlib
import importlib.resources
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from yawline.firmware_bridge.translator.library import INEXACT
from yawline.numerics.cache import cache_folder, drop_unused, load_entry, save_entry
from yawline.numerics.errors import InputError, RunError

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

# Every operation is rounded as written, and every inexact function is left to the maths library that numba calls.
EXACT_FLAGS = ("-std=c99", "-ffp-contract=off", "-fno-math-errno", *(f"-fno-builtin-{name}" for name in INEXACT))


_OTHER_C_FUNCTIONS = "sqrt fabs floor ceil trunc fmod copysign log10 memcpy memmove memset strcmp strcpy strlen strncat"
ZIG_CC = [sys.executable, "-P", "-m", "ziglang", "cc"]


def has_zig() -> bool:
    return importlib.util.find_spec("ziglang") is not None


def zig_environment(folder: Path) -> dict[str, str]:
    """For a build in `folder`. zig's run-time libraries, which take it long to build, go in Yawline's cache."""
    kept, local = cache_folder() / "zig", folder / ".zig"
    with contextlib.suppress(OSError):
        kept.mkdir(parents=True, exist_ok=True)
    places = {
        "ZIG_LOCAL_CACHE_DIR": str(local),
        "ZIG_GLOBAL_CACHE_DIR": str(kept if os.access(kept, os.W_OK) else local),
    }
    return {**os.environ, **places}


def host_compiler() -> list[str]:
    named = os.environ.get("CC", "")
    # A Windows path has backslashes, and often spaces.
    if chosen := [named] if shutil.which(named) else shlex.split(named.replace(os.sep, "/")):
        if not shutil.which(chosen[0]):
            raise InputError(f"CC={chosen[0]}: no such program. Set CC to a C compiler, or unset it.")
        return chosen
    for name in ("cc", "gcc", "clang"):
        if found := shutil.which(name):
            return [found]
    if has_zig():
        return [*ZIG_CC, "-mcpu=baseline"]  # an FMU goes to other computers
    raise InputError("This needs a C compiler. Install gcc or clang, or Yawline with its ecu extra, which has one.")


def write_files(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """Write them, and give the paths of those that are compiled."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    return [folder / name for name in files if name.endswith(".c")]


@contextlib.contextmanager
def shared_library(files: Mapping[str, str], target: str | None = None, flags: Sequence[str] = ()) -> Iterator[Path]:
    """These sources, by name, as a library, cached by content. Without a writable cache it lasts for the block.

    `target` is zig's name for another system than this one.
    """
    compiler = [*ZIG_CC, "-target", target, "-s"] if target else host_compiler()
    suffix = LIBRARY_SUFFIX if target is None else ".dll" if "windows" in target else ".so"
    command = [*compiler, *EXACT_FLAGS, *flags, "-O2", "-shared", "-fPIC"]
    identity = (command, Path(shutil.which(command[0]) or "").stat().st_mtime, platform.machine(), dict(files))
    cached = cache_folder() / f"c-{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}{suffix}"
    if load_entry(cached):
        yield cached
        return
    with tempfile.TemporaryDirectory(prefix="yawline-", ignore_cleanup_errors=True) as folder:
        built = Path(folder) / cached.name
        sources = [path.name for path in write_files(Path(folder), files)]
        by_zig_for_windows = suffix == ".dll" and compiler[: len(ZIG_CC)] == ZIG_CC
        command += [*sources, "-o", built.name, *(_windows_runtime(Path(folder)) if by_zig_for_windows else ["-lm"])]
        done = subprocess.run(command, cwd=folder, env=zig_environment(Path(folder)), capture_output=True)
        if done.returncode:
            reason = done.stderr.decode(errors="replace")[:2000].strip()
            raise RunError(f"{command[0]} could not compile the controller. Set CC to another compiler.\n{reason}")
        save_entry(cached, built.read_bytes())
        drop_unused(cached.parent.glob(f"c-*{suffix}*"))
        yield cached if cached.is_file() else built


def _windows_runtime(folder: Path) -> list[str]:
    """Arguments that link to Windows' own C library. zig would first compile MinGW's, which takes a minute."""
    start = "int DllMainCRTStartup(void *library, unsigned reason, void *unused) { return 1; }\n"
    exports = "\n".join(["LIBRARY ucrtbase.dll", "EXPORTS", *INEXACT, *_OTHER_C_FUNCTIONS.split()])
    write_files(folder, {"ucrt.def": exports, "start.c": start})
    archive = [*ZIG_CC[:-1], "dlltool", "-m", "i386:x86-64", "-d", "ucrt.def", "-l", "ucrt.lib"]
    subprocess.run(archive, cwd=folder, capture_output=True, check=False)  # the link reports a failure
    headers = Path(str(importlib.resources.files("ziglang"))) / "lib/libc/include/any-windows-any"
    return ["-nostdlib", "-fno-stack-protector", "-isystem", str(headers), "start.c", "ucrt.lib"]
