"""The table-driven CAN codec: frames to values and back, with counter and checksum.

Values saturate and never wrap, because a wrap reverses a torque. What is corrupt, repeated or out of order is counted
and not taken, so its signals go stale.
"""

import math

from yawline.dbc.bits import bits_from_float, float_from_bits, read_bits, write_bits
from yawline.dbc.frames import MAILBOX_FRAMES, Frame, Mailbox
from yawline.dbc.layout import DATA_IDS, BusTable, Check, Message, Part, Port, Role, Slot, Stream
from yawline.dbc.signals import SIGNAL_COUNT, Signal
from yawline.numerics.kernel import kernel

__all__ = ["BusTable", "Port", "is_fresh", "lag_yaw_rate", "put", "receive", "send", "to_centre", "transmit"]

YAW_ACCELERATION_LAG = 0.03  # s
TWO_TO_63 = 9223372036854775808.0


@kernel
def is_fresh(table: BusTable, port: Port, signal: int) -> bool:
    """Whether the signal has had a good frame, and recently."""
    return port.seen[signal] != 0 and port.age[signal] <= table.timeout[signal]


@kernel
def put(port: Port, signal: int, value: float) -> None:
    """Take a value as just received."""
    port.value[signal] = value
    port.age[signal] = 0.0
    port.seen[signal] = 1


@kernel
def absorb(table: BusTable, message: Message, total: int, byte: int) -> int:
    """A checksum after one more byte."""
    if message.check == Check.CRC:
        return table.crc[(total ^ byte) & 255] + 0
    if message.check == Check.SUM:
        return total + byte
    if message.check == Check.XOR:
        return total ^ byte
    if message.check == Check.NIBBLE_SUM:
        return total + (byte >> 4) + (byte & 15)
    top = (message.check_mask + 1) >> 1
    crc = total ^ (byte * (top >> 7))
    for _ in range(8):
        crc = ((crc * 2) & message.check_mask) ^ (message.check_polynomial if (crc & top) != 0 else 0)
    return crc


@kernel
def checksum(table: BusTable, message: Message, frame: Frame) -> int:
    total = message.check_start
    for at in range(message.length):  # unroll
        own = at >= message.check_first and at <= message.check_last
        if own and message.check_keeps == 0:
            continue
        byte = frame.payload[at] & (message.check_keeps + 0 if own else 255)
        if message.check == Check.CRC:  # the usual kind, spelt out so that the firmware makes no call for it
            total = table.crc[(total ^ byte) & 255] + 0
        else:
            total = absorb(table, message, total, byte)
    if message.data_id_by_counter:
        total = absorb(table, message, total, message.data_ids[read_bits(message.counter, frame) & (DATA_IDS - 1)] + 0)
    for index in range(message.data_id_bytes + 0):
        total = absorb(table, message, total, message.data_ids[index] + 0)
    return ((-total if message.check_negated else total) ^ message.check_xor) & message.check_mask


@kernel
def accept_counter(message: Message, stream: Stream, port: Port, counter: int) -> bool:
    """A counter up to half its range ahead is new. Once stale, so is any that follows on from the one before it."""
    states = message.counter_states
    ahead = counter - stream.counter
    if ahead < 0:
        ahead += states
    follows = counter == stream.heard + 1 or counter == stream.heard + 1 - states
    stream.heard = counter
    restarted = follows and stream.silence > message.timeout
    if counter >= states or not (stream.frames == 0 or (ahead > 0 and 2 * ahead <= states) or restarted):
        port.counter_errors += 1
        return False
    if stream.frames > 0:
        port.lost += ahead - 1 if ahead > 0 else states - 1
    stream.counter = counter
    return True


