"""A program written against a release keeps working. Anything may be added, as long as nobody has to use it."""

import json
import shutil
import subprocess

import pytest

from tests.firmware_bridge.c_tools import compile_strictly
from tests.promises.interface import describe
from tests.promises.migrations import is_migrated
from yawline.hil.export import write_c, write_fmu
from yawline.hil.scenario import resolve

SHORT_RUN = resolve("lane-change-mild", None, {"duration": 0.1})


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmu")
    write_fmu(SHORT_RUN, folder)
    return describe(folder / "yawline.fmu")


def breaks(old, new):
    gone = [f"{name} is gone" for name in old if name not in new]
    changed = [
        f"{name} was {old[name]}, and is {new[name]}"
        for name in old
        if name in new and old[name] not in (new[name], "required")
    ]
    # What is new may have required arguments; what was there may not get more.
    owners = {name: name.rpartition("(")[0] or name.rpartition(" --")[0] or name.split(" argument")[0] for name in new}
    demanded = [f"{n} is new and required" for n in new if new[n] == "required" and n not in old and owners[n] in old]
    return gone + changed + demanded


@pytest.mark.parametrize("kind", ["python", "commands", "keys", "frames", "fmu", "built-ins"])
def test_all_that_a_release_offered_is_still_there(stored, today, kind):
    old = json.loads((stored / "interface.json").read_text())[kind]
    old = {name: fact for name, fact in old.items() if not is_migrated(name.removeprefix("scenario."))}
    assert len(old) > 20
    assert breaks(old, today[kind]) == []


@pytest.mark.parametrize(
    ("added", "broken"),
    [
        ({"f(c)": 1, "g": "exists", "g(a)": "required", "yawline new": "exists", "yawline new --a": "required"}, False),
        ({"f(a)": None}, False),
        ({"f(b)": 3}, True),
        ({"f(b)": "required"}, True),
        ({"f(c)": "required"}, True),
        ({"yawline run --a": "required"}, True),
        ({"yawline run argument 0": "required"}, True),
    ],
)
def test_an_addition_is_told_from_a_break(added, broken):
    old = {"f": "exists", "f(a)": "required", "f(b)": 2, "yawline run": "exists"}
    assert bool(breaks(old, old | added)) == broken
    assert breaks(old | {"h": "exists"}, old) == ["h is gone"]


def test_a_c_program_runs_with_either_header(stored, tmp_path):
    folder = tmp_path / "c"
    write_c(SHORT_RUN, folder)
    shutil.copy(stored / "written/program.c", folder)
    # The library keeps today's header, so the old one tests the layout of a frame too.
    (folder / "old.c").write_text((folder / "program.c").read_text().replace('"yawline.h"', '"old.h"'))
    shutil.copy(stored / "yawline.h", folder / "old.h")
    frames = json.loads((stored / "interface.json").read_text())["frames"]
    expected = {f"{frames[f'yawline.dbc {name}'][0]} 8 0" for name in ("BrakeRequest", "Status", "Estimates")}
    for main in ("program.c", "old.c"):
        sources = [folder / name for name in (main, "yawline.c", "yawline_calibration.c")]
        program = compile_strictly(sources, tmp_path / "program", "-O0")
        assert expected <= set(subprocess.check_output([program], text=True).splitlines())
