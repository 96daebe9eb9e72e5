"""A DBC's text as statements. One that breaks the grammar is handed on as such, and costs no other."""

import dataclasses
import re
from collections.abc import Iterator

_NUMBER = r"[-+]?(?:\d{1,400}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PARTS = {
    "<number>": _NUMBER,
    "<limit>": _NUMBER.replace(r"\.", "[.,]"),
    "<whole>": r"\d{1,20}",
    "<name>": r'[^\s:;"]+',
    "<text>": r'"(?:\\"|[^"\n])*"',
    "<lines>": r'"(?:\\"|[^"])*"',
    # A semicolon is often forgotten, which does no harm where the next statement shows the end.
    "<end>": r"(?:\s*;|[ \t]*(?=\n\s*(?:[A-Z][A-Z_]*_\s|\Z)))",
    "<nodes>": r"(?:[ \t,]+(?!SG_\s|BO_\s)[\w-]+)*+[ \t,;]*(?=\n|//|SG_\s|BO_\s)",
}
_GRAMMAR = {
    "BO_": r"\s+(?P<id><whole>|0[xX][\da-fA-F]{1,8})\s+(?P<name><name>)\s*:\s*(?P<length>\d{1,4})(?P<senders><nodes>)",
    "SG_": r"\s+(?P<name><name>)(?:\s+(?P<page>M|m\d{0,20}M?))?\s*:\s*(?P<start>\d{1,5})\s*\|\s*(?P<length>\d{1,5})"
    r"\s*@\s*(?P<order>[01])\s*(?P<sign>[-+])\s*\(\s*(?P<scale><number>)\s*,\s*(?P<offset><number>)\s*\)"
    r"\s*\[\s*(?P<low><limit>)\s*\|\s*(?P<high><limit>)\s*\]\s*(?P<unit><text>)(?:[\w-]+)?<nodes>",
    "VAL_": r"\s+(?:(?P<id><whole>)\s+)?(?P<name><name>)(?P<pairs>(?:\s*<number>\s*<lines>)*+)<end>",
    "SIG_VALTYPE_": r"\s+(?P<id><whole>)\s+(?P<name><name>)\s*(?::\s*)?(?P<kind>[012])<end>",
    "SG_MUL_VAL_": r"\s+(?P<id><whole>)\s+(?P<name><name>)\s+(?P<selector><name>)"
    r"(?P<ranges>(?:[\s,]+<whole>\s*-\s*<whole>)++)<end>",
    "BA_": r"\s*(?P<key><text>)\s*(?:BO_\s+(?P<id><whole>)\s*|SG_\s+(?P<owner><whole>)\s+(?P<name><name>)\s*"
    r"|(?:BU_|EV_)\s+<name>\s*)?(?P<value><number>|<lines>)<end>",
    "BA_DEF_": r"\s*(?:[A-Z]+_\s*)?(?P<key><text>)\s*(?P<kind>\w+)(?P<choices>(?:<text>|[-+.,\deE\s])*)<end>",
    "BA_DEF_DEF_": r"\s*(?P<key><text>)\s*(?P<value><number>|<lines>)<end>",
    "CM_": r"\s*(?:SG_\s+<whole>\s+<name>|BO_\s+<whole>|(?:BU_|EV_)\s+<name>|)\s*<lines>\s*;",
    "VERSION": r"\s*<text>",
    "NS_": r"\s*:(?:\s+[A-Z_]+(?=\s*\n)(?!\s*:))*+",
    "BS_": r"\s*:[^\n]*",
    "BU_": r"\s*:[^\n]*(?:\n[ \t]*[^\W\d]\w*(?<!_)(?:[ \t]+[^\W\d]\w*)*[ \t]*(?=\n))*+",
}
# These say nothing about what is in a frame.
_OTHERS = r"VAL_TABLE_|BO_TX_BU_|SIG_GROUP_|EV_|EV_DATA_|ENVVAR_DATA_|BA_\w*REL_|\w*SGTYPE_\w*|SIG_TYPE_REF_|CAT_\w*"
_REST = r'(?:<text>|[^";\n]|\n(?!\s*[A-Z][A-Z_]*_\s))*+;?'


def _compiled(pattern: str) -> re.Pattern[str]:
    for part, meaning in _PARTS.items():
        pattern = re.sub(f"(?<!P){part}", f"(?:{meaning})".replace("\\", r"\\"), pattern)
    return re.compile(pattern)


_PATTERNS = {keyword: _compiled(pattern) for keyword, pattern in _GRAMMAR.items()}
_OTHER_PATTERN = _compiled(_REST)
_START = re.compile(r"(?:[\s;\x00\x1a\ufeff]+|//[^\n]*)*+(\w*)")
_NEXT = re.compile(rf"\n[ \t]*(?:{'|'.join(_GRAMMAR)}|{_OTHERS})(?=[\s:\"])")
PAIR = _compiled(r"(<number>)\s*(<lines>)")
TEXT = _compiled("<text>")


@dataclasses.dataclass(frozen=True)
class Statement:
    line: int
    keyword: str
    text: str
    parts: dict[str, str] | None  # None if it breaks the grammar


def statements(text: str) -> Iterator[Statement]:
    text += "\n"
    position, counted, line = 0, 0, 1
    while (start := _START.match(text, position)) and start.start(1) < len(text):
        line, counted = line + text.count("\n", counted, start.start(1)), start.start(1)
        keyword = start[1].upper()
        pattern = _PATTERNS.get(keyword) or (_OTHER_PATTERN if re.fullmatch(_OTHERS, keyword) else None)
        if match := pattern and pattern.match(text, start.end()):
            position, parts = match.end(), match.groupdict("")
        else:
            following = _NEXT.search(text, counted)
            position, parts = following.start() if following else len(text), None
        yield Statement(line, keyword, text[counted:position].strip(), parts)


def unquoted(text: str) -> str:
    return text[1:-1].replace('\\"', '"')


def number(text: str) -> int | float:
    return int(text) if re.fullmatch(r"[-+]?\d{1,20}", text) else float(text.replace(",", "."))
