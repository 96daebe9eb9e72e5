import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from yawline.hil.scenario import SCENARIOS, resolve
from yawline.hil.setup.built_ins import FOLDERS, descriptions
from yawline.numerics.errors import InputError
from yawline.plant.vehicle import VEHICLES
from yawline.tools.cli import build_app


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(build_app(), line, catch_exceptions=False)


def test_every_built_in_is_listed_under_a_name_of_its_own(command):
    assert (FOLDERS["scenario"], FOLDERS["vehicle"]) == (SCENARIOS, VEHICLES)
    described = [entry for kind in FOLDERS for entry in descriptions(kind).items()]
    listed = command("list").stdout
    assert len(dict(described)) == len(described)
    assert all(text and f"  {name} " in listed and text in listed for name, text in described)
    assert "avoidable_spin" in command("list metrics").stdout


def test_a_copy_runs_as_its_original_and_is_never_overwritten_unasked(command):
    command("init lane-change-mild")
    command("init vehicle solar --out cars/solar.toml")
    copied = resolve(Path("lane-change-mild.toml"), Path("cars/solar.toml"))
    assert copied.model_dump_json() == resolve("lane-change-mild", "solar").model_dump_json()
    with pytest.raises(InputError, match="exists already"):
        command("init lane-change-mild")
    with pytest.raises(InputError, match="Did you mean 'saloon'"):
        command("init salon")


def test_a_map_is_drafted_from_a_log(command):
    Path("log.csv").write_text("Time [s],Yaw rate [deg/s]\n0,1\n0.01,2\n")
    command("init map log.csv --out drafted.toml")
    assert "deg/s" in Path("drafted.toml").read_text()


def test_a_kept_case_gets_its_report_on_demand(command):
    Path("two.toml").write_text(
        'scenario = "step-steer"\nkeep = "all"\nmatrix.road.mu = [0.9, 1.0]\nset.duration = 0.5'
    )
    assert command("campaign two.toml --jobs 1 --out out --set criteria=[]").exit_code == 0
    command("report out/runs/2")
    assert "uncontrolled" in Path("out/runs/2/report.html").read_text(encoding="utf-8").partition("<footer>")[0]
    assert "peak sideslip" in command("compare out/runs/1 out/runs/2").stdout
    with pytest.raises(InputError, match="Name the folder of a run"):
        command("report out/runs")


def test_the_version_is_the_projects(yawline):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    done = yawline("--version")
    assert (done.returncode, done.stdout) == (0, f"yawline {project['version']}\n")
