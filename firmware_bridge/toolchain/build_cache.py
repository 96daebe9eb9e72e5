"""What takes seconds to build, stored by all that it was built from."""

import hashlib
from collections.abc import Callable

from yawline.numerics.cache import cache_folder, drop_unused, load_entry, save_entry


def stored(identity: object, build: Callable[[], bytes]) -> bytes:
    """The result of `build`, which must follow from the repr of `identity`. Without a writable cache it runs again."""
    path = cache_folder() / "firmware" / hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    if (content := load_entry(path)) is None:
        save_entry(path, content := build())
        drop_unused(path.parent.glob("*"))
    return content
