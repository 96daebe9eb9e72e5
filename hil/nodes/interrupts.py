"""Ending a run in good order when the user or the system asks."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_SIGNALS = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"


@contextlib.contextmanager
def catching_interrupts() -> Iterator[Callable[[], bool]]:
    """Ctrl-C and its kin only set a flag, so that no file is left half written."""
    # Not an Event: a second signal can strike while the first one's handler holds its lock, and would wait for ever.
    caught: set[int] = set()
    names = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    with contextlib.ExitStack() as restore:
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            # nohup asks to outlive the terminal.
            if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, lambda n, _: caught.add(n)))
        yield lambda: bool(caught)
