"""The plug-in as another project meets it, with the acceptance suite that such a project would copy."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SUITE = Path(__file__).parents[2] / "examples/acceptance/test_ecu.py"
WRONG_WAY = """
from yawline.controller.car import CarModel
from yawline.controller.laws.tracking import yaw_rate_error
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array

GAINS = {"proportional": -10.0}


@kernel
def law(gains: Array[float], memory: Array[float], car: CarModel, situation: Situation) -> float:
    return gains[0] * car.yaw_inertia * yaw_rate_error(situation)
"""


@pytest.fixture
def their_pytest(tmp_path):
    def run(*options):
        command = [sys.executable, "-m", "pytest", "-q", "--basetemp", tmp_path / "temporary", *options]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900).stdout

    return run


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--rig-stage cosim --rig-lockstep --rig-bus virtual:bench",
        "--rig-stage hil --rig-core arm --rig-lockstep",
    ],
)
def test_the_acceptance_suite_passes_unchanged(tmp_path, their_pytest, options):
    shutil.copy(SUITE, tmp_path)
    assert re.search(r"^10 passed", said := their_pytest(*options.split()), re.MULTILINE), said


def test_it_fails_a_law_of_the_wrong_sign_and_names_the_report(tmp_path, their_pytest):
    shutil.copy(SUITE, tmp_path)
    (tmp_path / "wrong.py").write_text(WRONG_WAY)
    said = their_pytest("--rig-controller", "wrong.py", "--rig-out", "kept", "-k", "swerve or wakes")
    assert "1 failed, 1 passed" in said
    report = Path(re.search(r"swerve_on_a_wet_road: (.*report.html)", said)[1])
    assert (report.parents[1].name, "AssertionError" in report.read_text(encoding="utf-8")) == ("kept", True)


def test_an_unhealthy_run_fails_its_test_and_bad_input_is_one_message(tmp_path, their_pytest):
    (tmp_path / "test_theirs.py").write_text(
        "import pytest\n"
        "@pytest.mark.rig('lane-change-challenging', overrides={'controller.law': 'off', 'criteria': []})\n"
        "def test_asserts_nothing(rig):\n    rig.advance(8)\n"
        "@pytest.mark.rig('lane-chnage-mild')\n"
        "def test_misspelt(rig):\n    pass\n"
    )
    said = their_pytest()
    assert "1 failed, 1 error" in said
    assert "The run failed: the car spun" in said
    assert "Did you mean 'lane-change-mild'" in said
    assert "Traceback" not in said and "InputError" not in said


def test_other_projects_tests_import_none_of_the_product(tmp_path, their_pytest):
    (tmp_path / "test_theirs.py").write_text(
        "import sys\n"
        "def test_it():\n"
        "    ours = {name for name in sys.modules if name.startswith(('yawline.', 'numba', 'can.'))}\n"
        "    assert ours == {'yawline.tools', 'yawline.tools.pytest_plugin'}\n"
    )
    assert "1 passed" in their_pytest()
