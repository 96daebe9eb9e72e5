"""`make bench`: each benchmark states its figures, and a missed target fails it."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import pytest

from tests.benchmarks.host_speed import is_slowed

LINES = []
RELEASE = "c2887e2"


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The environment in which `python -m yawline.tools` is the last release, taken from git."""
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode != 0:
        pytest.skip(f"this copy has no commit {RELEASE}; clone the whole history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "yawline", filter="data")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    where = [sys.executable, "-c", "import yawline.tools as tools; print(tools.__file__)"]
    assert subprocess.check_output(where, cwd=folder, env=environment, text=True).startswith(str(folder))
    return environment


@pytest.fixture
def command_cost(tmp_path):
    """Run `yawline` in the test's folder: its seconds on the clock and of processor time, and what it printed."""

    def run(*arguments, environment=None):
        command, before = [sys.executable, "-m", "yawline.tools", *map(str, arguments)], os.times()
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        after = os.times()
        assert done.returncode == 0, done.stdout + done.stderr
        return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4]), done

    return run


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


def pytest_runtest_setup():
    is_slowed()  # the more probes, the surer the host's full speed


def pytest_terminal_summary(terminalreporter):
    if LINES:
        terminalreporter.section("figures")
        terminalreporter.write_line("\n".join(LINES))
