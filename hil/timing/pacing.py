"""The wall clock, and what the system grants a loop that keeps to it.

All times are `time.perf_counter()`, which is monotonic and the same in every process of a machine.
"""

import contextlib
import ctypes
import gc
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import psutil

from yawline.hil.local_bus import members_folder

_WINDOWS = sys.platform == "win32"
# s; covers a timer's usual lateness, and is short enough to starve nobody. Windows' waits come in whole milliseconds.
SPIN = 1e-3 if _WINDOWS else 150e-6
PRIORITY = 40  # below the 50 of PREEMPT_RT's interrupt threads, which serve the CAN adapter
_LOCK_PAGES_IN_USE = 1 | 4  # MCL_CURRENT | MCL_ONFAULT

now = perf_counter


@contextlib.contextmanager
def real_time(privileged: bool) -> Iterator[dict[str, bool]]:
    """Run the block without garbage collection and, if `privileged`, with what else the system grants. Says which."""
    granted = {"priority": False, "pinned": False, "memory_locked": False}
    with contextlib.ExitStack() as undo:
        if gc.isenabled() and threading.current_thread() is threading.main_thread():  # else the process is a user's
            gc.disable()
            undo.callback(gc.enable)
        if privileged and sys.platform == "linux":
            granted["priority"] = _raise_priority(undo)
            # Without priority, a pinned process would queue behind others while another core is idle.
            granted["pinned"] = granted["priority"] and _pin(undo)
            granted["memory_locked"] = _lock_memory(undo)
        if sys.platform == "win32":
            # `sleep` has a fine timer of its own, but a wait for a frame would end on a grid of 15.6 ms.
            timer = ctypes.WinDLL("winmm")
            timer.timeBeginPeriod(1)
            undo.callback(timer.timeEndPeriod, 1)
            granted["priority"] = privileged and _raise_priority_class(undo)
        yield granted


def _raise_priority_class(undo: contextlib.ExitStack) -> bool:
    """Not the real-time class, which outranks the threads of the USB driver."""
    process = psutil.Process()
    before = process.nice()
    try:
        process.nice(psutil.HIGH_PRIORITY_CLASS)
    except psutil.Error:
        return False
    undo.callback(process.nice, before)
    return True


def _raise_priority(undo: contextlib.ExitStack) -> bool:
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    except OSError:
        return False
    undo.callback(os.sched_setscheduler, 0, *before)
    return True


def _pin(undo: contextlib.ExitStack) -> bool:
    """Take the highest core that none of this user's runs has taken."""
    import fcntl

    allowed = os.sched_getaffinity(0)
    for core in sorted(allowed, reverse=True):
        with contextlib.suppress(OSError):
            claim = undo.enter_context(Path.open(members_folder() / f"core{core}", "w"))
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            os.sched_setaffinity(0, {core})
            undo.callback(os.sched_setaffinity, 0, allowed)
            return True
    return False


def _lock_memory(undo: contextlib.ExitStack) -> bool:
    libc = ctypes.CDLL(None)
    if libc.mlockall(_LOCK_PAGES_IN_USE) != 0:
        return False
    undo.callback(libc.munlockall)
    return True
