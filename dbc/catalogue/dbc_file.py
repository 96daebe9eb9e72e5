"""A DBC's statements as cantools' messages. cantools' own parser gives up a whole file for any one flaw."""

import collections
import contextlib
import dataclasses
import re
from typing import Any

from cantools.database.can import Message, Signal
from cantools.database.conversion import BaseConversion
from cantools.database.namedsignalvalue import NamedSignalValue

from yawline.dbc.catalogue.entries import Catalogue, Entry, Flaw
from yawline.dbc.catalogue.statements import PAIR, TEXT, Statement, number, statements, unquoted

MAX_PAGES = 256  # of one signal

_EXTENDED = 1 << 31
_NO_MESSAGE = "VECTOR__INDEPENDENT_SIG_MSG"  # where Vector's editor keeps signals that are in no frame
_FRAME_FORMATS = {0: "StandardCAN", 1: "ExtendedCAN", 3: "J1939PG", 14: "StandardCAN_FD", 15: "ExtendedCAN_FD"}
_NUMERIC = ("GenMsgCycleTime", "GenSigStartValue", "YawlineBus", "YawlineFollowsStep")
_ATTRIBUTES_IN_USE = re.compile(r"GenMsgCycleTime|GenSigStartValue|GenSigSNA|VFrameFormat|Yawline|LongSymbol")
_LIKE_A_SIGNAL = re.compile(r"\|\s*\d+\s*@|\)\s*\[")


@dataclasses.dataclass(eq=False)
class _Item:
    """A message or a signal, with all that later statements add to it."""

    statement: Statement
    parts: dict[str, str]
    attributes: dict[str, Any] = dataclasses.field(default_factory=dict)
    signals: list["_Item"] = dataclasses.field(default_factory=list)
    choices: dict[int, str] = dataclasses.field(default_factory=dict)
    is_float: bool = False
    selector: str = ""
    pages: set[int] = dataclasses.field(default_factory=set)

    @property
    def name(self) -> str:
        long = (self.attributes.get(f"System{kind}LongSymbol") for kind in ("Message", "Signal"))
        return str(next(filter(None, long), self.parts["name"]))


def parse_dbc(text: str) -> Catalogue:
    return _Reader().read(text)


