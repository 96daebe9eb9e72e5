"""Faults on the wire: a tick that stands between two nodes, one for each direction, and runs once a controller period.

Chance is a hash of seed, fault, period and identifier, so a fault hits the same frames at every stage.
"""

from enum import IntEnum

from yawline.dbc.frames import MAILBOX_FRAMES, Frame, Mailbox
from yawline.dbc.layout import MAX_MESSAGES
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

MAX_BUS_FAULTS = 32
MAX_IN_FLIGHT = 1024
ANY = -1
FLOOD_ID = 0


class BusFaultKind(IntEnum):
    LOSS = 0
    DELAY = 1
    JITTER = 2
    REORDER = 3
    REPEAT = 4
    DUPLICATE = 5
    CORRUPT = 6
    SILENT = 7
    FLOOD = 8


@record
class WireFault:
    kind: BusFaultKind = field("", "what happens to a frame")
    bit: int = field("", "its bit in the mask of active faults")
    bus: int = field("", "the bus that it is on, or ANY")
    first_id: int = field("", "the lowest identifier that it hits")
    last_id: int = field("", "the highest")
    chance: float = field("", "that it hits a frame")
    periods: int = field("", "the delay, or the most jitter")
    flood_frames: int = field("", "frames of no meaning that it adds each period")


@record
class WireSetup:
    seed: int = field("", "32 bits")
    count: int = field("", "faults in use")
    faults: Array[WireFault] = field("", "in the scenario's order", shape=MAX_BUS_FAULTS)


@record
class Wire:
    active: int = field("", "the mask of active faults; the caller sets it")
    period: int = field("", "ticks so far")
    in_flight: int = field("", "frames on their way")
    frames: Array[Frame] = field("", "those frames, oldest first", shape=MAX_IN_FLIGHT)
    due: Array[int] = field("half periods", "when each arrives; odd is after that period's own", shape=MAX_IN_FLIGHT)
    known: int = field("", "messages seen so far")
    previous: Array[Frame] = field("", "the last frame of each", shape=MAX_MESSAGES)


@kernel
def copy_frame(source: Frame, target: Frame) -> None:
    target.can_id = source.can_id
    target.length = source.length
    target.bus = source.bus
    target.extended = source.extended
    target.fd = source.fd
    for at in range(source.length):
        target.payload[at] = source.payload[at]


@kernel
def scramble(state: int, word: int) -> int:
    """Mix a word into a 32-bit hash."""
    mixed = (state + word + 0x9E3779B9) & 0xFFFFFFFF
    for _ in range(3):
        mixed = ((mixed ^ (mixed >> 16)) * 0x45D9F3B) & 0xFFFFFFFF
    return mixed ^ (mixed >> 16)


@kernel
def previous_frame(wire: Wire, frame: Frame) -> int:
    """Where this message's previous frame is kept. Its first frame stands in for the one before."""
    for index in range(wire.known):
        if wire.previous[index].can_id == frame.can_id and wire.previous[index].bus == frame.bus:
            return index
    wire.known = min(wire.known + 1, MAX_MESSAGES)
    copy_frame(frame, wire.previous[wire.known - 1])
    return wire.known - 1


@kernel
def launch(setup: WireSetup, wire: Wire, frame: Frame) -> None:
    """Put a frame on its way, as the active faults leave it."""
    previous = wire.previous[previous_frame(wire, frame)]
    copies, delay, overtaken, flipped_bit = 1, 0, 0, -1
    for index in range(setup.count):
        fault = setup.faults[index]
        hit = (fault.bus == ANY or fault.bus == frame.bus) and fault.first_id <= frame.can_id <= fault.last_id
        draw = scramble(scramble(scramble(setup.seed, fault.bit), wire.period), frame.can_id + (frame.bus + 0 << 29))
        if not hit or (wire.active & fault.bit) == 0 or draw >= fault.chance * 2.0**32:
            continue
        if fault.kind == BusFaultKind.DELAY:
            delay += fault.periods
        elif fault.kind == BusFaultKind.JITTER:
            delay += scramble(draw, 0) % (fault.periods + 1)
        elif fault.kind == BusFaultKind.REORDER:
            overtaken = 1 - wire.period % 2  # every other frame, so that one is left to overtake it
        elif fault.kind == BusFaultKind.REPEAT:
            copy_frame(previous, frame)
        elif fault.kind == BusFaultKind.DUPLICATE:
            copies *= 2
        elif fault.kind == BusFaultKind.CORRUPT:
            flipped_bit = scramble(draw, 0) % max(8 * frame.length, 1)
        else:
            copies = 0
    copy_frame(frame, previous)
    if flipped_bit >= 0:
        frame.payload[flipped_bit // 8] ^= 1 << (flipped_bit % 8)
    for _ in range(min(copies, MAX_IN_FLIGHT - wire.in_flight)):
        copy_frame(frame, wire.frames[wire.in_flight])
        wire.due[wire.in_flight] = 2 * (wire.period + delay + overtaken) + overtaken
        wire.in_flight += 1


@kernel
def wire_tick(setup: WireSetup, wire: Wire, inbox: Mailbox, outbox: Mailbox) -> None:
    for index in range(inbox.count):
        launch(setup, wire, inbox.frames[index])
    inbox.count = 0
    for moment in range(2 * wire.period, 2 * wire.period + 2):
        kept = 0
        for index in range(wire.in_flight):
            if wire.due[index] > moment:
                copy_frame(wire.frames[index], wire.frames[kept])
                wire.due[kept] = wire.due[index]
                kept += 1
            elif outbox.count < MAILBOX_FRAMES:
                copy_frame(wire.frames[index], outbox.frames[outbox.count])
                outbox.count += 1
        wire.in_flight = kept
    wire.period += 1
    for index in range(setup.count):
        fault = setup.faults[index]
        for _ in range(min(fault.flood_frames, MAILBOX_FRAMES - outbox.count) if wire.active & fault.bit else 0):
            frame = outbox.frames[outbox.count]
            frame.can_id, frame.length, frame.bus, frame.extended, frame.fd = FLOOD_ID, 8, fault.bus, False, False
            for at in range(8):
                frame.payload[at] = 0
            outbox.count += 1
