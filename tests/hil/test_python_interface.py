"""The public functions, called as a script would call them."""

import pytest

from yawline.firmware_bridge.flash_profile import load_profile
from yawline.firmware_bridge.flashing import prepare_flash
from yawline.hil.export import write_c, write_firmware, write_fmu
from yawline.hil.report.compare import compare_runs
from yawline.hil.report.run import write_report
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals
from yawline.numerics.errors import InputError

RUN = resolve("lane-change-mild", None, {"duration": 0.5})


def test_runs_are_named_by_strings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("one", "two"):
        run_scenario(RUN, folder)
    assert len(read_signals("one/signals.csv")) == 50
    assert write_report("one").is_file()
    assert compare_runs(["one", "two"], "both.html")[1].is_file()


def test_a_missing_file_is_named():
    for read in (load_profile, prepare_flash, read_signals, write_report):
        with pytest.raises(InputError, match="nowhere"):
            read("nowhere.hex")


def test_an_export_keeps_off_other_files(tmp_path):
    for write, name in ((write_c, "yawline.c"), (write_firmware, "application.hex"), (write_fmu, "yawline.fmu")):
        (tmp_path / name).touch()
        with pytest.raises(InputError, match="--overwrite"):
            write(RUN, str(tmp_path))


def test_an_unknown_target_is_not_taken_for_another(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'm4f'"):
        write_firmware(RUN, tmp_path, "m4")
    with pytest.raises(InputError, match="Choose from: float64, float32"):
        write_c(RUN, tmp_path, "single")