class _Reader:
    def __init__(self) -> None:
        self._messages: list[_Item] = []
        self._by_id: dict[int, list[_Item]] = collections.defaultdict(list)
        self._defaults: dict[str, Any] = {}
        self._frame_formats = _FRAME_FORMATS
        self._flaws: list[tuple[Statement, _Item | None, _Item | None, str]] = []

    def read(self, text: str) -> Catalogue:
        for statement in self._read_messages(text):
            try:
                self._add(statement)
            except (ValueError, OverflowError) as error:
                self._blame(statement, str(error) if statement.parts else Flaw.reason)
        entries = [entry for item in self._messages if (entry := self._entry(item))]
        flaws = [
            Flaw(s.line, s.text.partition("\n")[0], message.name if message else "", signal.name if signal else "", why)
            for s, message, signal, why in self._flaws
        ]
        return Catalogue(entries, sorted(flaws, key=lambda flaw: flaw.line))

    def _read_messages(self, text: str) -> list[Statement]:
        """Returns the statements that are left."""
        rest = []
        message: _Item | None = None
        broken: Statement | None = None  # where the message's own line should have been
        for statement in statements(text):
            like_a_signal = "\n" not in statement.text and _LIKE_A_SIGNAL.search(statement.text)
            if statement.keyword == "BO_" and statement.parts:
                message, broken = _Item(statement, statement.parts), None
                self._messages.append(message)
                self._by_id[_identifier(statement.parts["id"])].append(message)
            elif statement.keyword == "SG_" or (statement.parts is None and like_a_signal):
                signal = _Item(statement, statement.parts or _guessed_name(statement))
                if broken or not message:
                    owner = _Item(broken, _guessed_name(broken)) if broken else None
                    self._flaws.append((broken or statement, owner, signal, Flaw.reason))
                elif statement.parts and int(statement.parts["length"]):
                    message.signals.append(signal)
                else:
                    self._flaws.append((statement, message, signal, Flaw.reason))
                    # What was passed over may have held the next message's line.
                    broken = statement if re.search(r"\n.*\d.*:\s*\d+\s+\w+\s*$", statement.text) else None
            else:
                rest.append(statement)
                if statement.parts is None and (statement.keyword == "BO_" or re.search(r":\s*\d", statement.text)):
                    broken = statement
        return rest

    def _add(self, statement: Statement) -> None:
        keyword, parts = statement.keyword, statement.parts
        if parts is None:
            raise ValueError
        if keyword == "BA_DEF_" and parts["key"] == '"VFrameFormat"' and parts["kind"] == "ENUM":
            self._frame_formats = dict(enumerate(map(unquoted, TEXT.findall(parts["choices"]))))
        elif keyword in ("BA_", "BA_DEF_DEF_") and _ATTRIBUTES_IN_USE.search(key := unquoted(parts["key"])):
            text = parts["value"]
            value = number(text.strip('"')) if key in _NUMERIC or not text.startswith('"') else unquoted(text)
            if key in _NUMERIC and not abs(value) < 1e300:  # type: ignore[arg-type]
                raise ValueError("not a finite number")
            if keyword == "BA_DEF_DEF_":
                self._defaults[key] = value
            elif parts["id"] or parts["owner"]:
                for item in self._items(parts["id"] or parts["owner"], parts["name"]):
                    item.attributes[key] = value
        elif keyword in ("VAL_", "SIG_VALTYPE_", "SG_MUL_VAL_") and parts["id"]:
            for signal in self._items(parts["id"], parts["name"]):
                _describe(signal, keyword, parts)

    def _items(self, can_id: str, name: str) -> list[_Item]:
        messages = self._by_id.get(_identifier(can_id), [])
        found = [s for message in messages for s in message.signals if s.parts["name"] == name] if name else messages
        if not found:
            raise ValueError(f"it names a {'signal' if name else 'message'} that the file does not have")
        return found

    def _blame(self, statement: Statement, reason: str) -> None:
        """Find what a flawed statement is about, unless it is nothing that we would have used."""
        harmless = statement.keyword == "CM_" or re.match(r'BA_\s*"', statement.text)
        matters = statement.keyword != "CM_" and (not harmless or _ATTRIBUTES_IN_USE.search(statement.text))
        about = re.search(r"\b(\d{1,20})\s+(\w*)", statement.text) if matters else None
        for message in self._by_id.get(_identifier(about[1]), []) if about else ():
            signal = next((s for s in message.signals if about and s.parts["name"] == about[2]), None)
            if signal or (statement.keyword == "BA_" and "BO_" in statement.text):
                self._flaws.append((statement, message, signal, reason))
                return
        self._flaws.append((statement, None, None, reason))

    def _entry(self, item: _Item) -> Entry | None:
        if item.parts["name"] == _NO_MESSAGE:
            return None
        can_id, attributes = _identifier(item.parts["id"]), self._defaults | item.attributes
        kind = attributes.get("VFrameFormat", "")
        kind = kind if isinstance(kind, str) else self._frame_formats.get(kind, "")
        self._find_selectors(item)
        try:
            message = Message(
                frame_id=can_id & ~_EXTENDED,
                is_extended_frame=bool(can_id & _EXTENDED),
                name=item.name,
                length=int(item.parts["length"]),
                senders=re.findall(r"[\w-]+", item.parts["senders"]),
                signals=[_signal(signal) for signal in item.signals],
                cycle_time=max(attributes.get("GenMsgCycleTime", 0), 0) or None,
                is_fd=kind.endswith("CAN_FD"),
                protocol="j1939" if kind == "J1939PG" else None,
                strict=False,
                unused_bit_pattern=0xFF,
            )
        except Exception as error:  # cantools reports a bad layout with whatever exception it ran into
            self._flaws += [(item.statement, item, signal, f"{error!s:.80}") for signal in (None, *item.signals)]
            return None
        lines = {signal.name: signal.statement.line for signal in item.signals}
        return Entry(message, item.attributes, {"": item.statement.line, **lines})

    def _find_selectors(self, message: _Item) -> None:
        """Give each multiplexed signal its multiplexer and pages, and take out those that have none."""
        selectors = {s.parts["name"]: s for s in message.signals if re.fullmatch("m|.*M", s.parts["page"])}
        paged = [s for s in message.signals if re.search(r"\d", s.parts["page"])]
        for signal in paged:
            if len(selectors) == 1 and signal.parts["name"] not in selectors:
                signal.selector = next(iter(selectors))
                signal.pages.add(int(signal.parts["page"][1:]))
        lost = []
        for signal in paged:
            outer: _Item | None = signal
            for _ in range(8):
                outer = selectors.get(outer.selector) if outer and outer in paged else outer
            if outer is None or outer in paged:
                lost.append(signal)
        cause = next((flaw[0] for flaw in self._flaws if flaw[1] is message), None) if lost else None
        for signal in lost:
            self._flaws.append((cause or signal.statement, message, signal, "its multiplexer is not defined"))
        message.signals = [signal for signal in message.signals if signal not in lost]
        for signal in message.signals:
            signal.selector = selectors[signal.selector].name if signal in paged else ""


