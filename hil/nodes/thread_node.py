"""Nodes as threads, for python-can's virtual bus, which reaches no other process."""

import contextlib
import gc
import pickle
import pkgutil
import queue
import sys
import threading
import time
from collections.abc import Iterator

from yawline.hil.nodes.child_process import STOP_SECONDS, Child, Parent
from yawline.numerics.errors import InputError, RunError

SWITCH_SECONDS = 100e-6
_MOST_WAITING = 256  # messages


class ThreadChild(Child):
    def _start(self, work: str) -> None:
        self._parent = _ThreadParent(self)
        self._thread = threading.Thread(target=self._serve, args=[work], name=f"yawline {self.name}", daemon=True)
        self._thread.start()

    def send(self, message: object) -> None:
        self._parent._hear(pickle.dumps(message))

    def stop(self) -> None:
        self._parent._hear(None)

    def kill(self) -> None:
        self.stop()
        self._thread.join(STOP_SECONDS)
        self.ended = True

    def _note_end(self) -> None:
        self.ended = True

    def _serve(self, work: str) -> None:
        try:
            with contextlib.suppress(SystemExit):
                pkgutil.resolve_name(work)(self._parent)
        except (InputError, RunError) as error:
            self._take(error)
        except Exception as error:
            self._take(RunError(f"The {self.name} thread ended with {error!r}."))
        finally:
            self._take(None)


class _ThreadParent(Parent):
    def __init__(self, child: ThreadChild) -> None:
        self.stopping, self._child = False, child
        self._received = queue.SimpleQueue()
        child._received.maxsize = 0

    def send(self, message: object) -> None:
        self._child._take(message)

    def flush(self) -> None:
        while self._child._received.qsize() > _MOST_WAITING and not self.stopping:
            time.sleep(0.001)


@contextlib.contextmanager
def sharing_the_interpreter() -> Iterator[None]:
    """Python would let a busy thread keep the others waiting for 5 ms, and a full garbage collection for 100."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(before)
