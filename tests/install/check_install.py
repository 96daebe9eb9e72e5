"""Yawline as users get it: the last commit as a wheel and as a git URL, each in a new environment.

YAWLINE_PYTHONS names the interpreters, parted as in PATH.
"""

import json
import os
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.tools.live.live_run import PATIENCE, live

ROOT = Path(__file__).parents[2]
PYTHONS = os.environ.get("YAWLINE_PYTHONS", f"python3.11{os.pathsep}python3.13").split(os.pathsep)


def run(*command, statuses=(0,)):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode in statuses and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="session")
def address():
    """With a host, which the pip of Python 3.11 insists on."""
    folder = ROOT.as_uri().replace("file://", "file://localhost")
    return f"git+{folder}@{run('git', '-C', ROOT, 'rev-parse', 'HEAD').strip()}"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, tmp_path_factory, monkeypatch):
    """Outside the checkout, and without its compiled kernels."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path_factory.getbasetemp() / "kernels"))


def environment(python):
    run(python, "-m", "venv", "venv")
    return Path("venv/bin").absolute()


def check_the_demo(programs):
    """On the wall clock, a stalling host may cost the verdict, but not the run."""
    assert str(programs.parent) in run(programs / "python", "-c", "import yawline.hil as own; print(own.__file__)")
    assert run(programs / "yawline", "--version").startswith("yawline 0.")
    run(programs / "yawline", "run", "lane-change-challenging", "--stage", "cosim", "--out", "demo", statuses=(0, 3))
    summary = json.loads(Path("demo/summary.json").read_text())
    assert summary["stopped"] is None
    assert summary["verdict"] == "pass" or summary["rig_failed"]
    assert Path("demo/report.html").is_file()


def check_the_live_page(programs, chromium, *options):
    with live("live", "--lockstep", *options, python=programs / "python") as process:
        page, problems = chromium.new_page(), []
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(process.address)
        page.wait_for_selector("#mode.active")
        page.wait_for_selector(".uplot canvas")
        page.click("#stop")
        page.wait_for_selector("#ended:has-text('PASS')")
        assert (process.wait(PATIENCE), problems) == (0, [])
        page.close()


@pytest.mark.parametrize("python", PYTHONS)
def test_a_wheel_without_extras(python, address, chromium):
    programs = environment(python)
    run(programs / "pip", "wheel", "--no-deps", address)
    run(programs / "pip", "install", *Path().glob("yawline-*.whl"))
    check_the_demo(programs)
    check_the_live_page(programs, chromium)
    assert "'ecu' extra" in run(programs / "yawline", "export", "hex", "--out", "firmware", statuses=(2,))


@pytest.mark.parametrize("python", PYTHONS)
def test_a_git_url_with_the_emulated_ecu(python, address, chromium):
    programs = environment(python)
    run(programs / "pip", "install", f"yawline[ecu] @ {address}")
    check_the_demo(programs)
    check_the_live_page(programs, chromium, "--stage", "hil", "--core", "arm")


def test_the_oldest_numba_gives_the_same_run(address, yawline):
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (oldest,) = (f"{line.replace('>=', '==')}.*" for line in dependencies if line.startswith("numba"))
    programs = environment(PYTHONS[0])
    run(programs / "pip", "install", f"yawline @ {address}", oldest)
    scenario = "run", "lane-change-challenging", "--out"
    assert "at every start" in run(programs / "yawline", *scenario, "old", "--stage", "cosim", "--lockstep")
    assert yawline(*scenario, "ours").returncode == 0
    assert Path("old/signals.csv").read_bytes() == Path("ours/signals.csv").read_bytes()
