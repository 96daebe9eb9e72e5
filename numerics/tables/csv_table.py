"""CSV as loggers, spreadsheets and people save it, read in pieces."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
import numpy.typing as npt

from yawline.numerics.errors import InputError
from yawline.numerics.omissions import Omissions
from yawline.numerics.tables.cells import MISSING, cells_of, clock_seconds, is_comment, plain_number
from yawline.numerics.tables.layout import HEAD_LINES, HEAD_ROWS, Layout, find_layout
from yawline.numerics.text_pieces import first_lines, last_lines, text_pieces


@dataclasses.dataclass
class Block:
    values: npt.NDArray[np.float64]  # NaN for an empty cell
    numbers: npt.NDArray[np.int64]  # of the rows' lines
    share: float  # of the file, up to its end


class CsvTable:
    """`expected` names help to find the header. Messages call a place a `word`."""

    def __init__(
        self,
        path: Path,
        omissions: Omissions | None,
        expected: Collection[str] = (),
        layout: Layout | None = None,
        word: str = "row",
    ) -> None:
        """Without `omissions` to note it in, a last row that is cut short is refused."""
        layout = layout or find_layout(first_lines(path, HEAD_LINES + HEAD_ROWS), expected)
        if layout is None:
            raise InputError(
                f"{path}: no data: no row of column names has numbers below it in the first {HEAD_LINES} lines. "
                f"Check that it is a table with a header, such as {','.join(list(expected)[:6]) or 't,vx'}."
            )
        self.layout, self.columns = layout, layout.columns
        self._path, self._omissions, self._word = path, omissions, word
        self._marks: set[str] = set()  # the decimal marks met so far
        self._noted = 0  # the last line that an omission was noted for; a file may be read more than once

    def blocks(self, used: Sequence[int], clock: bool = True) -> Iterator[Block]:
        """With `clock`, the first column that is used may hold times of day or dates, which become seconds."""
        for piece in text_pieces(self._path):
            skip = max(self.layout.skipped + 1 - piece.first, 0)
            lines, first = piece.lines[skip:], piece.first + skip
            values, numbers = self._read_plain(lines, used), np.arange(first, first + len(lines))
            if values is None:
                rows = ((n, self._read_line(line, n, used, clock)) for n, line in enumerate(lines, first))
                kept = [(number, row) for number, row in rows if row]
                numbers, values = np.array([number for number, _ in kept]), np.array([row for _, row in kept])
            if len(values):
                yield Block(values, numbers, piece.share)

    def last_value(self, column: int) -> float:
        """From about the last row. NaN if there is none to be had quickly."""
        for line in last_lines(self._path)[:5]:
            with contextlib.suppress(ValueError, IndexError):
                text = cells_of(line, self.layout.delimiter)[column].replace(",", ".")
                return clock_seconds(text) if ":" in text else float(text)
        return math.nan

    def place(self, number: int, index: int) -> str:
        return f"{self._path}: {self._word} {number}, column {self.columns[index].name}"

    def _read_plain(self, lines: list[str], used: Sequence[int]) -> npt.NDArray[np.float64] | None:
        """The quick way, for lines that are all complete and all numbers. None if they are not."""
        text, delimiter = "".join(lines), self.layout.delimiter
        marks = self._marks | {mark for mark in ".," if mark != delimiter and mark in text}
        if delimiter == " ":
            widths = {len(line.split()) for line in lines}
        else:
            widths = {line.count(delimiter) + 1 for line in lines}
        if widths == {len(self.columns) + 1} and text.count(f"{delimiter}\n") == len(lines) and delimiter != " ":
            widths = {len(self.columns)}
        # Quotes are plain if they are around every cell, and so around no delimiter.
        quoted = text.count(f'"{delimiter}"') == len(lines) * (len(self.columns) - 1)
        if len(marks) > 1 or widths != {len(self.columns)} or "#" in text or ('"' in text and not quoted):
            return None
        text = text.replace('"', "").replace(",", "." if "," in marks else ",")
        try:
            with warnings.catch_warnings(action="ignore"):
                source, parting = text.split("\n"), delimiter.strip(" ") or None
                values = np.loadtxt(source, delimiter=parting, usecols=used, comments=None, ndmin=2)
        except ValueError:
            return None
        if len(values) != len(lines):
            return None
        self._marks = marks
        return values

    def _read_line(self, line: str, number: int, used: Sequence[int], clock: bool) -> list[float] | None:
        cells, width = cells_of(line, self.layout.delimiter), len(self.columns)
        if not any(cells) or cells[0].startswith("```"):
            return None
        if is_comment(cells):
            return self._omit("comment row(s) were left out", number)
        if len(cells) < width and not line.endswith("\n") and self._omissions is not None:
            return self._omit("row at the file's end is cut short and was left out", number)
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{self._path}: {self._word} {number}: {len(cells)} cells under {width} column names. "
                f"Correct that {self._word}; with decimal commas, part the cells with semicolons."
            )
        return [self._read_cell(cells[index], number, index, clock and index == used[0]) for index in used]

    def _omit(self, what: str, number: int) -> list[float] | None:
        if self._omissions is not None and number > self._noted:
            self._omissions.add(what, f"{self._word} {number}")
            self._noted = number
        return None

    def _read_cell(self, cell: str, number: int, index: int, is_time: bool) -> float:
        text = cell
        try:
            value = float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            if cell.lower() in MISSING:
                return math.nan
            text = plain_number(cell)
            try:
                dotted = text.replace(",", ".").replace("_", "?")
                value = clock_seconds(dotted) if is_time and (":" in text or "-" in text[1:]) else float(dotted)
            except ValueError:
                remedy = "Write seconds, hh:mm:ss or an ISO date" if is_time else "Correct it"
                raise InputError(f"{self.place(number, index)}: {cell!r:.40} is not a number. {remedy}.") from None
            if ":" in text:
                return value
        if mark := "," if "," in text else "." if "." in text else "":
            self._marks.add(mark)
            if len(self._marks) > 1:
                raise InputError(
                    f"{self.place(number, index)}: {cell!r:.40} is ambiguous, as the file has both decimal points "
                    "and decimal commas. Use one of them, and no thousands separators."
                )
        return value
