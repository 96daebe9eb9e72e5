"""The numbers of ASAM MCD-1 XCP 1.0 that the server uses, and its two records.

Addresses are not the processor's. They name places in the server's own arrays, so no request can reach anything else,
and one A2L fits every core. Each object is a little-endian word of 32 bits.
"""

from enum import IntEnum

from yawline.numerics.record import Array, Byte, field, record

PACKET = 8  # bytes
ODT_BYTES = 7  # of a packet, after its number
WORD = 4
MAX_ODTS = 26
MAX_PACKETS = MAX_ODTS + 1
MAX_LISTS = 8
MAX_MEASURED = 160
MAX_GAINS = 48
IDENTITY_BYTES = 24
NAME_BYTES = 7  # the identity's first word, which also names the event
CHECK_AT = NAME_BYTES + 1  # two bytes of the identity, which USER_CMD has to quote

IDENTITY_AT = 0x1000
MEASURED_AT = 0x2000
GAINS_AT = 0x3000

REFERENCE_PAGE = 0  # as exported, and read-only
WORKING_PAGE = 1
PAGES = 3  # on the last, a set of changes can be prepared

ONLY_READ = 0xFFFFFFFF  # in place of USER_CMD's value

GOOD = 0xFF
BAD = 0xFE
DONE = -1  # in place of an error
ERR_CMD_SYNCH = 0x00
ERR_DAQ_ACTIVE = 0x11
ERR_CMD_UNKNOWN = 0x20
ERR_CMD_SYNTAX = 0x21
ERR_OUT_OF_RANGE = 0x22
ERR_WRITE_PROTECTED = 0x23
ERR_ACCESS_DENIED = 0x24
ERR_PAGE_NOT_VALID = 0x26
ERR_MODE_NOT_VALID = 0x27
ERR_SEGMENT_NOT_VALID = 0x28
ERR_SEQUENCE = 0x29
ERR_DAQ_CONFIG = 0x2A
ERR_MEMORY_OVERFLOW = 0x30


class Command(IntEnum):
    CONNECT = 0xFF
    DISCONNECT = 0xFE
    GET_STATUS = 0xFD
    SYNCH = 0xFC
    GET_COMM_MODE_INFO = 0xFB
    GET_ID = 0xFA
    SET_MTA = 0xF6
    UPLOAD = 0xF5
    SHORT_UPLOAD = 0xF4
    BUILD_CHECKSUM = 0xF3
    USER_CMD = 0xF1
    DOWNLOAD = 0xF0
    SET_CAL_PAGE = 0xEB
    GET_CAL_PAGE = 0xEA
    GET_PAG_PROCESSOR_INFO = 0xE9
    COPY_CAL_PAGE = 0xE4
    CLEAR_DAQ_LIST = 0xE3
    SET_DAQ_PTR = 0xE2
    WRITE_DAQ = 0xE1
    SET_DAQ_LIST_MODE = 0xE0
    START_STOP_DAQ_LIST = 0xDE
    START_STOP_SYNCH = 0xDD
    GET_DAQ_PROCESSOR_INFO = 0xDA
    GET_DAQ_RESOLUTION_INFO = 0xD9
    GET_DAQ_EVENT_INFO = 0xD7
    FREE_DAQ = 0xD6
    ALLOC_DAQ = 0xD5
    ALLOC_ODT = 0xD4
    ALLOC_ODT_ENTRY = 0xD3


@record
class XcpLayout:
    period_ms: int = field("ms", "of the one event, the tick")
    odts: int = field("", "how many packets a tick the bus has room for")
    measured: int = field("", "words that can be measured")
    gains: int = field("", "words that can be calibrated")
    identity: Array[Byte] = field("", "ASCII that names this layout", shape=IDENTITY_BYTES)
    reference: Array[int] = field("", "the bits of each gain as exported", shape=MAX_GAINS)
    lowest: Array[int] = field("", "the bits of its lowest value", shape=MAX_GAINS)
    highest: Array[int] = field("", "and of its highest", shape=MAX_GAINS)


@record
class XcpPacket:
    length: Byte = field("bytes", "0 for no packet")
    payload: Array[Byte] = field("", "its bytes", shape=PACKET)


@record
class XcpOdt:
    """What one DAQ packet carries."""

    entries: Byte = field("", "allocated")
    entry_at: Array[int] = field("bytes", "where each begins among the measured words", shape=ODT_BYTES)
    entry_size: Array[Byte] = field("bytes", "of each", shape=ODT_BYTES)
    length: Byte = field("bytes", "of them all")
    is_word: bool = field("", "they are one whole word, as is usual")
    word: Array[Byte] = field("", "for each byte, its word", shape=ODT_BYTES)
    part: Array[Byte] = field("", "and its place in that word", shape=ODT_BYTES)


@record
class XcpList:
    first: Byte = field("", "its first ODT")
    count: Byte = field("", "its ODTs")
    prescaler: Byte = field("ticks", "between its samples")
    wait: Byte = field("ticks", "until the next")
    selected: bool = field("", "for the next START_STOP_SYNCH")
    running: bool = field("", "it is sampled")


@record
class XcpServer:
    """All zeros is a server that has just been switched on."""

    started: bool = field("", "the pages have been filled")
    connected: bool = field("", "a master is there")
    changed: bool = field("", "the gains in use have changed; the caller clears it")
    request: XcpPacket = field("", "the latest that has not been answered")
    sending: Byte = field("", "this tick's packets")
    packets: Array[XcpPacket] = field("", "the answer, if any, and then the DAQ packets", shape=MAX_PACKETS)
    measured: Array[Byte] = field("", "filled by the caller while connected", shape=(MAX_MEASURED, WORD))
    pages: Array[int] = field("", "the bits of each gain", shape=(PAGES, MAX_GAINS))
    ecu_page: Byte = field("", "the page that the controller uses")
    xcp_page: Byte = field("", "the page that the master reads and writes")
    address: int = field("", "the memory transfer address")
    partial: int = field("", "the first bytes of a word whose last have yet to be written")
    partial_end: int = field("", "the address after those bytes")
    list_count: Byte = field("", "allocated")
    odt_count: Byte = field("", "allocated")
    has_entries: bool = field("", "entries have been allocated, so no more ODTs can be")
    odt: Byte = field("", "where the next WRITE_DAQ goes: the ODT")
    entry: Byte = field("", "and its entry")
    lists: Array[XcpList] = field("", "DAQ lists", shape=MAX_LISTS)
    odts: Array[XcpOdt] = field("", "of all lists, by packet number", shape=MAX_ODTS)
