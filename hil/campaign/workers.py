"""Doing many independent tasks: in this process, in local worker processes, or on a Dask cluster."""

import contextlib
import itertools
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Generic, TypeVar

from yawline.numerics.errors import InputError, RunError, require_extra

T = TypeVar("T")
R = TypeVar("R")

MAX_LOSSES = 5
CONNECT_SECONDS = 10
WORKER_SECONDS = 120


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_locally(work: Callable[[T], R], tasks: Iterable[T], jobs: int) -> Generator[R, None, None]:
    """Results in the order they finish. A worker that dies is replaced, and its task is done again.

    Each worker has its own pipe. The standard pools share one, and hang if a worker is killed while it writes.
    """
    waiting = iter(tasks)
    # The first runs here, so that the kernels are compiled once and not by every worker.
    yield from map(work, itertools.islice(waiting, 1 if jobs > 1 else None))
    busy: dict[Any, _Worker[T]] = {}

    def hire(task: T, losses: int = 0) -> None:
        worker = _Worker(work, task, losses)
        busy[worker.pipe] = worker

    try:
        for task in itertools.islice(waiting, jobs):
            hire(task)
        upcoming = list(itertools.islice(waiting, 1))
        while busy:
            worker = busy[multiprocessing.connection.wait(busy)[0]]
            try:
                answer = worker.pipe.recv()
            except (EOFError, OSError):
                busy.pop(worker.pipe).end()
                if worker.losses + 1 >= MAX_LOSSES:
                    raise RunError(f"{MAX_LOSSES} workers died on the same case. Check the free memory.") from None
                hire(worker.task, worker.losses + 1)
                continue
            if isinstance(answer, Exception):
                raise answer
            if upcoming:
                # To the back of the line, so that every worker is heard in turn.
                busy[worker.pipe] = busy.pop(worker.pipe)
                worker.give(upcoming.pop())
            else:
                busy.pop(worker.pipe).end()
            yield answer
            upcoming = list(itertools.islice(waiting, 1))
    finally:
        for worker in busy.values():
            worker.end()


def map_on_dask(work: Callable[[T], R], tasks: Iterable[T], address: str) -> Generator[R, None, None]:
    """Results in the order they finish. The scheduler gives a dead worker's tasks to another."""
    distributed = require_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). "
            "Start one with `dask scheduler` and give its address, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            threads = sum(client.nthreads().values())
            yield from _collect(distributed.as_completed(loop=client.loop), client, work, iter(tasks), 4 * threads + 60)
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(
                f"The cluster at {address} failed ({type(error).__name__}: {error}). "
                "Check that it is up, and has workers with this version of Yawline."
            ) from error


def _collect(running: Any, client: Any, work: Callable[[T], R], tasks: Iterator[T], window: int) -> Iterator[R]:
    for task in tasks:
        running.add(client.submit(work, task, pure=False))
        while running.has_ready() or running.count() >= window:
            yield next(running).result()
    for future in running:
        yield future.result()


class _Worker(Generic[T]):
    """A process, and the task that it is on. `losses` are the workers that have died on that task."""

    def __init__(self, work: Callable[[T], object], task: T, losses: int) -> None:
        # A forked worker starts with the kernels loaded, which saves seconds, but only a lone thread can fork safely.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(work, theirs), daemon=True)
        self._process.start()
        theirs.close()
        self.give(task, losses)

    def give(self, task: T, losses: int = 0) -> None:
        self.task, self.losses = task, losses
        # A dead worker shows when its answer is read.
        with contextlib.suppress(OSError):
            self.pipe.send(task)

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(work: Callable[[T], object], pipe: Any) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            try:
                answer = work(task)
            except Exception as error:
                error.add_note(traceback.format_exc())
                answer = error
            pipe.send(answer)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
