"""The slots of one message: its mapped signals, its multiplexed pages and, for a sender, the constants."""

import itertools
import math
import sys
from typing import TYPE_CHECKING

from yawline.dbc.bits import Bits
from yawline.dbc.codec import quantise
from yawline.dbc.layout import Port, Role, Slot
from yawline.dbc.protection import bits_of
from yawline.dbc.routes import Route, Term
from yawline.numerics.errors import InputError

if TYPE_CHECKING:
    from cantools.database.can import Signal as DbcSignal

Page = dict[str, int]  # the multiplexers' values
_FLOATS = {32: (23, 127, 3.4028234e38), 64: (52, 1023, sys.float_info.max)}


def lay_out(route: Route, reserved: list[tuple[str, Bits]], *, sending: bool) -> list[tuple[Slot, Term | None]]:
    """Slots in the codec's order: page by page, and a page's selectors first. `reserved` is counter and checksum."""
    if route.fixed:
        return _fixed_frame(route, reserved)
    pages = _pages_in_use(route, sending)
    common: list[tuple[Slot, Term | None]] = []  # read whatever the multiplexer says
    paged: list[tuple[Slot, Term | None]] = []
    for number, page in enumerate(pages or [{}], start=1 if pages else 0):
        places = list(reserved)
        for name, value in page.items():
            selector = route.signal(name)
            paged.append((Slot(bits=bits_of(selector), role=Role.SELECTOR, page=number, raw_low=value), None))
            places.append((name, bits_of(selector)))
        for term in route.terms:
            if _is_on(route, term.source, page):
                places += [(signal.name, bits_of(signal)) for signal in (term.source, term.sign_bit) if signal]
                if term.source.multiplexer_ids:
                    paged += _slots_of(route, term, number, sending)
                elif number <= 1:
                    common += _slots_of(route, term, 0, sending)
        taken = _claim(route, places, sending)
        for constant in _constants(route, page, taken) if sending else ():
            constant.page = number
            paged.append((constant, None))
    return common + paged


def _fixed_frame(route: Route, reserved: list[tuple[str, Bits]]) -> list[tuple[Slot, Term | None]]:
    """Each constant is a selector, so the event is on a page that only this very frame has."""
    given = [(route.signal(name), value) for name, value in route.options.constants.items()]
    _claim(route, reserved + [(signal.name, bits_of(signal)) for signal, _ in given], sending=True)
    slots = [_constant(route, signal, value, checked=True) for signal, value in given]
    for slot in slots:
        slot.role, slot.page = Role.SELECTOR, 1
    term = route.terms[0]
    event = Slot(bits=slots[0].bits, raw_low=slots[0].raw_low, role=Role.EVENT, page=1, part=-1, signal=term.signal)
    return [*((slot, None) for slot in slots), (event, term)]


def _slots_of(route: Route, term: Term, page: int, sending: bool) -> list[tuple[Slot, Term | None]]:
    """A value's slot, after those that qualify it. What is sent saturates short of the invalid values."""
    slot = _slot(route, term.source, term.gain, term.offset)
    slot.signal, slot.page = term.signal, page
    before = []
    for low, high in term.invalid:
        if not sending:
            before.append(Slot(bits=slot.bits, role=Role.INVALID, page=page, raw_low=low, raw_high=high))
        elif low <= slot.raw_low <= high < slot.raw_high:
            slot.low = slot.raw_low = high + 1
        elif slot.raw_low < low <= slot.raw_high <= high:
            slot.high = slot.raw_high = low - 1
    if term.sign_bit is not None:
        slot.has_sign_bit, slot.origin = True, term.offset
        before.append(Slot(bits=bits_of(term.sign_bit), role=Role.SIGN, page=page))
    return [*((each, None) for each in before), (slot, term)]


def _pages_of(route: Route, signal: "DbcSignal") -> list[Page]:
    if not signal.multiplexer_ids or signal.multiplexer_signal is None:
        return [{}]
    outer = _pages_of(route, route.signal(signal.multiplexer_signal))
    return [{**page, signal.multiplexer_signal: value} for page in outer for value in signal.multiplexer_ids]


def _pages_in_use(route: Route, sending: bool) -> list[Page]:
    pages: list[Page] = []
    for page in itertools.chain.from_iterable(_pages_of(route, term.source) for term in route.terms):
        if page and page not in pages:
            pages.append(page)
    if sending and not pages:  # a frame has to be on some page
        pages = [page for signal in route.message.signals for page in _pages_of(route, signal) if page][:1]
    if sending:  # an outer page goes out with each of its inner ones
        return [page for page in pages if not any(page.items() < other.items() for other in pages)]
    return pages


