"""A temporary folder that a stopped job does not leave behind."""

import contextlib
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from yawline.hil.recording.run_folder import writing_to
from yawline.numerics.errors import InputError


@contextlib.contextmanager
def scratch_near(folder: Path) -> Iterator[Path]:
    """On the same disk as `folder`, because the system's own may be in memory."""
    parent = next(place for place in (folder, *folder.absolute().parents) if place.is_dir())
    made: list[str] = []

    def remove_and_end(number: int, _frame: object) -> None:
        for name in made:
            shutil.rmtree(name, ignore_errors=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    with contextlib.ExitStack() as stack:
        names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            if signal.getsignal(number) == signal.SIG_DFL:  # which ends the process with no clean-up
                stack.callback(signal.signal, number, signal.signal(number, remove_and_end))
        try:
            made.append(stack.enter_context(tempfile.TemporaryDirectory(prefix=".replay-", dir=parent)))
        except OSError as error:
            raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from error
        with writing_to(folder):
            yield Path(made[0])
