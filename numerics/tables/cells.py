"""A line's cells, and the numbers and times in them."""

import contextlib
import csv
import datetime
import re
import unicodedata

DELIMITERS = (";", "\t", ",", "|", " ")
MISSING = {"", "-", "--", "na", "n/a", "#n/a", "#nv", "null", "none", "-nan(ind)", "nan(ind)"}
NUMBER = re.compile(r"[-+\u2212]?(\d++[.,]?\d*+|[.,]\d++)(e[-+]?\d++)?|nan", re.IGNORECASE)
SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|NV|[A-Z/0]+[!?]|##+)")  # starts like a comment, but stands for a value

_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):(\d\d(?:\.\d*)?)")
# Digits in threes, where the cell itself shows that the mark between them is no decimal mark.
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:(?P<mark>[ ',.])\d{3})(?:(?P=mark)\d{3})*(?P<rest>(?!(?P=mark))[.,]\d+)?")


def cells_of(line: str, delimiter: str) -> list[str]:
    line = line.strip("\n\x00\x1a\ufeff")
    if '"' in line:
        with contextlib.suppress(csv.Error):
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not (SPREADSHEET_ERROR.fullmatch(cells[0]) and len(cells) > 1)


def plain_number(cell: str) -> str:
    """Without typographic and accountants' minus signs, and without marks that can only be for thousands."""
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    if negative := re.fullmatch(r"\(([\d., ']+)\)|([\d., ']+)-", text):
        text = f"-{negative[1] or negative[2]}"
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped["rest"] or grouped["mark"] in " '" or text.count(grouped["mark"]) > 1):
        return text.replace(grouped["mark"], "")
    return text


def clock_seconds(text: str) -> float:
    """From [hh:]mm:ss or an ISO 8601 date."""
    if match := _CLOCK.fullmatch(text):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3])
    moment = datetime.datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
