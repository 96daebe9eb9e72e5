"""Tables and users' text in a terminal."""

from yawline.hil.report.page import Table, cell_text


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def table_lines(table: Table) -> list[str]:
    """Plain columns, never wrapped or cut."""
    rows = [[printable(cell_text(cell)) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
