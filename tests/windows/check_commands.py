"""The commands on Windows Python, from a folder whose name has a space and letters outside every ANSI code page."""

import json
import os
import shutil
import subprocess
import sys
import threading
import uuid
from pathlib import Path

import numpy as np
import psutil
import pytest
from fmu_drive import drive_fmu

from tests.firmware_bridge.ecu_bench import BenchBus
from tests.firmware_bridge.export.closed_loop import drive
from tests.tools.live.live_run import Viewer, live, socket_of
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.firmware_bridge.flashing import flash, prepare_flash
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals
from yawline.hil.timing.pacing import real_time
from yawline.numerics.text import write_whole

HERE = Path(__file__).parent
LINUX = Path(os.environ["YAWLINE_LINUX_RESULTS"])
YAWLINE = [sys.executable, "-m", "yawline.tools"]
CHALLENGE = "lane-change-challenging"
PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    assert sys.platform == "win32"
    path = tmp_path_factory.mktemp("work") / "Jörg's Łódź 車"
    path.mkdir()
    return path


@pytest.fixture(scope="module")
def yawline(folder):
    def run(*arguments, status=(0,)):
        done = subprocess.run([*YAWLINE, *map(str, arguments)], cwd=folder, timeout=1200, **PIPES)
        assert done.returncode in status and "Traceback" not in done.stdout, done.stdout
        return done.stdout

    return run


@pytest.fixture(scope="module")
def offline(yawline, folder):
    assert str(folder) in yawline("run", CHALLENGE, "--out", folder / "offline")
    return read_signals(folder / "offline/signals.csv")


def difference_deg(one, other):
    return np.degrees(np.abs(one["beta"] - other["beta"]).max())


def test_offline_gives_the_result_of_linux(offline):
    assert difference_deg(offline, np.load(LINUX / "linux.npz")["signals"]) < 0.01


def test_cosim_in_lockstep_gives_the_offline_result(yawline, folder, offline):
    yawline("run", CHALLENGE, "--stage", "cosim", "--lockstep", "--out", "lockstep")
    difference = difference_deg(read_signals(folder / "lockstep/signals.csv"), offline)
    print(f"Lockstep differs from offline by {difference:.2g} deg.")
    assert difference < 1e-6


def test_cosim_runs_on_the_wall_clock(yawline, folder):
    """Whether it keeps time is not asked."""
    yawline("run", "lane-change-mild", "--stage", "cosim", "--set", "duration=3", "--out", "live", status=(0, 1, 3))
    summary = json.loads((folder / "live/summary.json").read_text("utf-8"))
    assert (summary["stopped"], summary["simulated_s"]) == (None, 3)
    assert summary["frames"]["plant"]["received"] > 0


def test_real_time_takes_the_high_priority_class_and_gives_it_back():
    before = psutil.Process().nice()
    with real_time(True) as granted:
        assert granted["priority"]
        assert psutil.Process().nice() == psutil.HIGH_PRIORITY_CLASS
    assert psutil.Process().nice() == before


def test_a_file_that_is_open_for_a_moment_is_still_replaced(folder):
    (folder / "held").write_bytes(b"old")
    threading.Timer(0.2, (folder / "held").open("rb").close).start()
    write_whole(folder / "held", [b"new"])
    assert (folder / "held").read_bytes() == b"new"


def test_ctrl_c_ends_a_run_in_good_order(folder):
    """A console of its own, in which a helper presses Ctrl-C once the run has written its first rows."""
    script = [
        sys.executable,
        HERE / "press_ctrl_c.py",
        *YAWLINE,
        "run",
        "lane-change-mild",
        "--stage",
        "cosim",
        "--lockstep",
    ]
    command = [*script, "--set", "duration=3000", "--out", "stopped"]
    done = subprocess.run(command, cwd=folder, timeout=1200, creationflags=subprocess.CREATE_NO_WINDOW, **PIPES)
    assert "Traceback" not in done.stdout and "left running: 0" in done.stdout, done.stdout
    assert 0 < read_signals(folder / "stopped/signals.csv")["t"][-1] < 3000
    assert (folder / "stopped/report.html").is_file()


def test_a_bus_log_is_replayed_and_runs_are_reported(yawline, folder, offline):
    yawline("run", CHALLENGE, "--stage", "cosim", "--lockstep", "--set", "duration=2", "--out", "short", status=(0, 1))
    yawline("replay", folder / "short/bus.blf", "--vehicle", "simrod", "--out", "replayed")
    yawline("report", folder / "offline")
    yawline("compare", "offline", "short", "--out", folder / "both.html")
    assert all((folder / name).stat().st_size for name in ("replayed/report.html", "both.html"))


def test_a_copy_of_a_built_in_is_written_and_run_in_a_campaign(yawline, folder):
    assert "yawline:NAME" in yawline("list", "buses")
    yawline("init", "lane-change-mild")
    (folder / "two.toml").write_text('scenario = "lane-change-mild.toml"\n[matrix]\nroad.mu = [0.8, 0.9]\n')
    yawline("campaign", folder / "two.toml", "--jobs", "2", "--out", "two")
    assert len((folder / "two/results.csv").read_text("utf-8").splitlines()) == 3


def test_the_win64_fmu_gives_the_results_of_the_linux_one():
    linux = np.load(LINUX / "linux.npz")
    outputs = drive_fmu(LINUX / "yawline.fmu", linux["signals"])
    assert np.abs(outputs["beta_est"]).max() > 0.01
    assert np.array_equal(outputs, linux["outputs"])


def test_c_is_exported(yawline, folder):
    """The exports that compile are not tried: under Wine 8, zig cannot create the files of its cache."""
    yawline("export", "c", "--out", folder / "c")
    assert "yawline_tick" in (folder / "c/yawline.h").read_text("utf-8")


def test_the_emulated_ecu_is_flashed_and_drives_the_car(yawline, folder, offline):
    flash_file = Path(shutil.copy(LINUX / "blank.flash", folder))
    bus = BenchBus(Ecu(None, flash_file))
    flash(prepare_flash(LINUX / "application.hex", FlashProfile(timeout=600.0, connect_timeout=600.0)), bus)
    bus.ecu.power_cycle()
    assert difference_deg({"beta": drive(resolve(CHALLENGE), bus.ecu.tick)}, offline) < 0.01
    bench = f"yawline:{uuid.uuid4().hex}"
    assert "Listening" in yawline("ecu", "--core", "arm", "--flash", flash_file, "--bus", bench, "--duration", "0.2")


def test_the_live_page_is_served_and_tunes_a_gain(folder):
    with live(folder / "page", "--lockstep") as run, socket_of(run.address) as link:
        page = Viewer(link)
        page.until(lambda: True)
        page.send(do="tune", key="pi.gain", value=2)
        page.until(lambda: page.gain("pi.gain") == 2)
        page.send(do="stop")
        assert run.wait(1200) == 0
    assert resolve(CHALLENGE, folder / "page/tuned.toml").controller.pi.gain == 2


def test_a_gateway_starts_and_ends(yawline):
    name = uuid.uuid4().hex
    assert "0 dropped" in yawline("gateway", f"yawline:{name}a", f"yawline:{name}b", "--duration", "0.2")