def _describe(signal: _Item, keyword: str, parts: dict[str, str]) -> None:
    if keyword == "VAL_":
        signal.choices = {int(number(value)): unquoted(text) for value, text in PAIR.findall(parts["pairs"])}
    elif keyword == "SIG_VALTYPE_":
        signal.is_float = parts["kind"] != "0"
    else:
        ranges = [(int(low), int(high)) for low, high in re.findall(r"(\d+)\s*-\s*(\d+)", parts["ranges"])]
        if not 0 < sum(max(high + 1 - low, 0) for low, high in ranges) <= MAX_PAGES:
            raise ValueError(f"a signal may be on 1 to {MAX_PAGES} pages")
        signal.selector = parts["selector"]
        signal.pages = {page for low, high in ranges for page in range(low, high + 1)}


def _signal(item: _Item) -> Signal:
    parts, limits = item.parts, [number(item.parts[end]) for end in ("low", "high")]
    choices: Any = {raw: NamedSignalValue(raw, text) for raw, text in item.choices.items()}
    signal = Signal(
        name=item.name,
        start=int(parts["start"]),
        length=int(parts["length"]),
        byte_order="big_endian" if parts["order"] == "0" else "little_endian",
        is_signed=parts["sign"] == "-",
        conversion=BaseConversion.factory(
            number(parts["scale"]), number(parts["offset"]), choices=choices or None, is_float=item.is_float
        ),
        minimum=limits[0] if any(limits) else None,
        maximum=limits[1] if any(limits) else None,
        unit=unquoted(parts["unit"]) or None,
        is_multiplexer=bool(re.fullmatch("m|.*M", parts["page"])),
        multiplexer_ids=sorted(item.pages) if item.selector else None,
        multiplexer_signal=item.selector or None,
        raw_initial=item.attributes.get("GenSigStartValue"),
    )
    with contextlib.suppress(KeyError, ValueError):
        signal.raw_invalid = _whole_number(str(item.attributes["GenSigSNA"]))
    return signal


def _whole_number(text: str) -> int:
    return int(text.rstrip("hH"), 16) if re.search("[a-fA-FxXhH]", text) else int(text)


def _identifier(text: str) -> int:
    """With the flag of a 29-bit identifier, which some editors leave out."""
    can_id = _whole_number(text)
    return can_id | _EXTENDED if can_id > 0x7FF else can_id


def _guessed_name(statement: Statement) -> dict[str, str]:
    match = re.search(r"(\w+)(?:\s+(?:M|m\d+M?))?\s*:", statement.text[:300])
    words = re.findall(r"\b[^\W\d]\w*", statement.text[:300])
    return {"name": match[1] if match else "".join(words[1:2])}
