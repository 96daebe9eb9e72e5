"""Fitting and replaying the two public cars that have a sideslip reference."""

from pathlib import Path

import numpy as np
import pytest

from yawline.controller.estimation.select import Estimator
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals
from yawline.numerics.record_fields import choice_name
from yawline.tools.fit.job import fit_vehicle
from yawline.tools.logs.replay import replay

ESTIMATORS = [choice_name(estimator) for estimator in Estimator]
DRIFT_CAR = Path(__file__).parents[3] / "examples" / "drift-car"


@pytest.fixture(scope="module")
def ferrari(data, tmp_path_factory):
    return fit_vehicle([data / "ferrari-250lm/train.csv"], "ferrari-250lm", tmp_path_factory.mktemp("fit") / "car.toml")


def estimate(log, vehicle, estimator, out, **options):
    done = replay(log, vehicle, overrides={"controller.estimator": estimator}, out=out, overwrite=True, **options)
    return read_signals(done.folder / "signals.csv")


def error_deg(signals):
    return np.degrees(np.sqrt(np.nanmean((signals["beta_est"] - signals["beta"]) ** 2)))


def test_the_ferraris_sideslip_on_the_stretch_after_the_fitted_one(data, ferrari, tmp_path):
    log = data / "ferrari-250lm/test.csv"
    errors = {name: error_deg(estimate(log, ferrari.file, name, tmp_path)) for name in ESTIMATORS}
    assert errors["parametric"] <= 0.40, errors
    assert errors["network"] <= 0.35, errors
    assert errors["ekf"] <= 0.28, errors
    assert min(errors.values()) <= 0.25, errors


def test_the_default_estimator_holds_on_the_last_fifth_of_the_log_that_it_was_not_fitted_to(data, tmp_path):
    log = data / "ferrari-250lm/train.csv"
    lines = log.read_text().splitlines()
    fitted = len(lines) * 4 // 5
    (tmp_path / "start.csv").write_text("\n".join(lines[:fitted]))
    fit = fit_vehicle([tmp_path / "start.csv"], "ferrari-250lm", tmp_path / "car.toml")
    assert error_deg(estimate(log, fit.file, "ekf", tmp_path / "out")[fitted:]) <= 0.35


def test_the_fitted_ferrari_is_a_whole_car_that_follows_the_log_better(ferrari):
    assert ferrari.warnings == []
    assert all(after < 0.6 * before for before, after in ferrari.plant_errors.values())
    signals = simulate(resolve("lane-change-mild", ferrari.file))
    assert error_deg(signals) < 0.5


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_neither_the_reference_nor_the_future_changes_an_estimate(data, ferrari, tmp_path, estimator):
    rows = [line.split(",") for line in (data / "ferrari-250lm/test.csv").read_text().splitlines()[:3000]]
    kept = [index for index, name in enumerate(rows[0]) if name not in ("vy", "beta")]
    (tmp_path / "whole.csv").write_text("\n".join(map(",".join, rows)))
    (tmp_path / "cut.csv").write_text("\n".join(",".join(row[i] for i in kept) for row in rows[:1234]))
    whole, cut = (
        estimate(tmp_path / name, ferrari.file, estimator, tmp_path / "out") for name in ("whole.csv", "cut.csv")
    )
    assert np.array_equal(cut["beta_est"], whole["beta_est"][:1233])


def test_on_the_drift_car_all_stay_finite_and_the_best_halves_the_error_of_zero(data, tmp_path):
    log, options = data / "drift-car/hoons_all_test.csv", {"signal_map": DRIFT_CAR / "map.toml"}
    fit = fit_vehicle([log], DRIFT_CAR / "vehicle.toml", tmp_path / "car.toml", **options)
    assert min(after for _, after in fit.sideslip_errors_deg.values()) < fit.zero_error_deg / 2
    for vehicle in (DRIFT_CAR / "vehicle.toml", fit.file):
        for name in ESTIMATORS:
            assert np.isfinite(estimate(log, vehicle, name, tmp_path / "out", **options)["beta_est"]).all()