@kernel
def decode(table: BusTable, message: Message, port: Port, frame: Frame) -> None:
    absent_page = -1
    absent_pages = 0
    invalid = False
    negative = False
    for index in range(message.first_slot, message.end_slot):  # unroll
        slot = table.slots[index]
        if slot.page == absent_page:
            continue
        raw = read_bits(slot.bits, frame)
        if slot.role == Role.SELECTOR:
            if raw != slot.raw_low:
                absent_page = slot.page
                absent_pages += 1
            continue
        if slot.role == Role.INVALID:
            invalid = invalid or (raw >= slot.raw_low and raw <= slot.raw_high)
            continue
        if slot.role == Role.SIGN:
            negative = raw != 0
            continue
        if slot.role == Role.EVENT:
            put(port, slot.signal, 1.0)
            continue
        number = float(raw) if slot.fraction_bits == 0 else float_from_bits(raw, slot.fraction_bits, slot.exponent_bias)
        if slot.unsigned_64 and raw < 0:
            number += 2.0 * TWO_TO_63
        value = number * slot.scale + slot.shift
        if slot.has_sign_bit and negative:
            value = slot.origin - (value - slot.origin)
        if invalid:
            port.invalid += 1
            invalid = False
        elif not math.isfinite(value):
            port.non_finite += 1
        elif slot.part < 0:
            put(port, slot.signal, value)
        else:
            port.part[slot.part] = value
            port.part_age[slot.part] = 0.0
            port.part_seen[slot.part] = 1
    if absent_pages > 0 and absent_pages == message.pages:
        port.ignored += 1


@kernel
def lag_yaw_rate(port: Port, step: float) -> None:
    port.lagged_yaw_rate += (port.value[Signal.YAW_RATE] - port.lagged_yaw_rate) * step / (YAW_ACCELERATION_LAG + step)


@kernel
def to_centre(part: Part, port: Port) -> float:
    """What to add to a sensor's reading to get the value at the centre of gravity of a rigid body."""
    yaw_rate = port.value[Signal.YAW_RATE]
    acceleration = (yaw_rate - port.lagged_yaw_rate) / YAW_ACCELERATION_LAG
    by_rate = (part.per_yaw_rate + part.per_yaw_rate_squared * yaw_rate) * yaw_rate
    return by_rate + part.per_yaw_acceleration * acceleration


@kernel
def join_parts(table: BusTable, port: Port, step: float) -> None:
    """Add up the terms of sums. A sum is as old as its oldest term."""
    if not math.isfinite(port.lagged_yaw_rate):
        port.lagged_yaw_rate = 0.0
    lag_yaw_rate(port, step)
    for index in range(table.incoming_parts):
        part = table.parts[index]
        signal = part.signal
        if part.first:
            put(port, signal, to_centre(part, port) if part.displaced else 0.0)
        port.value[signal] += port.part[index]
        port.age[signal] = max(port.age[signal], port.part_age[index])
        if port.part_seen[index] == 0:
            port.seen[signal] = 0


@kernel
def take_frame(table: BusTable, message: Message, stream: Stream, port: Port, frame: Frame) -> None:
    any_sender = (message.wildcard & 255) != 0
    if any_sender and stream.frames > 0 and stream.sender != (frame.can_id & 255) and stream.silence <= message.timeout:
        port.other_senders += 1
    elif frame.length < message.length:
        port.length_errors += 1
    elif message.check != Check.NONE and checksum(table, message, frame) != read_bits(message.check_bits, frame):
        port.crc_errors += 1
    elif message.counter_states == 0 or accept_counter(message, stream, port, read_bits(message.counter, frame)):
        if any_sender:
            stream.sender = frame.can_id & 255
        stream.frames += 1
        stream.silence = 0.0
        port.received += 1
        decode(table, message, port, frame)


