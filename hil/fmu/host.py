"""The process that runs an FMU, so that a crash or a hang is its own.

It reads a pickled job, then writes the outputs as doubles, and again after each set of inputs that it reads.
Whatever goes wrong is the last thing on its standard error.
"""

import collections
import math
import os
import pickle
import shutil
import struct
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

import psutil

Place = tuple[str, int]  # a variable's name, and the index in it


class Numbers:
    """Some of the FMU's real numbers, got or set with one call for each type."""

    def __init__(self, fmu: Any, description: Any, places: Sequence[Place]) -> None:
        variables = {variable.name: variable for variable in description.modelVariables}
        self._fmu, self._sized = fmu, not description.fmiVersion.startswith("2")
        self._references: dict[str, list[int]] = collections.defaultdict(list)
        self._values: dict[str, list[float]] = collections.defaultdict(list)
        starts = {}
        for variable in (variables[name] for name in dict.fromkeys(name for name, _ in places)):
            values, size = self._values[variable.type], math.prod(variable.shape or ())
            starts[variable.name] = len(values)
            values += ([float(word) for word in str(variable.start or 0).split()] * size)[:size]
            self._references[variable.type].append(variable.valueReference)
        self._places = [(variables[name].type, starts[name] + index) for name, index in places]

    def put(self, values: Sequence[float]) -> None:
        for (kind, at), value in zip(self._places, values, strict=True):
            self._values[kind][at] = value
        for kind, references in self._references.items():
            getattr(self._fmu, f"set{kind}")(references, self._values[kind])

    def get(self) -> list[float]:
        for kind, references in self._references.items():
            count = [len(self._values[kind])] * self._sized
            self._values[kind] = getattr(self._fmu, f"get{kind}")(references, *count)
        return [self._values[kind][at] for kind, at in self._places]


def serve(job: dict[str, Any], orders: Any, answers: int) -> None:
    import fmpy
    from fmpy.simulation import apply_start_values, instantiate_fmu

    description = fmpy.read_model_description(job["fmu"], validate=False)
    folder = fmpy.extract(job["fmu"], job["folder"])
    fmu = instantiate_fmu(folder, description, "CoSimulation", debug_logging=True, logger=_log, require_functions=False)
    inputs, outputs, starts = (Numbers(fmu, description, job[part]) for part in ("inputs", "outputs", "starts"))
    apply_start_values(fmu, description, job["parameters"])
    starts.put(job["start_values"])
    if description.fmiVersion.startswith("2"):
        fmu.setupExperiment(startTime=0.0)
    fmu.enterInitializationMode()
    inputs.put(job["first_inputs"])
    fmu.exitInitializationMode()
    asked, given = (struct.Struct(f"{len(job[part])}d") for part in ("inputs", "outputs"))
    steps, step = 0, job["step"]
    os.write(answers, given.pack(*outputs.get()))
    while len(order := orders.read(asked.size)) == asked.size:
        inputs.put(asked.unpack(order))
        events = fmu.doStep(steps * step, step)
        if isinstance(events, tuple) and events[1]:
            raise RuntimeError("it asked to end the simulation")
        steps += 1
        os.write(answers, given.pack(*outputs.get()))
    fmu.terminate()


def _log(*arguments: Any) -> None:
    """Both versions of FMI end their arguments with status, category and message."""
    if arguments[-3] > 0:
        print(arguments[-1].decode(errors="replace"), file=sys.stderr, flush=True)


def _end_with(parent: psutil.Process, folder: str) -> None:
    """The main thread may be stuck in the FMU."""
    while parent.is_running() and os.getppid() == parent.pid:
        time.sleep(0.5)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def main() -> None:
    orders, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    os.dup2(2, 1)  # what the FMU prints must not mix with its outputs
    parent, job = psutil.Process(os.getppid()), pickle.load(orders)
    threading.Thread(target=_end_with, args=[parent, job["folder"]], daemon=True).start()
    try:
        serve(job, orders, answers)
    except Exception as error:
        print(error, file=sys.stderr, flush=True)
    shutil.rmtree(job["folder"], ignore_errors=True)  # in case the parent was killed
    os._exit(0)  # unloading an FMU is a common way to crash


if __name__ == "__main__":
    main()
