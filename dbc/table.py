"""Building a node's table for the codec."""

from typing import Literal

from yawline.dbc.frames import MAX_PAYLOAD
from yawline.dbc.layout import MAX_MESSAGES, MAX_PARTS, MAX_SLOTS, BusTable, Part
from yawline.dbc.protection import CRC_TABLE, protect
from yawline.dbc.routes import Dbc, Inverters, Map, Route, find_routes
from yawline.dbc.signals import Signal
from yawline.dbc.slots import lay_out
from yawline.numerics.errors import InputError

Node = Literal["controller", "plant"]


def build_table(
    node: Node,
    step: float,
    tick: float | None = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    wheel_radius: float | None = None,
    inverters: Inverters | None = None,
    release: bool = False,
) -> BusTable:
    """The table of one node, whose own period is `tick` (by default the controller's period, `step`).

    `dbc` is one file or several. `wheel_radius` serves a map that has wheel speeds as road speeds and gives none.
    """
    routes = find_routes(step, dbc, signal_map, wheel_radius, inverters=inverters, release=release)
    return table_of(node, routes, tick or step)


def table_of(node: Node, routes: list[Route], tick: float) -> BusTable:
    """The table for these routes. Its messages keep their order, but those that are received come first."""
    routes = sorted(routes, key=lambda route: route.sender == node)
    if routes:
        _check_room(routes[-1], len(routes), MAX_MESSAGES, "messages")
    table = BusTable(incoming=sum(route.sender != node for route in routes), message_count=len(routes))
    table.crc[:] = CRC_TABLE
    parts = _add_parts(table, routes, node)
    used = 0
    for entry, route in zip(table.messages, routes, strict=False):
        message, sending = route.message, route.sender == node
        if message.length > MAX_PAYLOAD:
            raise InputError(f"{route.place}: {message.length} bytes do not fit one frame. Map a shorter message.")
        entry.can_id, entry.length, entry.bus = route.can_id, message.length, route.bus
        entry.wildcard = 0 if sending else route.wildcard
        entry.trigger = route.trigger or 0
        entry.extended, entry.fd = message.is_extended_frame, route.fd
        slots = lay_out(route, protect(table, entry, route), sending=sending)
        _check_room(route, used + len(slots), MAX_SLOTS, "signals")
        entry.period, entry.timeout = max(round(route.cycle / tick), 1), route.timeout
        entry.first_slot, entry.end_slot = used, used + len(slots)
        entry.pages = max(slot.page for slot, _ in slots)
        for slot, term in slots:
            if term is not None:
                slot.part = parts.get((term.signal, term.order), -1)
                (table.sends if sending else table.receives)[term.signal] = True
                timeout = route.timeout * (_page_count(route) if slot.page and not route.one_page else 1)
                table.timeout[term.signal] = max(table.timeout[term.signal], timeout)
            table.slots[used] = slot
            used += 1
    return table


def lever_arm(name: str, position: tuple[float, float] | None) -> Part:
    """The rigid-body correction for an accelerometer or speed sensor at (x, y) from the centre of gravity."""
    x, y = position or (0.0, 0.0)
    terms = {"ax": (0.0, x, y), "ay": (0.0, y, -x), "vx": (y, 0.0, 0.0), "vy": (-x, 0.0, 0.0)}
    rate, squared, acceleration = terms.get(name[:2], (0.0, 0.0, 0.0))
    return Part(
        displaced=position is not None,
        per_yaw_rate=rate,
        per_yaw_rate_squared=squared,
        per_yaw_acceleration=acceleration,
    )


def _page_count(route: Route) -> int:
    """A multiplexed signal comes only when it is its page's turn."""
    return len({(s.multiplexer_signal, value) for s in route.message.signals for value in s.multiplexer_ids or ()})


def _add_parts(table: BusTable, routes: list[Route], node: Node) -> dict[tuple[Signal, int], int]:
    terms = [(route, term) for route in routes for term in route.terms if term.entry.source[1:] or term.entry.position]
    terms.sort(key=lambda pair: (pair[0].sender == node, pair[1].signal, pair[1].order))
    for index, (route, term) in enumerate(terms):
        _check_room(route, index + 1, MAX_PARTS, "terms of sums and sensor positions")
        part = lever_arm(term.signal.name.lower(), term.entry.position)
        part.signal, part.first = term.signal, term.order == 0
        table.parts[index] = part
    table.part_count, table.incoming_parts = len(terms), sum(route.sender != node for route, _ in terms)
    return {(term.signal, term.order): index for index, (_, term) in enumerate(terms)}


def _check_room(route: Route, needed: int, room: int, what: str) -> None:
    if needed > room:
        raise InputError(f"{route.place}: a node has room for {room} {what}, and this needs more. Map fewer.")
