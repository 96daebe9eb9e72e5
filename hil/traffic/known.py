"""What a database says of the messages on a bus."""

import contextlib
import dataclasses
import re
from collections.abc import Iterable

from yawline.dbc.bits import Bits
from yawline.dbc.layout import BusTable, Message
from yawline.dbc.lookup import Databases, Listed
from yawline.dbc.protection import CRC_TABLE, bits_of, protect
from yawline.dbc.routes import Dbc, Map, Route, database_paths, find_routes
from yawline.dbc.signal_map import MessageOptions, load_map
from yawline.dbc.signals import Signal
from yawline.hil.traffic.tally import ANSWER, NO_MARK, SAMPLE
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check

_COUNTER_NAME = re.compile(r"(?i:(^|_)(counter|cntr?|ctr|bz)$|alive|rolling|msg_?c(ou)?nt)")
_J1939_PRIORITY_AND_SOURCE = 0x1C0000FF


@dataclasses.dataclass
class Known:
    name: str
    sender: str
    cycle: float | None  # s
    rules: Message
    counter: str | None = None  # the signal that was taken for one because of its name
    mark: int = NO_MARK
    mark_bits: Bits = dataclasses.field(default_factory=Bits)


class Catalogue:
    """Known messages by identifier. With `by_bus`, a message is known only on its own bus."""

    def __init__(self, messages: Iterable[Known] = (), by_bus: bool = False) -> None:
        self.messages, self._by_bus = list(messages), by_bus
        self._exact = {
            self._key(int(m.rules.bus), int(m.rules.can_id), bool(m.rules.extended)): m for m in self.messages
        }

    def find(self, bus: int, can_id: int, extended: bool) -> Known | None:
        alike = (m for m in self.messages if extended and m.rules.wildcard and _matches(m.rules, can_id))
        return self._exact.get(self._key(bus, can_id, extended)) or next(alike, None)

    def _key(self, bus: int, can_id: int, extended: bool) -> tuple[int, int, bool]:
        return bus * self._by_bus, can_id, extended


def crc_table() -> BusTable:
    table = BusTable()
    table.crc[:] = CRC_TABLE
    return table


def of_routes(routes: list[Route], outside_ecu: bool = False) -> list[Known]:
    """Our nodes keep to a route's cycle, which is whole periods. An outside ECU keeps to its database."""
    table, known = crc_table(), []
    for route in routes:
        follows = route.options.cycle is None and route.listed.entry.attributes.get("YawlineFollowsStep")
        ours = route.sender == "plant" or (route.sender == "controller" and not outside_ecu)
        cycle = route.cycle if ours or follows else _stated_cycle(route)
        known.append(_known(table, route, None if route.trigger or route.one_page else cycle))
    samples, echoes = (
        [(entry, t.source) for entry, route in zip(known, routes, strict=True) for t in route.terms if t.signal == s]
        for s in (Signal.YAW_RATE, Signal.SAMPLE_ECHO)
    )
    if len(samples) == len(echoes) == 1:
        (sample, _), (answer, echo) = samples[0], echoes[0]
        if 0 < sample.rules.counter_states < 2**echo.length:
            sample.mark, sample.mark_bits = SAMPLE, sample.rules.counter
            answer.mark, answer.mark_bits = ANSWER, bits_of(echo)
    return known


def of_database(dbc: Dbc, signal_map: Map) -> Catalogue:
    """Every message of a database, whether or not it carries a signal of ours."""
    mapping = None if signal_map is None else load_map(signal_map)
    databases, table = Databases(database_paths(dbc, mapping)), crc_table()
    databases.refuse_flaws(lambda flaw: not databases.messages)
    given = {
        databases.message_name(name, f"{signal_map}: messages.{name}"): options
        for name, options in (mapping.messages if mapping else {}).items()
    }
    routes = [
        Route(listed, _options(listed, given.get(listed.message.name)), 0.0, 0.0) for listed in databases.messages
    ]
    known = {route.message.name: _known(table, route, _stated_cycle(route)) for route in routes}
    with contextlib.suppress(InputError):  # most databases have none of our signals, and so no echo
        for ours in of_routes(find_routes(0.01, dbc, mapping, wheel_radius=1.0)):
            known[ours.name].mark, known[ours.name].mark_bits = ours.mark, ours.mark_bits
    return Catalogue(known.values())


def _options(listed: Listed, given: MessageOptions | None) -> MessageOptions:
    mapped = given.model_dump(exclude_none=True) if given else {}
    return check(MessageOptions, {"checksum": listed.entry.attributes.get("YawlineChecksum")} | mapped, listed.place())


def _stated_cycle(route: Route) -> float | None:
    return route.options.cycle or (route.message.cycle_time or 0) / 1000 or None


def _known(table: BusTable, route: Route, cycle: float | None) -> Known:
    message = route.message
    rules = Message(can_id=route.can_id, length=min(message.length, 64), bus=route.bus)
    rules.extended = message.is_extended_frame
    rules.wildcard = route.wildcard or _J1939_PRIORITY_AND_SOURCE * (message.protocol == "j1939")
    protect(table, rules, route)
    sender = route.sender if route.terms else next((s for s in message.senders if s != "Vector__XXX"), "")
    known = Known(message.name, sender, cycle, rules)
    named = [
        s for s in message.signals if 2 <= s.length <= 8 and not s.multiplexer_ids and _COUNTER_NAME.search(s.name)
    ]
    if not rules.counter_states and len(named) == 1 and not route.terms:
        last = 2 ** named[0].length - 1
        stated = int(named[0].maximum or 0)
        options = {"counter_signal": named[0].name, "counter_max": stated if last / 2 < stated < last else last}
        with contextlib.suppress(InputError):
            protect(table, rules, dataclasses.replace(route, options=route.options.model_copy(update=options)))
            known.counter = named[0].name
    return known


def _matches(rules: Message, can_id: int) -> bool:
    return bool(rules.extended and can_id | rules.wildcard == rules.can_id | rules.wildcard)
