"""CSV as loggers, spreadsheets and people save it."""

import contextlib
import csv
import datetime
import gzip
import io
import itertools
import math
import re
import warnings
import zlib
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

import numpy as np

from yawline.dbc.units import is_unit
from yawline.numerics.errors import InputError
from yawline.numerics.text import encoding_of
from yawline.tools.logs.columns import Column, Rows, split_unit
from yawline.tools.logs.log import Findings, Floats

HEAD_LINES = 200  # the header has to be among these
HEAD_ROWS = 6  # and the numbers have to start this soon after it
MAX_LINE = 1_000_000
PIECE = 2_000_000  # characters read at a time

_DELIMITERS = (";", "\t", ",", "|", " ")
_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|NV|[A-Z/0]+[!?])")  # starts like a comment, but stands for a value
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d*)?)")


class CsvFile:
    timed = False

    def __init__(self, path: Path, findings: Findings) -> None:
        self._path, self._findings = path, findings
        self._marks: set[str] = set()  # the decimal marks met so far
        with contextlib.closing(text_pieces(path)) as pieces:
            head = list(itertools.islice(itertools.chain.from_iterable(pieces), HEAD_LINES + HEAD_ROWS))
        layouts = [layout for delimiter in _DELIMITERS if (layout := _find_header(head, delimiter))]
        if not layouts:
            raise InputError(
                f"{path}: found no row of column names with numbers below it in the first {HEAD_LINES} lines. "
                "Check that it is a CSV log with a header, such as t,steer,vx,ax,ay,yaw_rate."
            )
        # Names may hold spaces, so spaces part the cells only if nothing else does.
        best = max(layouts, key=lambda layout: (layout[0] != " ", len(layout[1])))
        self._delimiter, self.columns, self._skipped = best

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        used = [time or 0, *wanted]
        number = 1
        for piece in text_pieces(self._path):
            skip = max(self._skipped + 1 - number, 0)
            lines, first = piece[skip:], number + skip
            number += len(piece)
            values = self._read_plain(lines, used)
            numbers = np.arange(first, first + len(lines))
            if values is None:
                kept = [(n, row) for n, line in enumerate(lines, first) if (row := self._read_line(line, n, used))]
                numbers, values = np.array([n for n, _ in kept]), np.array([row for _, row in kept])
            if len(values):
                yield Rows(values[:, 0], values[:, 1:], numbers)

    def _read_plain(self, lines: list[str], used: list[int]) -> Floats | None:
        """The quick way, for lines that are all complete and unquoted. None if they are not."""
        text, delimiter = "".join(lines), self._delimiter
        marks = self._marks | {mark for mark in ".," if mark != delimiter and mark in text}
        widths = {line.count(delimiter) + 1 for line in lines}
        if delimiter == " " or len(marks) > 1 or '"' in text or widths != {len(self.columns)}:
            return None
        source = text.replace(",", ".").split("\n") if "," in marks else lines
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(source, delimiter=delimiter, usecols=used, comments=None, ndmin=2)
        except ValueError:
            return None
        if len(values) != len(lines):
            return None
        self._marks = marks
        return values

    def _read_line(self, line: str, number: int, used: list[int]) -> list[float] | None:
        cells = _cells(line, self._delimiter)
        if not any(cells) or (cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])):
            return None
        width = len(self.columns)
        if len(cells) < width and not line.endswith("\n"):
            self._findings.notes.append(f"The last row ({number}) is cut short and was left out.")
            return None
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{self._path}: row {number}: {len(cells)} cells under {width} column names. Correct that row; "
                "with decimal commas, part the cells with semicolons."
            )
        return [self._read_cell(cells[index], number, index, index == used[0]) for index in used]

    def _read_cell(self, cell: str, number: int, index: int, is_time: bool) -> float:
        text = cell.replace(",", ".").replace("\u2212", "-").replace("_", "?")
        try:
            value = float(text)
        except ValueError:
            if cell.lower() in _MISSING:
                return math.nan
            with contextlib.suppress(ValueError):
                if is_time:
                    return _clock_seconds(text)
            remedy = "Write seconds, hh:mm:ss or an ISO date" if is_time else "Correct it, or leave the cell empty"
            raise InputError(f"{self._place(number, index)}: {cell!r:.40} is not a number. {remedy}.") from None
        if mark := "," if "," in cell else "." if "." in cell else "":
            self._marks.add(mark)
            if len(self._marks) > 1:
                raise InputError(
                    f"{self._place(number, index)}: {cell!r:.40} is ambiguous, as the file has both decimal points "
                    "and decimal commas. Use one of them, and no thousands separators."
                )
        return value

    def _place(self, number: int, index: int) -> str:
        return f"{self._path}: row {number}, column {self.columns[index].name}"


def text_pieces(path: Path) -> Generator[list[str], None, None]:
    """A text file's lines, some thousands at a time, whatever its encoding and line ends."""
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            encoding = encoding_of(file.read(PIECE))
            file.seek(0)
            text = io.TextIOWrapper(file, encoding, errors="replace")
            while piece := text.read(PIECE):
                rest = text.readline(MAX_LINE)
                if len(rest) == MAX_LINE:
                    raise InputError(f"{path}: a line is longer than {MAX_LINE:,} characters. Check that it is a log.")
                yield io.StringIO(piece + rest).readlines()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the file.") from error


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip("\n\x00\x1a\ufeff")
    if '"' in line:
        with contextlib.suppress(csv.Error):
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]


def _find_header(lines: list[str], delimiter: str) -> tuple[str, list[Column], int] | None:
    """The delimiter, the columns and the lines before the numbers. The header is the row with the most names."""
    rows = [(number, cells) for number, line in enumerate(lines) if any(cells := _cells(line, delimiter))]
    numbers = [sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) for _, cells in rows]
    best, most = None, 1
    for position, (_, cells) in enumerate(rows):
        names = len({cell for cell in cells if _is_name(cell)})
        if names <= most or 2 * numbers[position] >= names:
            continue
        below = range(position + 1, min(position + 1 + HEAD_ROWS, len(rows)))
        start = next((i for i in below if numbers[i] > sum(map(is_unit, rows[i][1]))), None)
        if start is not None:
            best, most = (position, start), names
    if best is None:
        return None
    headings = [cell.lstrip("#% ") for cell in rows[best[0]][1] if cell not in ("#", "%") or delimiter != " "]
    while not headings[-1]:
        headings.pop()
    columns = [split_unit(heading or f"column {index}") for index, heading in enumerate(headings, 1)]
    units = next((cells for _, cells in rows[best[0] + 1 : best[1]] if any(map(is_unit, cells))), [])
    for index, unit in enumerate(units[: len(columns)]):
        columns[index] = Column(columns[index].name, columns[index].unit or unit.strip("#[]() "))
    return delimiter, columns, rows[best[1]][0]


def _is_name(cell: str) -> bool:
    """Numbers that were parted at the wrong mark, such as 01;0, are no names."""
    return any(map(str.isalpha, _NUMBER.sub("", cell))) and not is_unit(cell)


def _clock_seconds(text: str) -> float:
    if match := _CLOCK.fullmatch(text):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3])
    moment = datetime.datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
