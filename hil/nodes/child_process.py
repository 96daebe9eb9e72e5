"""Child processes that neither wait for their parent nor outlive it.

Parent and child exchange pickled objects over the child's standard input and output. The child writes without
blocking and keeps what the parent has not taken yet, so a slow disk never stalls a real-time loop. When its input
closes, for whatever reason, the child stops.
"""

import atexit
import collections
import contextlib
import os
import pickle
import pkgutil
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from yawline.numerics.errors import InputError, RunError
from yawline.numerics.lean_start import start_lean

MAX_BACKLOG_BYTES = 64_000_000
STOP_SECONDS = 3.0
STEP_DONE = "step done"
_PIPE_BYTES = 2**18
_PIPES_BLOCK = sys.platform == "win32"


class Child:
    """The parent's handle on a process that runs `work(parent)`, where `work` is named as "module:function"."""

    def __init__(self, name: str, work: str) -> None:
        self.name = name
        self.ended = False
        self.failure: InputError | RunError | None = None
        self._received: queue.Queue[Any] = queue.Queue(maxsize=256)
        self._last_words: collections.deque[str] = collections.deque(maxlen=20)
        self.arrived = threading.Event()  # set by each message; several children may share one
        self.pid = os.getpid()
        self._start(work)

    def _start(self, work: str) -> None:
        # -P keeps the working folder off the module path. In its own session, Ctrl-C reaches the child only through us.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, work],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
            pipesize=_PIPE_BYTES,
        )
        self.pid = self._process.pid
        assert self._process.stdin is not None
        self._input = self._process.stdin
        threading.Thread(target=self._read_output, args=[self._process.stdout], daemon=True).start()
        threading.Thread(target=self._read_errors, args=[self._process.stderr], daemon=True).start()

    def send(self, message: object) -> None:
        # A dead child shows in `receive`.
        with contextlib.suppress(OSError):
            # Wrapped, so that the child's main thread does the imports that unpickling it takes.
            self._input.write(pickle.dumps(pickle.dumps(message)))
            self._input.flush()

    def receive(self, timeout: float = 0.0) -> list[Any]:
        """What has come, waiting up to `timeout` for the first of it. Sets `ended` and `failure`."""
        from yawline.numerics.cache import ANNOUNCEMENT, announce_compiling  # numba is slow to import

        if ANNOUNCEMENT in self._last_words.copy():
            announce_compiling()
        messages = []
        with contextlib.suppress(queue.Empty):
            while not self.ended:
                message = self._received.get(timeout=timeout)
                timeout = 0.0
                if message is None:
                    self._note_end()
                elif isinstance(message, InputError | RunError):
                    self.failure = message
                else:
                    messages.append(message)
        return messages

    def stop(self) -> None:
        """Ask the child to send what it still has, and end."""
        with contextlib.suppress(OSError):
            self._input.close()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self.stop()
        while not self.ended and self._received.get() is not None:
            pass
        self.ended = True

    def _note_end(self) -> None:
        self.ended = True
        status = self._process.wait()
        if status != 0 and self.failure is None:
            last = list(self._last_words)[-1:]
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            how += f" ({signal.strsignal(-status)})" if status < 0 else "".join(f": {line}" for line in last)
            self.failure = RunError(f"The {self.name} process (pid {self.pid}) {how}.")

    def _read_output(self, pipe: IO[bytes]) -> None:
        with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._take(pickle.load(pipe))
        self._take(None)

    def _take(self, message: object) -> None:
        self._received.put(message)
        self.arrived.set()

    def _read_errors(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                self._last_words.append(line.decode(errors="replace").strip())


_started_early: dict[str, Child] = {}


def start_node(name: str) -> Child:
    """The plant's process or the controller's."""
    return _started_early.pop(name, None) or Child(name, work_of(name))


def work_of(name: str) -> str:
    return f"yawline.hil.nodes.{name}_node:serve"


def start_early(name: str) -> None:
    """Let a node do its imports while this process does its own. `start_node` then gives it."""
    _started_early[name] = child = start_node(name)
    atexit.register(child.kill)


class Parent:
    """The child's handle on its parent. `stopping` turns true when the parent says so, or is gone."""

    on_news: Callable[[], None] = staticmethod(lambda: None)  # after a message or the word to stop, in another thread

    def __init__(self) -> None:
        self.stopping = False
        self._received: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._backlog = bytearray()
        self._output = os.dup(1)
        os.dup2(2, 1)  # what a driver prints must not mix with the messages
        source = os.dup(0)
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), 0)  # on Windows, loading a library hangs while a thread waits on standard input
        self._has_backlog = threading.Event()
        if _PIPES_BLOCK:
            threading.Thread(target=self._write_behind, daemon=True).start()
        else:
            os.set_blocking(self._output, False)
        threading.Thread(target=self._read_input, args=[source], daemon=True).start()

    def receive(self) -> Any:
        message = self._received.get()
        if message is None:
            raise SystemExit
        return pickle.loads(message)

    def has_message(self) -> bool:
        return not self._received.empty() and not self.stopping

    def step_done(self) -> Any:
        """Say that this step of the start is done, and wait for the word to take the next."""
        self.send(STEP_DONE)
        self.flush()
        return self.receive()

    def send(self, message: object) -> None:
        """Never blocks."""
        self._backlog.extend(pickle.dumps(message))
        self._pass_on()
        if len(self._backlog) > MAX_BACKLOG_BYTES and not self.stopping:
            self.stopping = True
            raise RunError("The run could not be recorded as fast as it ran. Choose a faster disk with --out.")

    def flush(self) -> None:
        """Wait until the parent has taken everything."""
        while self._backlog:
            self._pass_on()
            time.sleep(0.001 if self._backlog else 0.0)

    def _pass_on(self) -> None:
        if _PIPES_BLOCK:
            self._has_backlog.set()
        else:
            self._write_some()

    def _write_behind(self) -> None:
        while self._has_backlog.wait():
            self._has_backlog.clear()
            while self._backlog:
                self._write_some()

    def _write_some(self) -> None:
        try:
            del self._backlog[: os.write(self._output, self._backlog[:_PIPE_BYTES])]
        except BlockingIOError:
            return
        except OSError:
            self._backlog.clear()
            self.stopping = True

    def _hear(self, message: bytes | None) -> None:
        if message is None:
            self.stopping = True
        self._received.put(message)
        self.on_news()

    def _read_input(self, source: int) -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError), os.fdopen(source, "rb") as pipe:
            while True:
                self._hear(pickle.load(pipe))
        self._hear(None)
        # The main thread may be compiling, or stuck in an adapter's driver.
        time.sleep(STOP_SECONDS)
        os._exit(1)


def _serve(work: str) -> None:
    start_lean()
    parent = Parent()
    try:
        pkgutil.resolve_name(work)(parent)
    except (InputError, RunError) as error:
        with contextlib.suppress(RunError):
            parent.send(error)
    finally:
        parent.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
    os._exit(0)  # tearing down the compiler takes a third of a second
