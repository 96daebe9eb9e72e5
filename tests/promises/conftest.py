import lzma
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(params=sorted((HERE / "releases").iterdir()), ids=lambda path: path.name)
def stored(request, tmp_path):
    """A copy of what one release stored, unpacked, with the hand-written files beside it in written/."""
    folder = shutil.copytree(request.param, tmp_path / "stored")
    shutil.copytree(HERE / "written", folder / "written")
    for packed in list(folder.rglob("*.xz")):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
    return folder
