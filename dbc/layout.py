"""The codec's data: a node's constant table of messages, and its changing port."""

from enum import IntEnum

from yawline.dbc.bits import Bits
from yawline.dbc.signals import SIGNAL_COUNT
from yawline.numerics.record import Array, Byte, field, record

MAX_MESSAGES = 40
MAX_SLOTS = 160
MAX_PARTS = 16
DATA_IDS = 16


class Check(IntEnum):
    """How a checksum follows from the other bytes."""

    NONE = 0
    CRC = 1  # by the table
    SUM = 2
    XOR = 3
    NIBBLE_SUM = 4
    OTHER_CRC = 5  # bit by bit


class Role(IntEnum):
    VALUE = 0
    SELECTOR = 1  # a multiplexer: its page is present only when it equals `raw_low`
    CONSTANT = 2  # sent as `raw_low`
    INVALID = 3  # from `raw_low` to `raw_high`, the value that follows is no value
    SIGN = 4  # 1 makes the value that follows negative
    EVENT = 5  # a frame of fixed content has come, and sets the signal to 1


@record
class Slot:
    """One signal of one message: value = raw * scale + shift."""

    bits: Bits = field("", "its place")
    role: Role = field("", "what it carries")
    page: int = field("", "the multiplexed page that it is on, from 1; 0 for all")
    signal: int = field("", "its place in Port.value")
    part: int = field("", "its place in Port.part; -1 if it is the whole signal")
    fraction_bits: int = field("", "23 or 52 for a float, 0 for an integer")
    exponent_bias: int = field("", "127 or 1023 for a float")
    raw_low: int = field("", "the least integer that may be sent")
    raw_high: int = field("", "the greatest integer that may be sent")
    low: float = field("", "the least raw value that may be sent")
    high: float = field("", "the greatest raw value that may be sent")
    scale: float = field("", "SI units a step")
    shift: float = field("", "the SI value of raw zero")
    origin: float = field("", "the SI value about which a sign bit mirrors it")
    has_sign_bit: bool = field("", "it is a magnitude, and the slot before it is its sign")
    unsigned_64: bool = field("", "an unsigned integer of 64 bits, which is handled as a signed one")


@record
class Part:
    """One term of a signal that is a sum, or whose sensor is away from the centre of gravity."""

    signal: int = field("", "its place in Port.value")
    first: bool = field("", "the signal's first term; the others follow it")
    displaced: bool = field("", "its sensor is away from the centre of gravity")
    per_yaw_rate: float = field("m", "correction to the centre of gravity, by yaw rate")
    per_yaw_rate_squared: float = field("m", "the same, by its square")
    per_yaw_acceleration: float = field("m", "the same, by its derivative")


@record
class Message:
    can_id: int = field("", "identifier")
    wildcard: int = field("", "the identifier's bits that may have any value: J1939's priority and addresses")
    length: int = field("bytes", "payload length")
    bus: Byte = field("", "which of the node's buses carries it")
    extended: bool = field("", "the identifier has 29 bits")
    fd: bool = field("", "a CAN FD frame")
    period: int = field("ticks", "from one transmission to the next")
    trigger: int = field("", "it is sent only while this signal is set; 0 for always")
    timeout: float = field("s", "silence after which it is stale")
    first_slot: int = field("", "its first slot")
    end_slot: int = field("", "one past its last slot")
    pages: int = field("", "multiplexed pages, which are sent in turn")
    check: Check = field("", "kind of checksum")
    check_bits: Bits = field("", "the checksum's place")
    check_first: int = field("", "the first byte that holds it")
    check_last: int = field("", "the last byte that holds it")
    check_mask: int = field("", "all of its bits set")
    check_polynomial: int = field("", "of a CRC that is not in the table")
    check_start: int = field("", "the checksum before the first byte; it covers the identifier")
    check_xor: int = field("", "applied to the checksum at the end")
    check_keeps: Byte = field("", "the bits of its own byte that it covers")
    check_negated: bool = field("", "it is subtracted from zero before that")
    data_id_by_counter: bool = field("", "the counter chooses one of data_ids to follow the payload")
    data_id_bytes: Byte = field("", "otherwise, how many of them follow it")
    data_ids: Array[Byte] = field("", "bytes that the checksum covers and that are not sent", shape=DATA_IDS)
    counter: Bits = field("", "the counter's place")
    counter_states: int = field("", "the counter runs from 0 to one below this; 0 without a counter")


@record
class BusTable:
    """All that one node knows of its buses."""

    incoming: int = field("", "messages that it receives; they come first")
    message_count: int = field("", "messages in use")
    part_count: int = field("", "parts in use")
    incoming_parts: int = field("", "parts that it receives; they come first")
    messages: Array[Message] = field("", "by direction, then identifier", shape=MAX_MESSAGES)
    slots: Array[Slot] = field("", "by message", shape=MAX_SLOTS)
    parts: Array[Part] = field("", "by signal", shape=MAX_PARTS)
    receives: Array[Byte] = field("", "1 if the node gets this signal", shape=SIGNAL_COUNT)
    sends: Array[Byte] = field("", "1 if the node sends this signal", shape=SIGNAL_COUNT)
    timeout: Array[float] = field("s", "age at which a signal is stale", shape=SIGNAL_COUNT)
    crc: Array[Byte] = field("", "CRC-8 of each byte, polynomial 0x1D", shape=256)


@record
class Stream:
    """The state of one message."""

    frames: int = field("", "good frames received, or frames sent")
    counter: int = field("", "the last counter accepted, or the next to send")
    heard: int = field("", "the last counter heard, accepted or not")
    sender: int = field("", "the source address that it is taken from, of those that a wildcard allows")
    countdown: int = field("ticks", "until it is sent again")
    page: int = field("", "the page last sent")
    silence: float = field("s", "since its last good frame")


@record
class Port:
    """One node's values and the health of its links."""

    value: Array[float] = field("", "received and outgoing values, by Signal", shape=SIGNAL_COUNT)
    age: Array[float] = field("s", "since the signal's last good frame, or since the start", shape=SIGNAL_COUNT)
    seen: Array[Byte] = field("", "1 if the signal has had a good frame", shape=SIGNAL_COUNT)
    part: Array[float] = field("", "the terms of sums", shape=MAX_PARTS)
    part_age: Array[float] = field("s", "since the term's last good frame", shape=MAX_PARTS)
    part_seen: Array[Byte] = field("", "1 if the term has had a good frame", shape=MAX_PARTS)
    lagged_yaw_rate: float = field("rad/s", "gives the yaw acceleration for sensor positions")
    streams: Array[Stream] = field("", "by message", shape=MAX_MESSAGES)
    received: int = field("", "good frames")
    sent: int = field("", "frames written to the outbox")
    ignored: int = field("", "frames with an identifier or multiplexer that the table does not list")
    length_errors: int = field("", "frames that were too short")
    crc_errors: int = field("", "frames with a wrong checksum")
    counter_errors: int = field("", "frames that were repeated or out of order")
    lost: int = field("", "frames missing by the counters")
    saturated: int = field("", "values that were limited to a signal's range")
    non_finite: int = field("", "values that were not numbers: sent as zero, or not taken")
    invalid: int = field("", "values that the database names as no value, such as SNA: not taken")
    other_senders: int = field("", "frames from a second source address: not taken")
    dropped: int = field("", "frames for which the outbox had no room")
