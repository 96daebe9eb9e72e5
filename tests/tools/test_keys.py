import re

import pytest
from typer.testing import CliRunner

from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError
from yawline.numerics.settings import dump
from yawline.tools.cli import build_app
from yawline.tools.keys import FILES, keys_of


def listed(line):
    text = CliRunner().invoke(build_app(), f"list {line}", catch_exceptions=False).stdout
    return dict(re.findall(r"^  (\S+) *(.*)", text, re.MULTILINE))


def leaves(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@pytest.mark.parametrize(
    ("file", "key", "ending"),
    [
        ("vehicle", "body.mass", "kg; at least 1, at most 50000; required"),
        ("vehicle", "tyres.front.fnomin", "N; at least 1, at most 1000000; required"),
        ("vehicle", "load_cases.NAME.cg_left", "default 0"),
        ("scenario", "sensors.ay.bias", "default -0.05"),
        ("scenario", "road.patches[].mu", "required"),
        ("scenario", "faults[controller].kind", '"overrun" | "restart"; required'),
        ("scenario", "controller", "see `yawline list keys controller`"),
        ("controller", "estimator", 'default "ekf"'),
        ("campaign", "keep", '"none" | "failed" | "all"; default "none"'),
        ("map", "signals.NAME.sign", "1 | -1; default 1"),
        ("inverter", "lockout", "default false"),
    ],
)
def test_a_key_has_its_unit_range_and_default(file, key, ending):
    assert listed(f"keys {file}")[key].endswith(ending)


def test_every_key_of_a_resolved_run_is_listed_with_the_default_that_it_got():
    run = resolve({"duration": 1.0}, "simrod")
    scenario = {key: value for key, value in dump(run).items() if key not in ("vehicle", "controller")}
    for file, table in (("scenario", scenario), ("vehicle", dump(run.vehicle)), ("controller", dump(run.controller))):
        keys = keys_of(file)
        for key, value in leaves(table):
            assert key in keys or isinstance(value, list) or key.startswith("controller."), key
            if file != "vehicle" and isinstance(value, float) and "; default " in keys[key]:
                assert float(keys[key].rpartition(" ")[2]) == pytest.approx(value), key


def test_without_a_file_all_are_listed():
    assert listed("keys").keys() == {key for file in FILES for key in keys_of(file)}


@pytest.mark.parametrize(("line", "remedy"), [("keys vehicel", "vehicle"), ("metrics vehicle", "Remove")])
def test_a_wrong_word_is_refused(line, remedy):
    with pytest.raises(InputError, match=remedy):
        listed(line)
