"""Columns of numbers from a CSV file: a steering trace, a speed trace or a path."""

import csv
import math
from pathlib import Path

from yawline.numerics.errors import InputError
from yawline.numerics.text import read_text

MAX_BYTES = 64_000_000

# A column may also come under this name, in this unit. So a run's signals.csv can be read back.
_ALTERNATIVES = {"t": ("time", 1.0), "vx": ("speed", 1.0), "steer_wheel_deg": ("steer_wheel", math.degrees(1))}


def read_columns(path: Path, names: tuple[str, ...], max_rows: int) -> list[list[float]]:
    """The named columns. Times are counted from the first row."""
    lines = enumerate(read_text(path, MAX_BYTES).split("\n"), 1)
    rows = [(number, line) for number, line in lines if line.strip(" \t,;") and not line.startswith("#")]
    if len(rows) < 2:
        raise InputError(f"{path}: no data. Write a header row with {' and '.join(names)}, then a row for each point.")
    if len(rows) > max_rows + 1:
        raise InputError(f"{path}: more than the limit of {max_rows} rows. Shorten it, or keep every second row.")
    delimiter = max(",;\t", key=rows[0][1].count)
    header = [name.strip().lower() for name in _cells(path, *rows[0], delimiter)]
    places = [_find(path, header, name) for name in names]
    columns: list[list[float]] = [[] for _ in names]
    for number, line in rows[1:]:
        cells = _cells(path, number, line, delimiter)
        if len(cells) < len(header) - header.count("") or any(cells[len(header) :]):
            raise InputError(f"{path}: line {number} does not have the header's {len(header)} columns. Correct it.")
        for column, (index, factor) in zip(columns, places, strict=True):
            column.append(factor * _number(path, number, header[index], "".join(cells[index : index + 1]), delimiter))
    if names[0] == "t":
        times = columns[0]
        for (number, _), earlier, later in zip(rows[2:], times, times[1:], strict=False):
            if later <= earlier:
                raise InputError(f"{path}: line {number}: the time does not rise. Put the rows in order.")
        columns[0] = [time - times[0] for time in times]
    return columns


def _cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path}: line {number} is not CSV ({error}). Check that it is the right file.") from error


def _find(path: Path, header: list[str], name: str) -> tuple[int, float]:
    choices = [(name, 1.0), *([_ALTERNATIVES[name]] if name in _ALTERNATIVES else [])]
    for choice, factor in choices:
        if header.count(choice) > 1:
            raise InputError(f"{path}: two columns are named {choice}. Rename one.")
        if choice in header:
            return header.index(choice), factor
    raise InputError(f"{path}: no column {' or '.join(choice for choice, _ in choices)}. Name one so in the first row.")


def _number(path: Path, line: int, column: str, text: str, delimiter: str) -> float:
    try:
        value = float(text if delimiter == "," else text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{path}: line {line}, column {column}: {text!r:.40} is not a number. Correct it.")
    return value