def _is_on(route: Route, signal: "DbcSignal", page: Page) -> bool:
    return any(own.items() <= page.items() for own in _pages_of(route, signal))


def _slot(route: Route, signal: "DbcSignal", gain: float, offset: float) -> Slot:
    place = route.place_of(signal)
    if not 1 <= signal.length <= 64 or (signal.is_float and signal.length not in _FLOATS):
        raise InputError(f"{place}: {signal.length} bits is no length for such a number. Correct the DBC.")
    if signal.scale == 0 or not math.isfinite(signal.scale * gain + signal.offset * gain + offset):
        raise InputError(f"{place}: its factor is zero or too large. Correct the DBC or the map.")
    slot = Slot(bits=bits_of(signal), part=-1, scale=signal.scale * gain, shift=signal.offset * gain + offset)
    low: float
    high: float
    if signal.is_float:
        slot.fraction_bits, slot.exponent_bias, high = _FLOATS[signal.length]
        low = -high
    else:
        low = -(2 ** (signal.length - 1)) if signal.is_signed else 0
        high = low + 2**signal.length - 1
        slot.unsigned_64 = high >= 2**63
    if signal.minimum is not None and signal.maximum is not None and signal.minimum < signal.maximum:
        ends = sorted(
            min(max((end - signal.offset) / signal.scale, low), high) for end in (signal.minimum, signal.maximum)
        )
        stated = ends if signal.is_float else [math.ceil(ends[0] - 1e-6), math.floor(ends[1] + 1e-6)]
        if stated[0] < stated[1]:
            low, high = max(stated[0], low), min(stated[1], high)
    slot.low, slot.high = low, high
    if not signal.is_float:
        slot.raw_low, slot.raw_high = (int(end) - (2**64 if end >= 2**63 else 0) for end in (low, high))
    return slot


def _mask(bits: Bits) -> int:
    """The payload's bits that are covered, as one number."""
    mask, top, bottom = 0, int(bits.top), int(bits.bottom)
    for at in range(min(top, bottom), max(top, bottom) + 1):
        byte = (int(bits.mask) if at == top else 0xFF) & (0xFF << int(bits.shift) if at == bottom else 0xFF)
        mask |= byte << 8 * at
    return mask


def _claim(route: Route, places: list[tuple[str, Bits]], sending: bool) -> int:
    """The bits that a sender writes in these places. Reading a bit twice is harmless; writing it twice is not."""
    taken = 0
    for name, bits in places:
        if int(max(bits.top, bits.bottom)) >= route.message.length:
            place = route.listed.place(name, named=False)
            raise InputError(f"{place}: {name} does not fit its {route.message.length} bytes. Correct the DBC.")
        mask = _mask(bits) if sending else 0
        if taken & mask:
            other = next(other for other, its_bits in places if _mask(its_bits) & mask)
            raise InputError(f"{route.place}: {name} overlaps {other}, so it cannot be sent. Correct the DBC or map.")
        taken |= mask
    return taken


def _constants(route: Route, page: Page, taken: int) -> list[Slot]:
    """Signals that are not mapped carry the map's constant, or the DBC's start value, or else zero."""
    given = {route.signal(name).name: value for name, value in route.options.constants.items()}
    first = [route.signal(name) for name in given]
    slots = []
    for signal in first + [signal for signal in route.message.signals if signal.name not in given]:
        mask = _mask(bits_of(signal))
        if not _is_on(route, signal, page):
            continue
        if mask & taken or mask >> 8 * route.message.length:
            if signal.name in given:
                raise InputError(f"{route.place_of(signal)}: its bits are not free for a constant. Remove it.")
            continue
        taken |= mask
        start = 0.0 if signal.raw_initial is None else float(signal.raw_initial) * signal.scale + signal.offset
        slot = _constant(route, signal, given.get(signal.name, start), signal.name in given or bool(signal.raw_initial))
        if slot.raw_low != 0:
            slots.append(slot)
    return slots


def _constant(route: Route, signal: "DbcSignal", value: float, checked: bool) -> Slot:
    slot, counts = _slot(route, signal, 1.0, 0.0), Port()
    slot.role, slot.raw_low = Role.CONSTANT, quantise(slot, counts, value)
    if counts.saturated and checked:
        raise InputError(
            f"{route.place_of(signal)}: {value:g} is out of its range. Give it a valid constant in the map."
        )
    return slot
