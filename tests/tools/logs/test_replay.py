import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.tools.logs.drive import drive, save
from yawline.hil.report.compare import compare_runs
from yawline.hil.signals_file import read_signals
from yawline.numerics import text_pieces
from yawline.numerics.errors import InputError
from yawline.tools.logs import tally
from yawline.tools.logs.mdf_export import export_mdf
from yawline.tools.logs.reader import read_log
from yawline.tools.logs.replay import replay
from yawline.tools.logs.replay_report import result_sentences


def replayed(folder, columns, **options):
    done = replay(save(folder, columns), "simrod", out=folder / "out", overwrite=True, **options)
    return done.summary, read_signals(done.folder / "signals.csv")


def test_the_command_writes_a_run_folder_with_a_report(yawline, tmp_path, open_report):
    done = yawline("replay", save(tmp_path, drive(), "<b>lap.csv"), "--vehicle", "simrod", "--out", "out")
    assert done.returncode == 0
    assert "deg RMS" in done.stdout
    signals = read_signals(tmp_path / "out/signals.csv")
    assert {"t", "vx", "ay", "yaw_rate", "beta", "steer_wheel", "beta_est", "mz_demand"} <= set(signals.dtype.names)
    error = np.degrees(np.sqrt(np.mean((signals["beta_est"] - signals["beta"]) ** 2)))
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["metrics"]["rms_beta_error_deg"] == pytest.approx(error)
    assert "Replay of <b>lap.csv" in open_report(tmp_path / "out/report.html").inner_text("body")


def test_pieces_change_nothing_and_plots_keep_their_peaks(tmp_path, monkeypatch):
    whole = replayed(tmp_path, drive(5))
    monkeypatch.setattr(text_pieces, "PIECE", 3000)
    monkeypatch.setattr(tally, "MAX_BUCKETS", 10)
    pieces = replayed(tmp_path, drive(5))
    assert np.array_equal(pieces[1], whole[1])
    assert pieces[0]["metrics"] == pytest.approx(whole[0]["metrics"])
    kept = tally.Tally(0.01)
    rows = whole[1].astype([(name, int if name == "reasons" else float) for name in whole[1].dtype.names])
    for part in np.array_split(rows, 7):
        kept.add(part)
    envelope = kept.envelope()["ay"]
    assert len(envelope) <= 20
    assert (envelope.min(), envelope.max()) == (rows["ay"].min(), rows["ay"].max())


def test_after_a_gap_the_controller_starts_afresh(tmp_path):
    columns = drive(4)
    columns["t"][200:] += 60
    summary, signals = replayed(tmp_path, columns)
    assert summary["replay"]["restarts"] == [62]
    alone = replayed(tmp_path, {name: values[200:] for name, values in columns.items()})[1]
    assert np.array_equal(signals["beta_est"][200:], alone["beta_est"])


def test_a_flipped_sign_fails_the_replay_and_is_named(tmp_path):
    columns = drive(30)
    summary, _ = replayed(tmp_path, columns | {"ay": -columns["ay"]})
    assert summary["verdict"] == "fail"
    assert summary["replay"]["problems"][0].startswith("ay seems to have its sign flipped")


def test_a_missing_signal_is_named(tmp_path):
    columns = drive()
    del columns["steer"]
    with pytest.raises(InputError, match="needs steer or steer_wheel"):
        replayed(tmp_path, columns)


def test_a_controller_that_is_mostly_off_fails_and_the_share_is_always_told(tmp_path):
    assert "It was off for " in result_sentences(replayed(tmp_path, drive())[0])[-1]
    columns = drive()
    columns["ay"][len(columns["t"]) // 5 :] = 60.0
    summary, _ = replayed(tmp_path, columns)
    assert "time with the controller off, beyond its start-up" in [
        c["name"] for c in summary["criteria"] if not c["passed"]
    ]
    assert "The supervisor's reasons: ay" in result_sentences(summary)[-1]


def test_a_bad_log_leaves_the_old_run_as_it_was(tmp_path):
    replayed(tmp_path, drive())
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    columns = drive()
    columns["t"][-1] = 0
    with pytest.raises(InputError, match="row 201: time runs backwards"):
        replayed(tmp_path, columns)
    with pytest.raises(InputError, match="already holds a run"):
        replay(save(tmp_path, drive()), "simrod", out=tmp_path / "out")
    with pytest.raises(InputError, match="its own log"):
        replay(tmp_path / "out/signals.csv", "simrod", out=tmp_path / "out", overwrite=True)
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_run_as_mdf_has_every_value_with_its_unit(tmp_path, monkeypatch):
    asammdf = pytest.importorskip("asammdf")
    _, signals = replayed(tmp_path, drive())
    monkeypatch.setattr(text_pieces, "PIECE", 10_000)
    file = export_mdf(tmp_path / "out", tmp_path / "run.mf4")
    with asammdf.MDF(file) as mdf:
        assert (mdf.get("beta_est").unit, mdf.get("ay").unit) == ("rad", "m/s^2")
        for name in signals.dtype.names[1:]:
            assert np.array_equal(mdf.get(name).samples, signals[name])
    assert np.array_equal(read_log(file).inputs["ay"], signals["ay"])
    with pytest.raises(InputError, match="exists already"):
        export_mdf(tmp_path / "out", file)


def test_sigterm_leaves_no_hidden_folder(tmp_path):
    program = (
        "import os, pathlib, signal\nfrom yawline.tools.logs.scratch import scratch_near\n"
        "with scratch_near(pathlib.Path('out')) as scratch:\n"
        "    (scratch / 'signals.csv').touch(); print(scratch.name, flush=True); os.kill(os.getpid(), signal.SIGTERM)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout[0], list(tmp_path.iterdir())) == (-signal.SIGTERM, ".", [])


def test_replays_can_be_compared_and_say_how_their_report_is_drawn(yawline, tmp_path):
    log = save(tmp_path, drive())
    for name in ("ekf", "kinematic"):
        replay(log, "simrod", overrides={"controller.estimator": name}, out=tmp_path / name)
    table, page = compare_runs([tmp_path / "ekf", tmp_path / "kinematic"], tmp_path / "both")
    errors = next(row[2:] for row in table.rows if row[0] == "RMS error of the sideslip estimate")
    assert 0 < errors[0] != errors[1]
    assert "controller.estimator" in page.read_text(encoding="utf-8")
    done = yawline("report", "ekf")
    assert (done.returncode, "Repeat `yawline replay`" in done.stderr) == (2, True)
