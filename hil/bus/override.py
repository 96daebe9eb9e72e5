"""A signal forced to a value in the frames that carry it. Their checksums are made good, so receivers believe them."""

import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING

from yawline.dbc.frames import MAX_PAYLOAD
from yawline.dbc.layout import Check
from yawline.dbc.protection import CRC_TABLE, protect
from yawline.dbc.routes import Route
from yawline.hil.bus.fault_settings import FrameFault
from yawline.hil.bus.forced_bits import Forced, ForcedBits
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Settings, suggest

if TYPE_CHECKING:
    from cantools.database.can import Signal as DbcSignal


def forced_bits(faults: Sequence[Settings], sender: str, routes: Sequence[Route], source: object) -> ForcedBits:
    """The overrides in the frames of one sender."""
    setup = ForcedBits()
    setup.table.crc[:] = CRC_TABLE
    for index, fault in enumerate(faults):
        if not isinstance(fault, FrameFault):
            continue
        place = f"{source}: faults.{index}"
        route, signal = _find(fault.target, [route for route in routes if route.terms], place)
        if route.sender == sender:
            entry = setup.entries[setup.count]
            setup.count += 1
            entry.bit = 1 << index
            _force(setup, entry, route, signal, _raw(signal, fault.value, place))
    return setup


def _force(setup: ForcedBits, entry: Forced, route: Route, signal: "DbcSignal", raw: int) -> None:
    rules, message = entry.rules, route.message
    rules.can_id, rules.length, rules.bus = route.can_id, message.length, route.bus
    rules.extended = message.is_extended_frame
    protect(setup.table, rules, route)
    cleared = _spread(signal, -1)
    check = sum((255 - int(rules.check_keeps)) << 8 * at for at in range(rules.check_first, rules.check_last + 1))
    if rules.check != Check.NONE and not cleared & check:
        entry.seals, cleared = True, cleared | check
    page_mask = page = 0
    inner = signal
    while inner.multiplexer_ids and inner.multiplexer_signal is not None:
        selector = route.signal(inner.multiplexer_signal)
        page_mask, page = page_mask | _spread(selector, -1), page | _spread(selector, inner.multiplexer_ids[0])
        inner = selector
    masks = (list(bits.to_bytes(MAX_PAYLOAD, "little")) for bits in (cleared, _spread(signal, raw), page_mask, page))
    entry.cleared[:], entry.ones[:], entry.page_mask[:], entry.page[:] = masks


def _find(target: str, routes: Sequence[Route], place: str) -> tuple[Route, "DbcSignal"]:
    known = {f"{route.message.name}.{s.name}": (route, s) for route in routes for s in route.message.signals}
    found = [name for name in known if target.casefold() in (name.casefold(), name.partition(".")[2].casefold())]
    if not found:
        names = known if "." in target else [name.partition(".")[2] for name in known]
        raise InputError(f"{place}.target: '{target}' is in none of the run's frames. {suggest(target, names)}")
    if found[1:]:
        raise InputError(f"{place}.target: '{target}' is in several messages. Name one, as in {found[0]}.")
    return known[found[0]]


def _raw(signal: "DbcSignal", value: float, place: str) -> int:
    """Anything that the bits can hold, in the signal's stated range or not."""
    number = (value - signal.offset) / signal.scale
    if signal.is_float:
        return int.from_bytes(struct.pack("<f" if signal.length == 32 else "<d", number), "little")
    low = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    high = low + 2**signal.length - 1
    if not low <= round(number) <= high:
        least, most = sorted(raw * signal.scale + signal.offset for raw in (low, high))
        raise InputError(f"{place}.value: {signal.name} holds {least:g} to {most:g}, not {value:g}. Keep to that.")
    return round(number)


def _spread(signal: "DbcSignal", raw: int) -> int:
    """A payload, as one little-endian number, with `raw` in this signal's place."""
    if signal.byte_order == "little_endian":
        return (raw & ((1 << signal.length) - 1)) << signal.start
    last = (signal.start ^ 7) + signal.length - 1  # counted from the left of the first byte
    return sum((raw >> bit & 1) << ((last - bit) ^ 7) for bit in range(signal.length))
