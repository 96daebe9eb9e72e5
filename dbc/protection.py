"""Counter and checksum schemes, as entries of the codec's table."""

import re
from typing import TYPE_CHECKING

from yawline.dbc.bits import Bits, locate_bits
from yawline.dbc.checksums import Scheme
from yawline.dbc.codec import absorb
from yawline.dbc.layout import DATA_IDS, BusTable, Check, Message
from yawline.dbc.routes import Route
from yawline.numerics.errors import InputError

if TYPE_CHECKING:
    from cantools.database.can import Signal as DbcSignal

CHECKSUM_NAME = re.compile(r"che?c?k_?sum|crc|cksm|chks|(^|_)(chk|cs)($|_)", re.IGNORECASE)
_POLYNOMIAL = 0x1D  # SAE J1850, which AUTOSAR E2E profiles 1 and 11 use with another start and final value
_KINDS = {"crc": Check.OTHER_CRC, "sum": Check.SUM, "nibble-sum": Check.NIBBLE_SUM, "xor": Check.XOR}


def _crc_of(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ (_POLYNOMIAL if byte & 0x80 else 0)) & 0xFF
    return byte


CRC_TABLE = [_crc_of(byte) for byte in range(256)]


def bits_of(signal: "DbcSignal") -> Bits:
    signed = signal.is_signed or signal.is_float
    return locate_bits(signal.start, signal.length, big_endian=signal.byte_order == "big_endian", signed=signed)


def protect(table: BusTable, entry: Message, route: Route) -> list[tuple[str, Bits]]:
    """Fill in a message's checksum and counter, and return the names and places of the two."""
    options, scheme = route.options, route.options.checksum or Scheme(kind="none")
    places = []
    if scheme.kind != "none":
        _place_checksum(entry, route, scheme)
        _set_checksum(table, entry, route, scheme)
        places.append(("the checksum", entry.check_bits))
    elif options.checksum_signal is not None:
        raise InputError(f"{route.place}: the map names its checksum_signal but no scheme. Add checksum.")
    if options.counter_signal is not None:
        entry.counter, length = _unsigned(holder := route.signal(options.counter_signal)), holder.length
    elif scheme.counter_max is not None:
        entry.counter, length = locate_bits(8, 4, big_endian=False, signed=False), 4
    elif scheme.data_id == "by-counter":
        raise InputError(f"{route.place}: its data ID is chosen by the counter. Add counter_signal in the map.")
    else:
        return places
    last = options.counter_max or (scheme.counter_max if length == 4 else None) or 2**length - 1
    if length > 32 or last >= 2**length:
        raise InputError(f"{route.place}: a counter of {length} bits cannot run to {last}. Correct it in the map.")
    entry.counter_states = last + 1
    return [*places, ("the counter", entry.counter)]


def _unsigned(signal: "DbcSignal") -> Bits:
    return locate_bits(signal.start, signal.length, big_endian=signal.byte_order == "big_endian", signed=False)


def _place_checksum(entry: Message, route: Route, scheme: Scheme) -> None:
    name, width = route.options.checksum_signal, scheme.bits
    if name is None and scheme.place == "named":
        named = [s.name for s in route.message.signals if s.length == width and CHECKSUM_NAME.search(s.name)]
        name = named[0] if len(named) == 1 else None
    if name is None:
        byte = 0 if scheme.place == "first" else entry.length - (width + 7) // 8
        bits = locate_bits(8 * byte, width, big_endian=False, signed=False)
    else:
        holder = route.signal(name)
        bits = _unsigned(holder)
        if holder.length != width or bits.shift % min(width, 8):
            size = {4: "one half of a byte", 8: "one whole byte", 16: "two whole bytes"}[width]
            raise InputError(f"{route.place_of(holder)}: this checksum has to be {size}. Check the scheme.")
    entry.check_bits, entry.check_mask = bits, 2**width - 1
    entry.check_first, entry.check_last = sorted((int(bits.top), int(bits.bottom)))
    entry.check_keeps = 0xF0 >> int(bits.shift) if width == 4 else 0


def _set_checksum(table: BusTable, entry: Message, route: Route, scheme: Scheme) -> None:
    message, options = route.message, route.options
    tabled = (scheme.kind, scheme.bits, scheme.polynomial) == ("crc", 8, _POLYNOMIAL)
    entry.check, entry.check_polynomial = Check.CRC if tabled else _KINDS[scheme.kind], scheme.polynomial
    entry.check_negated = scheme.negate
    entry.check_xor = scheme.final_xor_by_length.get(message.length, scheme.final_xor) & 0xFFFF
    data_id = (route.can_id & 0xFFFF if options.data_id is None else options.data_id).to_bytes(2, "little")
    if scheme.data_id == "after":
        entry.data_id_bytes, entry.data_ids[:2] = 2, list(data_id)
    elif scheme.data_id == "by-counter":
        if len(options.data_ids) not in (1, DATA_IDS):
            raise InputError(f"{route.place}: this checksum needs its data_ids. Give {DATA_IDS} in the map, or one.")
        entry.data_id_by_counter, entry.data_ids[:] = True, options.data_ids * (DATA_IDS // len(options.data_ids))
    before = route.can_id.to_bytes(4 if message.is_extended_frame else 2) * scheme.identifier
    before += bytes([message.length]) * scheme.length + data_id * (scheme.data_id == "before")
    total = scheme.extended_start if message.is_extended_frame and scheme.extended_start is not None else scheme.start
    for byte in before:
        total = absorb.function(table, entry, total, byte)  # as plain Python, which saves compiling it
    entry.check_start = total
