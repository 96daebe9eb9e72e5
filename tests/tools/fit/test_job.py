import tomllib

import numpy as np
import pytest

from tests.tools.logs.drive import drive, save
from tests.tools.tyre.noisy_logs import record, weave, write_log
from yawline.numerics.errors import InputError
from yawline.plant.vehicle import load_vehicle
from yawline.tools.fit.checks import plant_warnings
from yawline.tools.fit.job import fit_vehicle


def test_the_command_finds_tyres_and_offsets_that_the_file_does_not_know(yawline, tmp_path):
    slowing = {"start": 4.0, "target": 12.0, "acceleration": 1.5}  # at one speed, the two offsets would look alike
    columns, _, _ = record(
        "simrod", weave(24.0, 7.0, 0.3) | {"variation.stiffness_rear": 1.3, "driver.speed": slowing}, 16.0
    )
    columns["yaw_rate"] = columns["yaw_rate"] + 0.02
    done = yawline("fit", write_log(tmp_path / "log.csv", columns), "--vehicle", "simrod", "--out", "car.toml")
    assert done.returncode == 0, done.stderr
    assert "which the first pass did not fit" in done.stdout
    fitted = tomllib.loads((tmp_path / "car.toml").read_text())
    assert fitted["controller"]["offsets"]["yaw_rate"] == pytest.approx(0.02, abs=0.006)
    assert fitted["tyres"]["stiffness_rear"] == pytest.approx(
        1.3 * load_vehicle("simrod").tyres.stiffness_rear, rel=0.15
    )


def test_a_fit_that_spoils_the_plant_gets_a_warning():
    before = {"beta_deg": 0.3, "yaw_rate_deg_s": 2.0}
    assert "made the plant worse" in plant_warnings(before, {"beta_deg": 5.9, "yaw_rate_deg_s": 1.0})[0]
    assert plant_warnings(before, before | {"beta_deg": np.nan})
    assert not plant_warnings(before, before | {"beta_deg": 0.35})


def test_a_gentle_drive_gets_a_warning(tmp_path):
    columns, _, _ = record("simrod", weave(20.0, 0.8), 11.0)
    fit = fit_vehicle([write_log(tmp_path / "log.csv", columns)], "simrod", tmp_path / "car.toml")
    assert [text.split(":")[0] for text in fit.warnings] == ["Too little excitation"] * 3 + [
        "The fit made the plant worse"
    ]
    assert "grip is not identified" in fit.file.read_text()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda columns: columns.pop("beta"), "also needs beta or vy"),
        (lambda columns: columns.update(ay=-columns["ay"]), "contradict each other"),
        (lambda columns: columns.update(beta=np.where(columns["t"] < 5, columns["beta"], np.nan)), "a fit needs 10 s"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused(tmp_path, spoil, message):
    columns = drive(40.0)
    spoil(columns)
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        fit_vehicle([save(tmp_path, columns)], "simrod", tmp_path / "car.toml")
    assert not (tmp_path / "car.toml").exists()


def test_no_file_is_replaced_unasked(tmp_path):
    log = save(tmp_path, drive())
    (tmp_path / "car.toml").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        fit_vehicle([log], "simrod", tmp_path / "car.toml")
    with pytest.raises(InputError, match="name a new vehicle file"):
        fit_vehicle([log], "simrod", log, overwrite=True)
