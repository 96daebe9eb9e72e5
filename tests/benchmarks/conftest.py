"""`make bench`: each benchmark states its figures, and a missed target fails it."""

import statistics
import time

import pytest

LINES = []


@pytest.fixture
def race():
    """Median seconds a call for each function, taken in alternating rounds so that a stall hits all alike."""

    def run(*functions, calls=1, rounds=15):
        seconds = [[] for _ in functions]
        for _ in range(rounds + 1):
            for function, taken in zip(functions, seconds, strict=True):
                start = time.perf_counter()
                for _ in range(calls):
                    function()
                taken.append((time.perf_counter() - start) / calls)
        return [statistics.median(taken[1:]) for taken in seconds]

    return run


@pytest.fixture
def figure():
    """State a figure and its target. All of a benchmark's figures are printed before a miss fails it."""
    missed = []

    def state(name, value, unit, *, at_least=None, at_most=None, note=""):
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        limits = (">=", at_least), ("<=", at_most)
        target = "".join(f"{word} {limit:g} " for word, limit in limits if limit is not None)
        verdict = "" if not target else "met" if met else "MISSED"
        LINES.append(f"{name:<58} {value:>10.4g} {unit:<13} {target:<11} {verdict:<7} {note}")
        if not met:
            missed.append(name)

    yield state
    assert not missed, f"missed: {', '.join(missed)}"


def pytest_terminal_summary(terminalreporter):
    if LINES:
        terminalreporter.section("figures")
        terminalreporter.write_line("\n".join(LINES))
