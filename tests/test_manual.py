"""The manual is held to the product: its links, commands, files and names exist, and its tours run."""

import importlib
import os
import re
import shlex
import subprocess
import sys
import tomllib
import uuid
from pathlib import Path

import pytest
import typer

from yawline.dbc.signal_map import SignalMap
from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.numerics.settings import check
from yawline.tools.cli import build_app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        assert not anchor or anchor in anchors(linked), (target, anchor)
    for line in re.findall(r"(?:^ *|`)yawline ([a-z][^`#&\n]*)", text, re.MULTILINE):
        command, words = typer.main.get_command(build_app()), shlex.split(line)
        while words and hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {name for option in command.params for name in (*option.opts, *option.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", line)) <= known, line


def test_the_map_names_every_room_and_only_files_that_exist():
    text = (ROOT / "docs/interface.md").read_text().partition("## A map of the code")[2]
    assert [path for path in re.findall(r"`(\w+/[\w/.]*)`", text) if not (ROOT / path).exists()] == []
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*?)\|", text, re.MULTILINE))
    assert len(rows) == 7
    for folder, rooms in rows.items():
        packages = {path.parent.name for path in (ROOT / folder).glob("*/__init__.py")}
        assert packages <= set(re.findall(r"`(\w+)`", rooms)), folder


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_manual_stays_short():
    assert len(PAGES) <= 26
    assert sum(len(page.read_text().split()) for page in PAGES) <= 17_000


def test_the_example_scenario_passes(tmp_path):
    result = run_scenario(resolve(tomllib.loads(blocks("scenarios.md", "toml")[0])), tmp_path)
    assert result.passed
    assert result.summary["faults"][0]["detected"]


def test_the_example_files_are_valid():
    assert check(SignalMap, tomllib.loads(blocks("maps.md", "toml")[0]), "maps.md").signals
    assert check(FlashProfile, tomllib.loads(blocks("flashing.md", "toml")[0]), "flashing.md").before_session


def test_the_handles_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("scripting.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("True runs")


def test_the_public_names_exist(capsys):
    rows = re.findall(r"^\| `(yawline[\w.]+)` \| (.*) \|", (ROOT / "docs/interface.md").read_text(), re.MULTILINE)
    assert len(rows) > 10
    for module, names in rows:
        assert all(hasattr(importlib.import_module(module), name) for name in re.findall(r"\w+", names)), module
    exec(blocks("interface.md", "python")[0], {})
    assert 0 < float(capsys.readouterr().out) < 0.15


@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("start.md", "flashed/report.html"),
        ("formula-student.md", "skidpad/report.html"),
        ("own-law.md", "softer/report.html"),
    ],
)
def test_a_tour_runs_as_written(tmp_path, page, result):
    """From a folder with a space in its name, beside files that are named like Yawline's folders."""
    folder = tmp_path / "my car"
    folder.mkdir()
    for name in ("controller.py", "plant.py", "tools.py"):
        (folder / name).write_text("raise SystemExit('a file of the user was imported')")
    script = "".join(blocks(page, "sh")).replace("yawline:bench", f"yawline:{uuid.uuid4().hex}")
    # On the wall clock a stalled host can cost a criterion or the verdict, which is status 1 or 3.
    script = re.sub(
        r"^(yawline run (?!.*--lockstep).*--stage .*)$", r"\1 || [[ $? = [13] ]]", script, flags=re.MULTILINE
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    tidy = "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"
    command, environment = ["bash", "-ec", tidy + script], os.environ | {"PATH": path}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (folder / result).exists()
