"""The tick that carries out overrides of signals."""

from yawline.dbc.bits import write_bits
from yawline.dbc.codec import checksum
from yawline.dbc.frames import MAX_PAYLOAD, Frame, Mailbox
from yawline.dbc.layout import BusTable, Message
from yawline.hil.bus.faulty_wire import MAX_BUS_FAULTS, Wire
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, Byte, field, record


@record
class Forced:
    bit: int = field("", "its bit in the mask of active faults")
    rules: Message = field("", "the message, and how it is protected")
    seals: bool = field("", "the checksum is computed anew")
    cleared: Array[Byte] = field("", "the signal's bits, and that checksum's", shape=MAX_PAYLOAD)
    ones: Array[Byte] = field("", "those that are then set", shape=MAX_PAYLOAD)
    page_mask: Array[Byte] = field("", "the bits of its multiplexers", shape=MAX_PAYLOAD)
    page: Array[Byte] = field("", "and their values in the frames that have the signal", shape=MAX_PAYLOAD)


@record
class ForcedBits:
    table: BusTable = field("", "for its CRC table")
    count: int = field("", "entries in use")
    entries: Array[Forced] = field("", "in the scenario's order", shape=MAX_BUS_FAULTS)


@kernel
def carries(entry: Forced, frame: Frame) -> bool:
    rules = entry.rules
    same = frame.can_id == rules.can_id and frame.bus == rules.bus and frame.extended == rules.extended
    for at in range(rules.length):
        same = same and frame.payload[at] & entry.page_mask[at] == entry.page[at]
    return same and frame.length >= rules.length


@kernel
def force_bits(setup: ForcedBits, wire: Wire, box: Mailbox, _same_box: Mailbox) -> None:
    for index in range(setup.count):
        entry = setup.entries[index]
        for place in range(box.count if wire.active & entry.bit else 0):
            frame = box.frames[place]
            if carries(entry, frame):
                for at in range(entry.rules.length):
                    frame.payload[at] = frame.payload[at] & (255 - entry.cleared[at]) | entry.ones[at]
                if entry.seals:
                    write_bits(entry.rules.check_bits, frame, checksum(setup.table, entry.rules, frame))
