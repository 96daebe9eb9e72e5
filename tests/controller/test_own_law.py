from pathlib import Path

import pytest

from tests.controller.law_cases import driving, simrod
from yawline.controller.design.laws import LawTuning, design_laws, with_law
from yawline.controller.laws.select import LawState, run_law
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check, dump

MANUAL = (Path(__file__).parents[2] / "docs" / "own-law.md").read_text()
EXAMPLE = MANUAL.split("<<'END'\n")[1].split("END\n")[0]
HEAD = "def law(gains, memory, car, situation):\n"


@pytest.fixture
def law_file(tmp_path):
    path = tmp_path / "my law.py"
    path.write_text(EXAMPLE)
    return path


def moment(table):
    tuning = check(LawTuning, table, "test")
    calibration = design_laws(simrod(), tuning, 0.01)
    return with_law(run_law, tuning)(calibration, LawState(), simrod(), driving(simrod(), error=0.12))


def test_the_manuals_law_runs_with_its_own_gains_and_with_others(law_file):
    assert moment({"law": str(law_file)}) == pytest.approx(70.0 * (10.0 + 0.2))
    assert moment({"law": str(law_file), "own": {"gains": {"integral": 0}}}) == pytest.approx(700.0)


def test_a_stored_tuning_outlives_the_file_and_yields_to_a_new_choice(law_file):
    stored = dump(LawTuning(law=law_file))
    law_file.write_text(HEAD + "    return 5.0\n", encoding="utf-16")
    assert moment({**stored, "law": str(law_file)}) == 5.0
    law_file.unlink()
    assert moment(stored) == pytest.approx(714.0)
    assert with_law(run_law, LawTuning(**{**stored, "law": "pi"})) is run_law


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "no function `law` of four arguments"),
        ("def law(error):\n    return 0.0\n", "no function `law` of four arguments"),
        ("x = 1\ndef law(:\n", "line 2: "),
        ("\nimport no_such_module\n", "line 2: ModuleNotFoundError"),
        ("raise SystemExit\n", "line 1: SystemExit"),
        ("GAINS = [1.0]\n" + HEAD + "    return 0.0\n", "GAINS must name up to 16 finite numbers"),
        (HEAD + "    return gains[0]\n", r"line 2: gains\[0\] is past the end of 0"),
        (HEAD + "    return memory[16]\n", r"line 2: memory\[16\] is past the end of 16"),
        (HEAD + "    x = 1.0\n    return x * car.weight\n", "line 3: no field 'weight'"),
        (HEAD + "    return open('x')\n", "line 2: cannot be compiled: .*open"),
        (HEAD + "    memory[0] = 1.0\n", "`law` returns none"),
        (HEAD + "    if car.mass == 0.0:\n        return 1.0\n", "`law` returns .* on every path"),
    ],
)
def test_a_bad_file_gets_one_line_that_names_it(law_file, source, message):
    law_file.write_text(source)
    with pytest.raises(InputError, match=f"my law.py: {message}") as refusal:
        moment({"law": str(law_file)})
    assert "\n" not in str(refusal.value)
    assert len(str(refusal.value)) < len(str(law_file)) + 250


def test_a_missing_file_and_a_misspelt_gain_are_refused(law_file):
    with pytest.raises(InputError, match=r"nowhere\.py: cannot be read"):
        moment({"law": "nowhere.py"})
    with pytest.raises(InputError, match="Give that file's path"):
        moment({"law": "own"})
    with pytest.raises(InputError, match=r"controller\.own\.gains\.integrl: .* Did you mean 'integral'"):
        moment({"law": str(law_file), "own": {"gains": {"integrl": 1.0}}})
