"""Folders, rooms and modules import one way only. Imports inside functions and for type checking count too."""

import ast
import functools
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["numerics", "dbc", "controller", "plant", "firmware_bridge", "hil", "tools"]
# Loose files that docs/interface.md does not list as modules.
OTHER_DOORS = {"plant": {"tick", "log"}, "firmware_bridge": set(), "hil": {"local_bus"}}


@functools.cache
def imports():
    """Each module, as the parts of its name below yawline, with those that it imports."""
    files = {path.relative_to(ROOT).with_suffix("").parts: path for f in FOLDERS for path in (ROOT / f).rglob("*.py")}
    found = {module: set() for module in files}
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("yawline."):
                source = tuple(node.module.split(".")[1:])
                found[module] |= {name for n in node.names for name in (source, (*source, n.name)) if name in files}
    return found


def circle(graph, depth=None):
    """One circle among the names cut to `depth`, if there is any."""
    order = graphlib.TopologicalSorter()
    for module, imported in graph.items():
        order.add(".".join(module[:depth]), *(".".join(o[:depth]) for o in imported if o[:depth] != module[:depth]))
    try:
        order.prepare()
    except graphlib.CycleError as error:
        return " is imported by ".join(error.args[1])
    return None


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_from_the_rows_above_it(folder):
    allowed = set(FOLDERS[: FOLDERS.index(folder) + 1]) - ({"controller"} if folder == "plant" else set())
    for module, imported in imports().items():
        assert module[0] != folder or {other[0] for other in imported} <= allowed, module


@pytest.mark.parametrize("folder", FOLDERS)
def test_rooms_and_loose_files_import_one_way(folder):
    assert circle({module: found for module, found in imports().items() if module[0] == folder}, depth=2) is None


def test_no_module_is_in_a_circle():
    assert circle(imports()) is None


def test_a_circle_of_rooms_is_found():
    back = {("hil", "timing", "statistics"): {("hil", "report", "plot")}}
    assert "hil.report" in circle(imports() | back, depth=2)
    assert circle(imports() | back) is None


@pytest.mark.parametrize("folder", OTHER_DOORS)
def test_the_loose_files_are_the_public_ones(folder):
    public = re.findall(rf"^\| `yawline\.{folder}\.(\w+)`", (ROOT / "docs/interface.md").read_text(), re.MULTILINE)
    assert {path.stem for path in (ROOT / folder).glob("[a-z]*.py")} == {*public, *OTHER_DOORS[folder]}


def test_each_room_says_what_it_is_for():
    for room in {module[:-1] for module in imports()}:
        assert ast.get_docstring(ast.parse(ROOT.joinpath(*room, "__init__.py").read_text())), room


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_have_the_one_form_that_the_kernel_cache_follows(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert not re.search(r"^\s*(import yawline|from \.|from yawline import)", path.read_text(), re.MULTILINE), path
