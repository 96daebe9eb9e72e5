"""A running FMU, in our units and signs."""

import collections
import contextlib
import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

import numpy as np
import numpy.typing as npt

from yawline.hil.fmu.description import Port
from yawline.hil.fmu.settings import FmuPlant
from yawline.numerics.errors import RunError

Values = npt.NDArray[np.float64]

LOADING_SECONDS = 120.0
LEAVING_SECONDS = 2.0


class FmuProcess:
    """`first` gives start_speed and the inputs at time zero by name; the others are 0. It raises RunError."""

    def __init__(
        self, plant: FmuPlant, inputs: Sequence[Port], outputs: Sequence[Port], first: Mapping[str, float]
    ) -> None:
        starts = [port for port in inputs if port.name == "start_speed"]
        inputs = [port for port in inputs if port not in starts]
        self.input_names, self.output_names = ([port.name for port in ports] for ports in (inputs, outputs))
        self._in_gains, self._out_gains = (np.array([port.gain for port in ports]) for ports in (inputs, outputs))
        self._plant, self._steps = plant, 0
        self._watch = watch = _Watch(max(LOADING_SECONDS, plant.timeout))
        folder = tempfile.mkdtemp(prefix="yawline-fmu-")
        command, pipe = [sys.executable, "-P", "-m", "yawline.hil.fmu.host"], subprocess.PIPE
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        self._process = process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True, env=environment
        )
        self.close = weakref.finalize(self, _close, process, watch, folder)
        assert process.stdin is not None and process.stdout is not None
        self._orders, self._answers = process.stdin, process.stdout
        self._reader = threading.Thread(target=watch.read_words, args=[process.stderr], daemon=True)
        self._reader.start()
        threading.Thread(target=watch.guard, args=[process], daemon=True).start()
        job = {"fmu": plant.fmu, "folder": folder, "step": plant.step, "parameters": plant.parameters}
        for part, ports in (("inputs", inputs), ("outputs", outputs), ("starts", starts)):
            job[part] = [(port.element.variable, port.element.index) for port in ports]
        for part, ports in (("first_inputs", inputs), ("start_values", starts)):
            job[part] = [first.get(port.name, 0.0) / port.gain for port in ports]
        self.outputs = self._exchange(pickle.dumps(job))
        watch.patience = plant.timeout

    def step(self, inputs: Values) -> Values:
        self._steps += 1
        self.outputs = self._exchange((inputs / self._in_gains).tobytes())
        return self.outputs

    def follow_priority(self) -> None:
        """Just below that of this thread, which has to be able to end it, and on the core that this leaves idle."""
        if sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_FIFO:
            with contextlib.suppress(OSError):
                priority = os.sched_param(os.sched_getparam(0).sched_priority - 1)
                os.sched_setscheduler(self._process.pid, os.SCHED_FIFO, priority)
                os.sched_setaffinity(self._process.pid, os.sched_getaffinity(0))

    def _exchange(self, order: bytes) -> Values:
        size, self._watch.asked_at = self._out_gains.nbytes, time.monotonic()
        try:
            self._orders.write(order)
            self._orders.flush()
            answer = self._answers.read(size)
        except (OSError, ValueError):
            answer = b""
        self._watch.asked_at = math.inf
        if len(answer) < size:
            raise self._failure()
        outputs: Values = np.frombuffer(answer) * self._out_gains
        if not np.abs(outputs).max() < 1e12:
            name = self.output_names[int(np.argmin(np.abs(outputs) < 1e12))]
            remedy = "Check its solver's step and its inputs' units."
            raise RunError(f"{self._name} diverged {self._when}: {name} is no sane number. {remedy}")
        return outputs

    @property
    def _name(self) -> str:
        return f"The FMU {Path(self._plant.fmu).name}"

    @property
    def _when(self) -> str:
        return f"at {(self._steps - 1) * self._plant.step:.6g} s" if self._steps else "while starting"

    def _failure(self) -> RunError:
        self.close()
        self._reader.join(LEAVING_SECONDS)
        if self._watch.hung:
            waited = f"no answer in {self._watch.patience:g} s. If it is only slow, raise plant.timeout"
            return RunError(f"{self._name} hung {self._when}: {waited}.")
        status, said = self._process.returncode, " ".join(list(self._watch.words)).rstrip(".")
        how = f"crashed ({signal.strsignal(-status) if status < 0 else f'status {status}'})" if status else "failed"
        return RunError(f"{self._name} {how} {self._when}{': ' * bool(said)}{said}.")


class _Watch:
    """What the threads share. They hold no reference to the `FmuProcess`, so dropping that ends the FMU."""

    def __init__(self, patience: float) -> None:
        self.patience, self.asked_at, self.hung = patience, math.inf, False
        self.words: collections.deque[str] = collections.deque(maxlen=3)
        self.closed = threading.Event()

    def guard(self, process: "subprocess.Popen[bytes]") -> None:
        while not self.closed.wait(0.25):
            if time.monotonic() - self.asked_at > self.patience:
                self.hung = True
                process.kill()

    def read_words(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(400):
                self.words.extend(filter(None, [line.decode(errors="replace").strip()]))


def _close(process: "subprocess.Popen[bytes]", watch: _Watch, folder: str) -> None:
    watch.closed.set()
    assert process.stdin is not None and process.stdout is not None
    with contextlib.suppress(OSError):
        process.stdin.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(LEAVING_SECONDS)
    process.kill()
    process.wait()
    process.stdout.close()
    shutil.rmtree(folder, ignore_errors=True)
