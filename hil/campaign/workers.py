"""Doing many independent tasks: in this process, in local worker processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from typing import Any, TypeVar

from yawline.numerics.errors import InputError, RunError, require_extra

T = TypeVar("T")
R = TypeVar("R")

MAX_LOSSES = 5
CONNECT_SECONDS = 10
WORKER_SECONDS = 120


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_locally(work: Callable[[T], R], tasks: Iterable[T], jobs: int) -> Generator[R, None, None]:
    """Results in the order they finish. A task whose worker dies is done again."""
    waiting = enumerate(tasks)
    for _, task in waiting:
        # The first runs here, so that the kernels are compiled once and not by every worker.
        yield work(task)
        if jobs > 1:
            break
    again: deque[tuple[int, T]] = deque()
    losses: Counter[int] = Counter()
    while True:
        pool = ProcessPoolExecutor(jobs, _start_method(), _serve_parent)
        try:
            yield from _drain(pool, work, waiting, again, 3 * jobs)
            return
        except BrokenExecutor:
            losses.update(number for number, _ in again)
            if max(losses.values(), default=0) >= MAX_LOSSES:
                raise RunError(f"The workers died {MAX_LOSSES} times in a row. Check the free memory.") from None
        finally:
            pool.shutdown(cancel_futures=True)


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
            yield from _collect(distributed.as_completed(), client, work, iter(tasks), 4 * threads + 60)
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


def _drain(
    pool: Executor,
    work: Callable[[T], R],
    waiting: Iterator[tuple[int, T]],
    again: deque[tuple[int, T]],
    window: int,
) -> Iterator[R]:
    """Keep `window` tasks in the pool. If it breaks, those that it had not finished are left in `again`."""
    running: dict[Future[R], tuple[int, T]] = {}
    try:
        while True:
            while len(running) < window and (entry := again.popleft() if again else next(waiting, None)):
                again.appendleft(entry)
                running[pool.submit(work, entry[1])] = entry
                again.popleft()
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    finally:
        again.extend(running.values())


def _start_method() -> Any:
    # A forked worker starts with the kernels loaded, which saves seconds, but only a lone thread can fork safely.
    return multiprocessing.get_context("fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn")


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
