"""Named columns, and finding one by the name that a user types."""

import dataclasses
import re
import unicodedata
from collections.abc import Sequence

from yawline.numerics.errors import InputError
from yawline.numerics.settings import suggest

TIME_NAMES = ("t", "time", "timestamp", "timestamps", "tout", "time_s", "t_s", "zeit")

_WITH_UNIT = re.compile(r"(.{1,200}?)\s?[\[(]([^\[\]()]*)[\])]")


@dataclasses.dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""  # as the file states it
    group: str = ""  # where a file has groups, topics or paths


def split_unit(heading: str) -> Column:
    """'ay [g]' and 'ay (g)' are the column ay, in g."""
    match = _WITH_UNIT.fullmatch(heading)
    return Column(match[1].strip(), match[2].strip()) if match else Column(heading)


def folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).casefold())


def matching(columns: Sequence[Column], name: str) -> list[int]:
    """The columns with this name, or else GROUP.NAME, or else the one at the place 'column N'.

    Letter case, separators and a unit in brackets count only to tell several apart.
    """
    wanted = split_unit(name.strip())
    keys = folded(wanted.name), folded(name.strip())
    found = [index for index, column in enumerate(columns) if folded(column.name) in keys]
    found = found or [i for i, c in enumerate(columns) if c.group and folded(f"{c.group}.{c.name}") in keys]
    if not found and (place := re.fullmatch(r"column_(\d{1,9})", keys[0])) and 0 < int(place[1]) <= len(columns):
        return [int(place[1]) - 1]
    by_unit = [index for index in found if wanted.unit and columns[index].unit == wanted.unit] or found
    return [index for index in by_unit if columns[index].name in (wanted.name, name)] or by_unit


def sole_name(columns: Sequence[Column], index: int) -> str:
    """The plainest name that finds only this column."""
    column = columns[index]
    names = (column.name, f"{column.group}.{column.name}", f"{column.name} [{column.unit}]")
    return next((name for name in names if matching(columns, name) == [index]), f"column {index + 1}")


def find_column(columns: Sequence[Column], name: str, path: object, asked_by: str, choose: str = "") -> int:
    """`choose` begins the remedy where there is a way to choose among several."""
    found = matching(columns, name)
    if len(found) > 1:
        choices = " or ".join(f'"{sole_name(columns, index)}"' for index in found[:6])
        remedy = f"{choose} {choices}" if choose else "Rename or remove all but one"
        raise InputError(f"{path}: {len(found)} columns are called '{name}'. {remedy}.")
    if not found:
        remedy = suggest(name, [column.name for column in columns])
        raise InputError(f"{asked_by}: {path} has no column '{name}'. {remedy:.400}")
    return found[0]
