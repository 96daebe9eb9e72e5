import shutil
import tracemalloc

import numpy as np
import pytest
from numpy.lib.recfunctions import repack_fields

from yawline.controller.log import ControllerLog
from yawline.hil.recording.run_folder import read_summary, write_json
from yawline.hil.report.compare import compare_runs
from yawline.hil.report.run import write_report
from yawline.hil.report.traces import Traces
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals, write_signals
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import fields_of


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    faults = [{"part": "bus", "kind": "silent", "start": 8.0, "duration": 0.3}]
    return run_scenario(
        resolve("lane-change-challenging", None, {"faults": faults}), tmp_path_factory.mktemp("a")
    ).folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def test_the_verdict_comes_first_and_the_plots_show_both_cars(original, open_report):
    page, summary = open_report(original / "report.html"), read_summary(original)
    assert page.inner_text("body").startswith("PASS")
    assert "The uncontrolled car spins" in page.inner_text("header")
    assert page.locator("h2").all_inner_texts()[:6] == [
        "Result",
        "Faults",
        "Motion",
        "Controller",
        "Learnt of the car",
        "Bus",
    ]
    delay = (summary["faults"][0]["detected"] - 8.0) * 1e3
    assert page.locator("#section-2 td").all_inner_texts()[:4] == ["bus silent", "8", "8.3", f"{delay:.0f}"]
    peaks = "plot => Object.fromEntries(plot._fullData.map(line => [line.name, Math.max(...line.y.map(Math.abs))]))"
    drawn = page.locator("figure", has=page.locator("figcaption:text-is('Sideslip')")).locator(".plot").evaluate(peaks)
    assert drawn["controlled"] == pytest.approx(summary["metrics"]["peak_beta_deg"], rel=1e-5)
    assert drawn["uncontrolled"] > 45


def test_a_run_without_true_values_shows_its_estimates(folder):
    kept = ["t", *(declared.name for declared in fields_of(ControllerLog))]
    write_signals(folder / "signals.csv", [repack_fields(read_signals(folder / "signals.csv")[kept])])
    (folder / "uncontrolled.csv").unlink()
    text = write_report(folder).read_text(encoding="utf-8")
    assert "<figcaption>Yaw moment<" in text
    assert "<figcaption>Path<" not in text


def test_a_run_that_broke_before_its_first_row_says_why(folder):
    write_json(folder / "summary.json", read_summary(folder) | {"verdict": "fail", "stopped": "The plant died."})
    (folder / "signals.csv").write_text("")
    (folder / "uncontrolled.csv").unlink()
    text = write_report(folder).read_text(encoding="utf-8")
    assert "The plant died." in text
    assert "<figure" not in text


def test_a_long_run_is_thinned_in_little_memory_and_keeps_a_single_spike(tmp_path):
    rows = np.zeros(300_000, [("t", float), ("ay", float)])
    rows["t"], rows["ay"][234_567] = np.arange(len(rows)), 9.0
    write_signals(tmp_path / "signals.csv", [rows])
    tracemalloc.start()
    t, ay = Traces(tmp_path / "signals.csv").curve("ay")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (t[ay.argmax()], ay.max(), t[-1]) == (234_567, 9.0, 299_999)
    assert peak < rows.nbytes / 2


def test_a_comparison_names_the_settings_that_differ(original, tmp_path):
    other = run_scenario(resolve(original / "run.toml", None, {"road.mu": 0.9}), tmp_path / "b").folder
    metrics, report = compare_runs([original, other], tmp_path / "both.html")
    peaks = [read_summary(folder)["metrics"]["peak_beta_deg"] for folder in (original, other)]
    assert ["peak sideslip", "deg", *peaks] in metrics.rows
    differences = report.read_text(encoding="utf-8").partition("<h2>Settings that differ")[2].partition("</section>")[0]
    assert "road.mu" in differences
    assert differences.count("<tr>") == 2
    with pytest.raises(InputError, match="exists already"):
        compare_runs([original, other], report)
