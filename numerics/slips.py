"""Slips in a typed settings file that can mean only one thing. Only what would be refused is mended."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from typing import Any

from pydantic_core import ErrorDetails

MENDED_CHARACTERS = 5_000_000  # parsed in all, since each mended line means parsing again

_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212\u2013", '"""\'\'--', "\u200b\ufeff")
_VALUE = r"(?P<key>^[^=#\[{]+= *)"
_END = r"(?= *(#|$))"
_LINE_MENDS = (
    (
        rf"{_VALUE}(?P<whole>[-+]?(0|\d+(?!,\d{{3}}\b))),(?=\d+([eE][-+]?\d+)? *(#|$))",
        r"\g<key>\g<whole>.",
    ),  # not 1,500
    (rf"{_VALUE}(?P<sign>[-+]?)\.(?=\d)", r"\g<key>\g<sign>0."),
    (rf"{_VALUE}(?P<whole>[-+]?\d+)\.{_END}", r"\g<key>\g<whole>.0"),
    (rf"{_VALUE}(True|TRUE){_END}", r"\g<key>true"),
    (rf"{_VALUE}(False|FALSE){_END}", r"\g<key>false"),
    (rf"""{_VALUE}"(?P<path>[^"']*\\[^"']*)"{_END}""", r"\g<key>'\g<path>'"),  # a Windows path
)


def parse_typed(text: str) -> dict[str, Any]:
    """TOML, also with typographic spaces, quotes and dashes, decimal commas, True, and backslashes in paths."""
    lines, budget = text.split("\n"), MENDED_CHARACTERS
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            index = int(place[1]) - 1 if place else len(lines) - 1
            line = unicodedata.normalize("NFKC", lines[index]).translate(_TYPOGRAPHY)
            for pattern, replacement in _LINE_MENDS if len(line) < 1000 else ():
                line = re.sub(pattern, replacement, line)
            if line == lines[index] or (budget := budget - len(text)) < 0:
                if re.search(rf"{_VALUE}[-+]?\d+,\d", line):
                    error.args = (f"{error}; a comma there may be for thousands or decimals, so write 1500 or 1.5",)
                raise
            lines[index] = line


def as_meant(node: Any, problem: ErrorDetails, keys: Iterable[str]) -> Any:
    """The table with this problem mended: a key or keyword in another letter case, or a number in quotes.

    It is the same object if the problem is no such slip. `keys` are those allowed at the problem's place.
    """
    return _mended(node, problem["loc"], problem, list(keys))


def _mended(node: Any, place: tuple[int | str, ...], problem: ErrorDetails, keys: list[str]) -> Any:
    if not place:
        return _value_meant(node, problem)
    head = place[0]
    if isinstance(node, list) and isinstance(head, int) and head < len(node):
        item = _mended(node[head], place[1:], problem, keys)
        return node if item is node[head] else [*node[:head], item, *node[head + 1 :]]
    if not isinstance(node, dict) or head not in node:  # the tag of a union's member is no key
        return _mended(node, place[1:], problem, keys) if problem["type"] != "missing" else node
    if len(place) == 1 and problem["type"] == "extra_forbidden":
        meant = _among(str(head), keys)
        return node if meant is None or meant in node else {meant if k == head else k: v for k, v in node.items()}
    item = _mended(node[head], place[1:], problem, keys)
    return node if item is node[head] else {**node, head: item}


def _value_meant(value: Any, problem: ErrorDetails) -> Any:
    kind, context = problem["type"], problem.get("ctx", {})
    choices = re.findall(r"'([^']*)'", str(context.get("expected", context.get("expected_tags", ""))))
    if kind == "union_tag_invalid" and isinstance(value, dict):
        key, meant = context["discriminator"].strip("'"), _among(context["tag"], choices)
        return value if meant is None or value.get(key, meant) == meant else {**value, key: meant}
    if kind == "int_type" and isinstance(value, float) and value.is_integer():
        return int(value)
    if not isinstance(value, str):
        return value
    text = _plain(value)
    if kind in ("float_type", "int_type", "literal_error") and not choices:
        number = unicodedata.normalize("NFKC", value).strip()
        if re.fullmatch(r"[-+]?\d{1,18}(\.\d*)?([eE][-+]?\d+)?", number):
            return int(number) if number.lstrip("+-").isdigit() else float(number)
    if kind == "bool_type" and text in ("true", "false"):
        return text == "true"
    meant = _among(value, choices) if kind in ("literal_error", "enum") else None
    return value if meant in (None, value) else meant


def _among(word: str, choices: list[str]) -> str | None:
    return next((choice for choice in choices if _plain(choice) == _plain(word)), None)


def _plain(word: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", word).casefold().strip(" ."))
