import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.browser", "tests.precompile"]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would spin on the other workers' cores
gc.set_threshold(20_000)  # a worker's heap is large, and searching it is slow

DATA = Path(os.environ.get("YAWLINE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public logs, DBCs and tyre files, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip(f"the public data is not in {DATA}; set YAWLINE_DATA to its folder")
    return DATA


@pytest.fixture
def yawline(tmp_path):
    """Run the real command in the test's own folder."""

    def run(*arguments, timeout=600):
        command = [sys.executable, "-m", "yawline.tools", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=timeout)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("YAWLINE_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, and YAWLINE_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.fixture
def can_ini(monkeypatch, tmp_path):
    monkeypatch.setattr("can.util.CONFIG_FILES", [str(tmp_path / "can.ini")])
    for name in ("CAN_BITRATE", "CAN_CONFIG"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path / "can.ini"
