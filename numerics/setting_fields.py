"""What the vehicle's and the scenario's tables share: checked numbers and names, and files named inside a file."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import AfterValidator, Field

from yawline.numerics.settings import suggest

LONGEST_TIME = 1e6  # s


def quantity(unit: str, meaning: str, low: float, high: float, *, default: Any = ...) -> Any:
    """A number in a settings table. A default of None means that it is derived from the others."""
    return Field(default, description=f"{meaning}, {unit}" if unit else meaning, ge=low, le=high, strict=True)


def among(names: Collection[str], what: str) -> AfterValidator:
    """For `Annotated[str, ...]`: one of these names."""

    def known(name: str) -> str:
        if name not in names:
            raise ValueError(f"{name!r:.60} is not {what}. {suggest(name, names)}")
        return name

    return AfterValidator(known)


def anchor_files(node: Any, folder: Path) -> Any:
    """A file's content, with every `file` key and an inverter map made relative to the folder that it is in."""
    if not isinstance(node, dict):
        return node
    inverters = node.get("inverters")
    if isinstance(inverters, dict) and isinstance(name := inverters.get("map"), str) and Path(name).suffix:
        node = node | {"inverters": inverters | {"map": str((folder / name).absolute())}}
    return {
        key: str(folder / value) if key == "file" and isinstance(value, str) else anchor_files(value, folder)
        for key, value in node.items()
    }


def named_file(table: Any) -> Path | None:
    """The file that a table's `file` key names."""
    if not isinstance(table, dict) or "file" not in table:
        return None
    if not isinstance(table["file"], str):
        raise ValueError("file must be a path. Put it in quotes.")
    return Path(table["file"])
