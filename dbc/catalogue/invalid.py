"""Raw values that stand for "no value": by their names, by the database's attributes, and by SAE J1939-71."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cantools.database.can import Signal

_NO_VALUE = re.compile(
    r"\b(sna|snv|n ?a|n v|nan|void|err)\b|(not?|un) ?(avail|valid|calib|init|ready|plausib|def|data|signal|value|meas)"
    r"|invalid|implausib|error|(?<!de)fault|fail|defe[ck]t|out of range|ung(ü|ue|u)ltig|fehler|nicht|kein|indisponible"
)
_ALL_IS_WELL = re.compile(r"\b(no|not|kein\w*|without) ?(error|fault|fail|fehler)")
# A database may give these names to a zero that is still a reading.
_PERHAPS_NO_VALUE = re.compile(r"\binit|unknown|unbekannt|reserv|not? ?(used|support|install|present)|unused|calibrat")

Span = tuple[int, int]


def means_no_value(name: str, is_zero: bool = False) -> bool:
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    if _ALL_IS_WELL.search(words):
        return False
    return bool(_NO_VALUE.search(words) or (not is_zero and _PERHAPS_NO_VALUE.search(words)))


def invalid_values(signal: "Signal", j1939: bool) -> list[Span]:
    """For a signal that is a measurement. A named value outside the stated range is none, whatever its name."""
    if signal.is_float:
        return []
    named = {} if signal.raw_invalid is None else {int(signal.raw_invalid): "invalid"}
    named = {raw: str(name) for raw, name in (signal.choices or {}).items()} | named
    spans = []
    for written, name in named.items():
        raw = as_read(signal, written)
        if means_no_value(name, abs(raw * signal.scale + signal.offset) < abs(signal.scale) / 2) or _beyond(
            signal, raw
        ):
            spans.append((raw, raw))
    if j1939 and not signal.is_signed and signal.length in (8, 16, 24, 32):
        # In the top byte, 0xFB to 0xFD are reserved, 0xFE is an error and 0xFF is "not available".
        reserved, error = (top << signal.length - 8 for top in (0xFB, 0xFE))
        spans.append((reserved if _beyond(signal, error - 1) else error, 2**signal.length - 1))
    return merged(spans)


def as_read(signal: "Signal", raw: int) -> int:
    """Databases often write a signed signal's special values as bit patterns, such as 32768 for -32768."""
    negative = (signal.is_signed or signal.length == 64) and 2 ** (signal.length - 1) <= raw < 2**signal.length
    return raw - 2**signal.length if negative else raw


def merged(spans: list[Span]) -> list[Span]:
    result: list[Span] = []
    for low, high in sorted(span for span in spans if -(2**63) <= span[0] <= span[1] < 2**63):
        if result and low <= result[-1][1] + 1:
            result[-1] = result[-1][0], max(high, result[-1][1])
        else:
            result.append((low, high))
    return result


def _beyond(signal: "Signal", raw: int) -> bool:
    low, high, margin = signal.minimum, signal.maximum, abs(signal.scale) / 2
    # Editors fill in a range of 0 to 1 where none is known.
    if low is None or high is None or high <= low or (low, high) == (0, 1):
        return False
    value = raw * signal.scale + signal.offset
    return value != 0 and not low - margin <= value <= high + margin
