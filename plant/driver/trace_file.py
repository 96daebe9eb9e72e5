"""Columns of numbers from a CSV file: a steering trace, a speed trace or a path."""

from pathlib import Path

import numpy as np

from yawline.numerics.errors import InputError
from yawline.numerics.tables.columns import TIME_NAMES, find_column, matching
from yawline.numerics.tables.csv_table import CsvTable
from yawline.numerics.tables.units import UNITS, usual_spelling

MAX_BYTES = 64_000_000

# Each column's quantity, and its names, each with the unit that holds where the file states none. The first is the one
# that a scenario keeps; the others let a run's signals.csv be read back.
_COLUMNS = {
    "t": ("time", dict.fromkeys(TIME_NAMES, "s")),
    "vx": ("speed", {"vx": "m/s", "speed": "m/s"}),
    "steer_wheel_deg": ("angle", {"steer_wheel_deg": "deg", "steer_wheel": "rad"}),
    "x": ("length", {"x": "m"}),
    "y": ("length", {"y": "m"}),
}


def read_columns(path: Path, names: tuple[str, ...], max_rows: int) -> list[list[float]]:
    """The named columns. Times are counted from the first row."""
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES / 1e6:g} MB. Check that it is the right file.")
    table = CsvTable(
        path, None, [other for name in names for other in _COLUMNS[name][1] if other not in TIME_NAMES[1:]], word="line"
    )
    used, factors = zip(*(_find(path, table, name) for name in names), strict=True)
    blocks, rows = [], 0
    for block in table.blocks(used, clock=names[0] == "t"):
        blocks.append(block)
        if (rows := rows + len(block.values)) > max_rows:
            raise InputError(f"{path}: more than the limit of {max_rows} rows. Shorten it, or keep every second row.")
    if not blocks:
        raise InputError(f"{path}: no data. Write a header row with {' and '.join(names)}, then a row for each point.")
    values, lines = np.vstack([block.values for block in blocks]), np.concatenate([block.numbers for block in blocks])
    for row, column in np.argwhere(~(abs(values) < 1e300))[:1]:
        raise InputError(f"{table.place(lines[row], used[column])}: the cell is empty or is not a number. Fill it in.")
    if names[0] == "t":
        for row in np.flatnonzero(np.diff(values[:, 0]) <= 0)[:1]:
            raise InputError(f"{path}: line {lines[row + 1]}: the time does not rise. Put the rows in order.")
        values[:, 0] -= values[0, 0]
    return [(column * factor).tolist() for column, factor in zip(values.T, factors, strict=True)]


def _find(path: Path, table: CsvTable, name: str) -> tuple[int, float]:
    """The column, and the factor to the unit that a scenario keeps."""
    quantity, choices = _COLUMNS[name]
    units, found = UNITS[quantity], next((choice for choice in choices if matching(table.columns, choice)), None)
    if found is None:
        raise InputError(f"{path}: no column {' or '.join(list(choices)[:2])}. Name one so in the header.")
    index = find_column(table.columns, found, path, name)
    stated = table.columns[index].unit
    unit = usual_spelling(stated.strip("-") or choices[found], units)
    if unit is None:
        raise InputError(f"{path}: column {found}: {stated!r:.40} is not its unit. Choose from: {', '.join(units)}.")
    return index, units[unit] / units[choices[name]]
