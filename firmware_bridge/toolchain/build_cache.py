"""What takes seconds to build, stored by all that it was built from."""

import contextlib
import hashlib
import os
import time
from collections.abc import Callable

from yawline.numerics.cache import KEEP_SECONDS, cache_folder


def stored(identity: object, build: Callable[[], bytes]) -> bytes:
    """The result of `build`, which must follow from the repr of `identity`. Without a writable cache it runs again."""
    path = cache_folder() / "firmware" / hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    with contextlib.suppress(OSError):
        os.utime(path)
    with contextlib.suppress(OSError):
        return path.read_bytes()
    content = build()
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(content)
        partial.replace(path)
        for entry in path.parent.iterdir():
            if entry.stat().st_mtime < time.time() - KEEP_SECONDS:
                entry.unlink()
    return content
