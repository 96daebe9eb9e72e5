import json
import resource
import subprocess
import sys

import pytest

from yawline.hil.results.run_summary import read_run
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals
from yawline.numerics.errors import InputError

COLUMNS = "t x y vx ay yaw_rate beta steer_wheel beta_est yaw_rate_ref stability_weight mz_demand"
SHORT = {"duration": 0.1}
RESTART = [{"part": "controller", "kind": "restart"}]


def test_a_run_fills_its_folder_and_run_toml_repeats_it_exactly(tmp_path, yawline):
    first = run_scenario(resolve("lane-change-mild", None, {"road.mu": 0.3, "seed": 5}), tmp_path / "first")
    signals = read_signals(first.folder / "signals.csv")
    assert set(COLUMNS.split()) <= set(signals.dtype.names)
    assert len(signals) == round(first.summary["simulated_s"] * 100)
    assert json.loads((first.folder / "summary.json").read_text())["format"] == 1

    done = yawline("run", "first/run.toml")
    (again,) = (tmp_path / "runs").iterdir()
    assert done.returncode == (0 if first.passed else 1)
    assert done.stdout.splitlines()[-1] == f"Report: {again.relative_to(tmp_path) / 'report.html'}"
    assert read_run(again) == read_run(first.folder)
    for name in ("signals.csv", "summary.json"):
        assert (again / name).read_bytes() == (first.folder / name).read_bytes()


def test_missed_criteria_are_exit_status_1(yawline):
    done = yawline("run", "lane-change-challenging", "--controller", "off")
    assert done.returncode == 1
    assert "MISSED peak sideslip" in done.stdout


def test_a_run_is_replaced_only_when_asked_and_other_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    run_scenario(resolve("lane-change-mild", None, SHORT), tmp_path)
    longer = resolve("lane-change-mild", None, {"duration": 0.2})
    with pytest.raises(InputError, match="already holds a run"):
        run_scenario(longer, tmp_path)
    assert len(read_signals(tmp_path / "signals.csv")) == 10
    run_scenario(longer, tmp_path, overwrite=True)
    assert len(read_signals(tmp_path / "signals.csv")) == 20
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration = 1.0\n[road]\nmue = 0.3", r"mine.toml.*road.mue.*mu"),
        ("duration = 1.0\n[road]\nmu = -1.0", r"mine.toml.*road.mu"),
        ("duration = 1e9", r"mine.toml.*duration.*Keep to 10000 s"),
        ("duration = 1.0\n[[faults]]\npart = 'bus'\nkind = 'delay'", r"mine.toml.*faults.0.*Add value"),
        ("duration = 1.0\n[[faults]]\npart = 'bus'\nkind = 'loss'\ntarget = 'Inertal'", r"faults.0.target.*Inertial"),
        ("duration = 1.0\n[[faults]]\npart = 'bus'\nkind = 'loss'\nbus = 3", r"faults.0.bus: there is no bus 3"),
    ],
)
def test_a_bad_scenario_names_file_key_and_remedy(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        resolve(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"buses": ["yawline:a"]}, "offline stage has no bus"),
        ({"lockstep": True}, {}, "Add --stage cosim"),
        ({"core": "arm"}, {}, "runs at --stage hil"),
        ({"stage": "hil"}, {}, "name the ECU's bus"),
        ({"stage": "hil", "lockstep": True}, {"buses": ["yawline:a"]}, "cannot be made to wait"),
        ({"stage": "hil", "faults": RESTART}, {"buses": ["yawline:a"]}, "cannot halt an ECU"),
        ({"stage": "vehicle"}, {}, "name the car's bus"),
        ({"stage": "vehicle", "faults": RESTART}, {"buses": ["yawline:a"]}, "real car"),
        ({"stage": "cosim"}, {"arm": True}, "only the vehicle stage"),
        ({"stage": "vehicle", "script": [{"at": 1.0, "steer_deg": 5}]}, {"buses": ["yawline:a"]}, "real car"),
        ({"stage": "cosim"}, {"buses": ["yawline:a", "yawline:b"]}, "travel on 1 bus"),
        ({"controller.step": 0.001}, {}, "Set bus.bitrate to 1000000"),
    ],
)
def test_options_that_do_not_go_together_are_refused_before_anything_is_written(tmp_path, changes, options, message):
    with pytest.raises(InputError, match=message):
        run_scenario(resolve("lane-change-mild", None, SHORT | changes), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_disk_that_takes_no_more_ends_a_live_run_with_a_message_and_whole_rows(tmp_path):
    run_scenario(resolve("lane-change-mild", None, SHORT), tmp_path / "compiled")
    command = [sys.executable, "-m", "yawline.tools", "run", "lane-change-mild", "--stage", "cosim", "--out", "out"]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert done.returncode == 3
    assert "Traceback" not in done.stderr
    assert "out: cannot be written (File too large). Free some disk space" in done.stderr.splitlines()[-1]
    assert len(read_signals(tmp_path / "out/signals.csv")) > 10
    assert json.loads((tmp_path / "out/summary.json").read_text())["verdict"] == "fail"