@kernel
def receive(table: BusTable, port: Port, inbox: Mailbox, step: float) -> None:
    """Let `step` seconds pass, then take the inbox's frames and empty it."""
    for signal in range(SIGNAL_COUNT):
        port.age[signal] += step
    for index in range(table.incoming_parts):
        port.part_age[index] += step
    for index in range(table.incoming):
        port.streams[index].silence += step
    for position in range(min(inbox.count, MAILBOX_FRAMES)):
        frame = inbox.frames[position]
        listed = False
        # No `break`: the compiler would move `take_frame` out of the loop, where the message is not a constant.
        for index in range(table.incoming):  # unroll
            message = table.messages[index]
            same = (message.can_id | message.wildcard) == (frame.can_id | message.wildcard)
            if same and message.extended == frame.extended and message.bus == frame.bus:
                listed = True
                take_frame(table, message, port.streams[index], port, frame)
        if not listed:
            port.ignored += 1
    inbox.count = 0
    if table.part_count > 0:
        join_parts(table, port, step)


@kernel
def quantise(slot: Slot, port: Port, value: float) -> int:
    """The nearest raw value in the slot's range. What is not a number is sent as zero."""
    number = (value - slot.shift) / slot.scale
    if not math.isfinite(value):
        port.non_finite += 1
        number = -slot.shift / slot.scale
    margin = 0.5 if slot.fraction_bits == 0 else 0.0
    if number > slot.high + margin or number < slot.low - margin:
        port.saturated += 1
    if slot.fraction_bits != 0:
        return bits_from_float(min(max(number, slot.low), slot.high), slot.fraction_bits, slot.exponent_bias)
    if number >= slot.high:
        return slot.raw_high
    if number <= slot.low:
        return slot.raw_low
    if number >= TWO_TO_63:
        number -= 2.0 * TWO_TO_63
    return int(number + 0.5) if number > 0.0 else int(number - 0.5)


@kernel
def send(table: BusTable, port: Port, index: int, outbox: Mailbox) -> None:
    """Append one outgoing message, due or not."""
    if outbox.count >= MAILBOX_FRAMES:
        port.dropped += 1
        return
    message = table.messages[index]
    stream = port.streams[index]
    frame = outbox.frames[outbox.count]
    outbox.count += 1
    frame.can_id = message.can_id
    frame.length = message.length
    frame.bus = message.bus
    frame.extended = message.extended
    frame.fd = message.fd
    for at in range(message.length):  # unroll
        frame.payload[at] = 0
    stream.page = stream.page + 1 if stream.page < message.pages else 1
    for place in range(message.first_slot, message.end_slot):  # unroll
        slot = table.slots[place]
        if slot.page != 0 and slot.page != stream.page:
            continue
        raw = slot.raw_low
        if slot.role == Role.VALUE:
            value = port.value[slot.signal]
            if slot.part >= 0:
                part = table.parts[slot.part]
                lever = to_centre(part, port) if part.displaced else 0.0
                value = value - lever if part.first else port.part[slot.part - 1]
            if slot.has_sign_bit and (value - slot.origin) * slot.scale < 0.0:
                value = slot.origin - (value - slot.origin)
                write_bits(table.slots[place - 1].bits, frame, 1)
            raw = quantise(slot, port, value)
            if slot.part >= 0:  # the next term of the sum carries what this one could not
                port.part[slot.part] = (
                    value - (float(raw) * slot.scale + slot.shift) if slot.fraction_bits == 0 else 0.0
                )
        write_bits(slot.bits, frame, raw)
    if message.counter_states > 0:
        write_bits(message.counter, frame, stream.counter)
        stream.counter = stream.counter + 1 if stream.counter + 1 < message.counter_states else 0
    if message.check != Check.NONE:
        write_bits(message.check_bits, frame, checksum(table, message, frame))
    stream.frames += 1
    port.sent += 1


@kernel
def transmit(table: BusTable, port: Port, outbox: Mailbox) -> None:
    """Append the messages that are due. Call it once a tick; the first call sends them all."""
    for index in range(table.incoming, table.message_count):  # unroll
        stream = port.streams[index]
        trigger = table.messages[index].trigger
        if trigger != 0 and port.value[trigger] < 0.5:
            stream.countdown = 1
        elif stream.countdown <= 0:
            stream.countdown = table.messages[index].period
            send(table, port, index, outbox)
        stream.countdown -= 1
