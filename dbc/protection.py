"""Counter and checksum schemes, as entries of the codec's table."""

from typing import TYPE_CHECKING

from yawline.dbc.bits import Bits, locate_bits
from yawline.dbc.layout import Check, Message
from yawline.dbc.routes import Route
from yawline.numerics.errors import InputError

if TYPE_CHECKING:
    from cantools.database.can import Signal as DbcSignal

_POLYNOMIAL = 0x1D  # SAE J1850, which AUTOSAR E2E profiles 1 and 11 use with another start and final value
_E2E_COUNTER_MAX = 14


def _crc_of(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ (_POLYNOMIAL if byte & 0x80 else 0)) & 0xFF
    return byte


CRC_TABLE = [_crc_of(byte) for byte in range(256)]


def bits_of(signal: "DbcSignal") -> Bits:
    signed = signal.is_signed or signal.is_float
    return locate_bits(signal.start, signal.length, big_endian=signal.byte_order == "big_endian", signed=signed)


def signal_named(route: Route, name: str) -> "DbcSignal":
    for signal in route.message.signals:
        if signal.name == name:
            return signal
    names = ", ".join(signal.name for signal in route.message.signals)
    raise InputError(f"{route.place}: it has no signal '{name}'. In the map, choose from: {names}.")


def protect(entry: Message, route: Route) -> list[tuple[str, Bits]]:
    """Fill in a message's checksum and counter, and return the names and places of the two."""
    options, scheme = route.options, route.options.checksum or "none"
    places = []
    if scheme != "none":
        entry.check, entry.check_start, entry.check_xor = _checksum(route, scheme)
        entry.check_byte = 0 if scheme == "e2e" else entry.length - 1
        if options.checksum_signal is not None:
            holder = signal_named(route, options.checksum_signal)
            bits = bits_of(holder)
            if holder.length != 8 or bits.top != bits.bottom:
                raise InputError(f"{route.place}.{holder.name}: a checksum has to be one whole byte. Leave it out.")
            entry.check_byte = bits.top
        places.append(("the checksum", locate_bits(8 * entry.check_byte, 8, big_endian=False, signed=False)))
    elif options.checksum_signal is not None:
        raise InputError(f"{route.place}: the map names its checksum_signal but no scheme. Add checksum.")
    if options.counter_signal is not None:
        holder = signal_named(route, options.counter_signal)
        start, length, big_endian = holder.start, holder.length, holder.byte_order == "big_endian"
    elif scheme == "e2e":
        start, length, big_endian = 8, 4, False
    else:
        return places
    last = options.counter_max or (_E2E_COUNTER_MAX if scheme == "e2e" and length == 4 else 2**length - 1)
    if length > 32 or last >= 2**length:
        raise InputError(f"{route.place}: a counter of {length} bits cannot run to {last}. Correct it in the map.")
    entry.counter = locate_bits(start, length, big_endian=big_endian, signed=False)
    entry.counter_states = last + 1
    return [*places, ("the counter", entry.counter)]


def _checksum(route: Route, scheme: str) -> tuple[Check, int, int]:
    """The kind, start value and final XOR."""
    can_id = route.message.frame_id
    data_id = can_id & 0xFFFF if route.options.data_id is None else route.options.data_id
    return {
        "e2e": (Check.CRC, CRC_TABLE[CRC_TABLE[data_id & 0xFF] ^ data_id >> 8], 0),
        "j1850": (Check.CRC, 0xFF, 0xFF),
        "toyota": (Check.SUM, sum(can_id.to_bytes(4)) + route.message.length, 0),
        "sum": (Check.SUM, 0, 0),
        "xor": (Check.XOR, 0, 0),
    }[scheme]
