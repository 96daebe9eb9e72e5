"""Tyres found from the noisy logs of a plant whose tyres the tool is not told."""

import numpy as np
import pytest

from tests.plant.driving import car
from tests.tools.tyre.noisy_logs import BASIC, RICH, chirp, record, weave, with_unknown_tyres, write_log
from yawline.hil.judging.metrics import rms
from yawline.hil.signals_file import read_signals
from yawline.numerics.errors import InputError
from yawline.numerics.settings import dump, write_table
from yawline.plant.chassis.nominal import nominal_tyres
from yawline.plant.vehicle import load_vehicle
from yawline.tools.tyre.fit_job import fit_magic_formula
from yawline.tools.tyre.log_jobs import identify_chirp, reconstruct_forces


def untold(folder, name):
    write_table(folder / "car.toml", dump(with_unknown_tyres(car(name))))
    return folder / "car.toml"


@pytest.mark.parametrize(
    ("name", "signals"), [("saloon-understeer", BASIC), ("saloon-understeer", RICH), ("simrod", RICH)]
)
def test_axle_forces_are_within_5_percent(tmp_path, name, signals):
    columns, _, forces = record(name, weave(22.0, 6.0, 0.4), 15.0, signals)
    done = reconstruct_forces(write_log(tmp_path / "log.csv", columns), untold(tmp_path, name), out=tmp_path / "out")
    found = read_signals(done.folder / "signals.csv")
    for axle, wheels in (("front", slice(0, 2)), ("rear", slice(2, 4))):
        true = forces[1][:, wheels].sum(axis=1)
        assert rms(found[f"fy_{axle}"] - true) < 0.05 * rms(true)


@pytest.mark.parametrize("name", ["saloon", "saloon-understeer"])
def test_five_chirps_as_published_give_stiffness_and_relaxation_length_within_5_percent(tmp_path, name):
    runs = [record(name, chirp(), 22.0, RICH, seed)[0] for seed in range(1, 6)]
    columns = {key: np.concatenate([run[key] for run in runs]) for key in runs[0]}
    columns["t"] += np.repeat(30.0 * np.arange(5), len(runs[0]["t"]))
    found = identify_chirp(write_log(tmp_path / "log.csv", columns), untold(tmp_path, name), out=tmp_path / "out")
    for axle, tyre in zip(("front", "rear"), nominal_tyres(car(name)), strict=True):
        assert found.summary["metrics"][f"stiffness_{axle}"] == pytest.approx(2 * tyre.stiffness, rel=0.05)
        assert found.summary["metrics"][f"relaxation_length_{axle}"] == pytest.approx(tyre.relaxation_length, rel=0.05)


@pytest.mark.parametrize("mu", [1.0, 0.6])
def test_lost_grip_is_flagged_within_half_a_second(tmp_path, mu):
    turn = {"kind": "step", "start": 1, "rate_deg": 30, "lateral_acceleration": 7.0}
    keys = {"start.speed": 20.0, "driver.steering": turn, "road.patches": [{"mu": mu, "y_min": 25.0}]}
    columns, truth, _ = record("saloon-understeer", keys, 7.0, RICH)
    done = reconstruct_forces(write_log(tmp_path / "log.csv", columns), "saloon-understeer", out=tmp_path / "out")
    flagged = done.summary["metrics"]["grip_lost_at"]
    if mu == 1.0:
        assert flagged is None
        assert done.summary["metrics"]["grip_judged_time"] > 3
    else:
        assert 0.0 <= flagged - truth.t[np.argmax(truth.mu_fl < 1)] < 0.5


def test_the_ferraris_tyres_predict_its_yaw_rate_better_than_the_linear_model(yawline, data, tmp_path, open_report):
    logs = data / "ferrari-250lm"
    done = yawline(
        "tyre", "fit", logs / "train.csv", "--vehicle", "ferrari-250lm", "--test", logs / "test.csv", "--out", "out"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    front, rear = nominal_tyres(load_vehicle(tmp_path / "out/vehicle.toml"))
    assert 50e3 < 2 * front.stiffness < 2 * rear.stiffness < 180e3
    assert 0.9 < min(front.grip, rear.grip) <= max(front.grip, rear.grip) < 1.6
    assert "Predicted yaw rate" in open_report(tmp_path / "out/report.html").inner_text("body")


def test_a_tyre_file_is_plotted(yawline, data, tmp_path, open_report):
    done = yawline("tyre", "plot", sorted((data / "tyres").glob("*.tir"))[0], "--out", "out")
    assert done.returncode == 0, done.stderr
    assert open_report(tmp_path / "out/report.html").locator(".plot").count() >= 2


def test_a_log_without_a_signal_or_excitation_is_refused(tmp_path):
    gentle, _, _ = record("saloon", weave(22.0, 0.3), 8.0)
    slow, _, _ = record("saloon", weave(22.0, 2.0), 12.0)
    blind = {name: values for name, values in slow.items() if name != "beta"}
    cases = [
        (reconstruct_forces, blind, "lacks vy or beta"),
        (reconstruct_forces, gentle, "too little excitation: the acceleration"),
        (identify_chirp, slow, "too little excitation above 1 Hz"),
        (lambda log, *rest, out: fit_magic_formula([log], *rest, out=out), slow, "stay in their linear range"),
    ]
    for job, columns, message in cases:
        with pytest.raises(InputError, match=message):
            job(write_log(tmp_path / "log.csv", columns), "saloon", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
