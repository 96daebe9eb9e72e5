"""The store of compiled kernels.

numba's own cache misses edits in another file. Here an entry is named by the content of the kernel's module and of
every Yawline module that it imports, so a stale entry cannot be found. Entries are written whole and never changed,
so processes share the folder without locks.

An entry is numba's own compile result, which is no stable interface. So only the numba that this was tested with gets
the store, and with any other each process compiles its kernels.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numba
import platformdirs

from yawline.numerics.text import write_whole

TESTED_NUMBA = "0.68"
STORES_KERNELS = numba.__version__.startswith(f"{TESTED_NUMBA}.")
ANNOUNCEMENT = "Compiling kernels. This takes up to a minute, " + (
    "and only after an install or an edit."
    if STORES_KERNELS
    else f"at every start with numba {numba.__version__}. To keep them: pip install 'numba=={TESTED_NUMBA}.*'"
)
KEEP_SECONDS = 30 * 86400
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen) / "yawline" if chosen else platformdirs.user_cache_path("yawline")


@functools.cache
def source_digest(module: str) -> str:
    """A digest of a module's source and of all the Yawline source that it imports."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and name in sys.modules:
            sources[name], imported = _read_module(name)
            waiting += imported
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()


@functools.cache
def _read_module(name: str) -> tuple[str, list[str]]:
    file = getattr(sys.modules[name], "__file__", None)
    if file is None or not Path(file).is_file():
        # Code typed at a prompt has no source to compare, so it never matches a stored entry.
        return os.urandom(16).hex(), []
    source = Path(file).read_bytes()
    imported = []
    for package, names in imports_in(source.decode(errors="replace")):
        if package.startswith("yawline"):
            imported += [package, *(f"{package}.{word}" for word in names)]
    return hashlib.sha256(source).hexdigest(), imported


def imports_in(source: str) -> list[tuple[str, list[str]]]:
    """The module and the names of each `from ... import` at the top level. Parsing would slow every start."""
    return [(module, re.findall(r"\w+", names)) for module, names in _IMPORT.findall(source)]


@functools.cache
def announce_compiling() -> None:
    """Tell the user about the wait, once a process, and drop entries that nothing has used for a month."""
    print(ANNOUNCEMENT, file=sys.stderr)
    drop_unused(cache_folder().glob("*.kernel*"))


def drop_unused(entries: Iterable[Path]) -> None:
    with contextlib.suppress(OSError):
        for entry in entries:
            if entry.stat().st_atime < time.time() - KEEP_SECONDS:
                entry.unlink()


def load_entry(path: Path) -> bytes | None:
    """An entry's content. This counts as a use."""
    with contextlib.suppress(OSError):
        os.utime(path, (time.time(), path.stat().st_mtime))
    with contextlib.suppress(OSError):
        return path.read_bytes()
    return None


def save_entry(path: Path, content: bytes) -> None:
    """Without a writable cache everything still runs, after building again."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_whole(path, [content])


class KernelCache:
    """What a numba dispatcher asks of its `_cache`."""

    def __init__(self, name: str, key: Callable[[], str], compiler: Any) -> None:
        self._name, self._key, self._compiler = name, key, compiler

    def holds(self, signature: Any, codegen: Any) -> bool:
        return self._path(signature, codegen).is_file()

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.runtime import rtsys

        rtsys.initialize(context)  # all that stored code needs; context.refresh() takes 0.4 s
        try:
            stored = pickle.loads(load_entry(self._path(signature, context.codegen())) or b"")
        except (EOFError, pickle.UnpicklingError):
            announce_compiling()
            return None
        return self._compiler.unpack(context, stored)

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if not result.library.has_dynamic_globals:  # those are addresses of this process
            save_entry(self._path(signature, result.codegen), dumps(self._compiler.pack(result)))

    def _path(self, signature: Any, codegen: Any) -> Path:
        options = (numba.config.BOUNDSCHECK, numba.config.OPT)
        arguments = [str(kind) for kind in signature]
        identity = (self._key(), arguments, codegen.magic_tuple(), numba.__version__, sys.version, options)
        return cache_folder() / f"{self._name}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}.kernel"
