"""A target in seconds is measured while the host runs at its own full speed, which on a shared one comes and goes.

Only a fixed sum decides when. The benchmark's result never does.
"""

import math
import os
import time
import timeit

SLOWED = 1.25  # times the quickest probe so far
PATIENCE = 120.0  # s, after which the result counts as it comes
quickest = math.inf


def is_slowed():
    global quickest
    if not hasattr(os, "sched_getaffinity"):
        return False
    cores, taken = os.sched_getaffinity(0), []
    for core in sorted(cores)[:2]:
        os.sched_setaffinity(0, {core})
        taken.append(min(timeit.repeat("sum(i * i for i in range(100_000))", number=1, repeat=3)))
    os.sched_setaffinity(0, cores)
    quickest = min(quickest, *taken)
    return max(taken) > SLOWED * quickest


def at_full_speed(measure):
    """The result of the first call before and after which the host was not slowed."""
    for _ in range(50):
        is_slowed()
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        if not is_slowed():
            result = measure()
            if not is_slowed():
                return result
    return measure()
