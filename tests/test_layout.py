import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["numerics", "dbc", "controller", "plant", "firmware_bridge", "hil", "tools"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_from_the_rows_above_it(folder):
    allowed = set(FOLDERS[: FOLDERS.index(folder) + 1]) - ({"controller"} if folder == "plant" else set())
    for path in (ROOT / folder).rglob("*.py"):
        imported = set(re.findall(r"^\s*from yawline\.(\w+)", path.read_text(), re.MULTILINE))
        assert imported <= allowed, path


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_have_the_one_form_that_the_kernel_cache_follows(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert not re.search(r"^\s*(import yawline|from \.|from yawline import)", path.read_text(), re.MULTILINE), path
