"""Where a CSV file's table is: its delimiter, its header among titles and preambles, and its first row of numbers."""

import dataclasses
from collections.abc import Collection, Iterator

from yawline.numerics.tables.cells import DELIMITERS, NUMBER, SPREADSHEET_ERROR, cells_of, is_comment, plain_number
from yawline.numerics.tables.columns import TIME_NAMES, Column, folded, split_unit
from yawline.numerics.tables.units import is_unit

HEAD_LINES = 200  # the header has to be among these
HEAD_ROWS = 6  # and the numbers have to start this soon after it

_Row = tuple[int, list[str]]  # the lines before it, and its cells


@dataclasses.dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: list[Column]
    skipped: int  # lines before the numbers
    preamble: list[list[str]] = dataclasses.field(default_factory=list)


def find_layout(lines: list[str], expected: Collection[str] = ()) -> Layout | None:
    """`expected` are names that the header is likely to have."""
    known = {folded(name) for name in (*TIME_NAMES, *expected)}
    choices = [choice for delimiter in DELIMITERS for choice in _choices(lines, delimiter, known)]
    if not choices:
        return None
    _, delimiter, rows, header, start = max(choices, key=lambda choice: choice[0])
    headings = [cell.lstrip("#% ") for cell in rows[header][1] if cell not in ("#", "%") or delimiter != " "]
    columns = [split_unit(heading or f"column {index}") for index, heading in enumerate(_trimmed(headings), 1)]
    units = next((cells for _, cells in rows[header + 1 : start] if any(map(is_unit, cells))), [])
    units = [unit for unit in units if unit not in ("#", "%")] if delimiter == " " and units[:1] == ["#"] else units
    for index, unit in enumerate(units[: len(columns)]):
        columns[index] = Column(columns[index].name, columns[index].unit or unit.strip("#[]() "))
    return Layout(delimiter, columns, rows[start][0], [cells for _, cells in rows[:header]])


def _choices(
    lines: list[str], delimiter: str, known: set[str]
) -> Iterator[tuple[tuple[int, ...], str, list[_Row], int, int]]:
    """Each row of names with numbers soon below it, with how well it would do as the header."""
    rows = [(number, cells) for number, line in enumerate(lines) if any(cells := cells_of(line, delimiter))]
    numbers = [sum(map(_is_value, cells)) for _, cells in rows]
    for header, (_, cells) in enumerate(rows):
        if 2 * numbers[header] >= len(cells):
            continue
        names = {cell for cell in cells if _is_name(cell)}
        if len(names) < 2 or 2 * numbers[header] >= len(names):
            continue
        below = range(header + 1, min(header + 1 + HEAD_ROWS, len(rows)))
        start = next((row for row in below if _is_data(rows[row][1], numbers[row])), None)
        if start is not None:
            data = rows[start][1]
            width = len(_trimmed(cells)) - (delimiter == " " and cells[0] in ("#", "%"))
            fits = len(_trimmed(data)) <= width <= len(data) and 2 * numbers[start] >= sum(map(bool, data))
            familiar = sum(folded(split_unit(name.lstrip("#% ")).name) in known for name in names)
            # Names may hold spaces, so spaces part the cells only if nothing else does.
            merit = familiar > 1, delimiter != " ", fits, len(names), not is_comment(cells), familiar
            yield merit, delimiter, rows, header, start


def _is_data(cells: list[str], numbers: int) -> bool:
    # AiM's Race Studio 2 numbers its channels in a row below the units.
    numbering = len(cells) > 3 and _trimmed(cells) == ["", *map(str, range(1, len(_trimmed(cells))))]
    return numbers > 0 and not numbering and not is_comment(cells) and numbers > sum(map(is_unit, cells))


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or SPREADSHEET_ERROR.fullmatch(cell) or NUMBER.fullmatch(plain_number(cell)))


def _is_name(cell: str) -> bool:
    """Numbers that were parted at the wrong mark, such as 01;0, are no names."""
    return any(map(str.isalpha, NUMBER.sub("", cell))) and not is_unit(cell)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]
