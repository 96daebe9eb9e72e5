"""Ending a run in good order when the user or the system asks."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_SIGNALS = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"


@contextlib.contextmanager
def catching_interrupts() -> Iterator[Callable[[], bool]]:
    """Ctrl-C and its kin only set a flag, so that no file is left half written."""
    caught = threading.Event()
    names = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    with contextlib.ExitStack() as restore:
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            # nohup asks to outlive the terminal.
            if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, lambda *_: caught.set()))
        yield caught.is_set
