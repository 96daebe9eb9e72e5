"""Upload, download and calibration pages. Each command returns DONE, or its error."""

from yawline.controller.xcp.packets import number_at, put
from yawline.controller.xcp.protocol import (
    CHECK_AT,
    DONE,
    ERR_ACCESS_DENIED,
    ERR_MODE_NOT_VALID,
    ERR_OUT_OF_RANGE,
    ERR_PAGE_NOT_VALID,
    ERR_SEGMENT_NOT_VALID,
    ERR_WRITE_PROTECTED,
    GAINS_AT,
    IDENTITY_AT,
    IDENTITY_BYTES,
    MEASURED_AT,
    ONLY_READ,
    PACKET,
    PAGES,
    REFERENCE_PAGE,
    WORD,
    XcpLayout,
    XcpServer,
)
from yawline.numerics.kernel import kernel

SIGN_BIT = 0x80000000
WORD_MASK = 0xFFFFFFFF
ADD_44 = 6  # the checksum that adds words
FOR_ECU = 1
FOR_XCP = 2
ALL_SEGMENTS = 0x80


@kernel
def lies_in(address: int, size: int, start: int, length: int) -> bool:
    return address >= start and address + size <= start + length


@kernel
def set_address(server: XcpServer) -> int:
    server.address = number_at(server, 4, WORD) if server.request.payload[3] == 0 else 0
    return DONE


@kernel
def upload(layout: XcpLayout, server: XcpServer) -> int:
    size = number_at(server, 1, 1)
    if size < 1 or size >= PACKET:
        return ERR_OUT_OF_RANGE
    for address in range(server.address, server.address + size):
        if lies_in(server.address, size, IDENTITY_AT, IDENTITY_BYTES):
            put(server, layout.identity[address - IDENTITY_AT] + 0, 1)
        elif lies_in(server.address, size, MEASURED_AT, WORD * layout.measured):
            put(server, server.measured[(address - MEASURED_AT) >> 2, address & 3] + 0, 1)
        elif lies_in(server.address, size, GAINS_AT, WORD * layout.gains):
            put(server, server.pages[server.xcp_page, (address - GAINS_AT) >> 2] >> (8 * (address & 3)), 1)
        else:
            return ERR_ACCESS_DENIED
    server.address += size
    return DONE


@kernel
def rank(bits: int) -> int:
    """Floats are in the order of this integer, with infinities and NaNs beyond all the others."""
    return SIGN_BIT - bits if bits >= SIGN_BIT else bits


@kernel
def in_range(layout: XcpLayout, gain: int, bits: int) -> bool:
    return rank(bits) >= rank(layout.lowest[gain]) and rank(bits) <= rank(layout.highest[gain])


@kernel
def set_gain(layout: XcpLayout, server: XcpServer) -> int:
    """USER_CMD: a gain's number, two bytes of the identity, and a value for the page in use. The answer has it.

    It needs no session and no address, so a script's lost frame cannot send the next value astray.
    """
    gain = number_at(server, 1, 1)
    bits = number_at(server, 4, WORD)
    for place in range(2):
        if server.request.payload[2 + place] != layout.identity[CHECK_AT + place]:
            return ERR_ACCESS_DENIED
    if gain >= layout.gains or not (bits == ONLY_READ or in_range(layout, gain, bits)):
        return ERR_OUT_OF_RANGE
    if bits != ONLY_READ:
        if server.ecu_page == REFERENCE_PAGE:
            return ERR_WRITE_PROTECTED
        server.pages[server.ecu_page, gain] = bits
        server.changed = True
    put(server, gain, 1)
    put(server, server.pages[server.ecu_page, gain], WORD)
    return DONE


@kernel
def download(layout: XcpLayout, server: XcpServer) -> int:
    """A gain changes only when its last byte has come, and a request with one bad gain changes none."""
    size = number_at(server, 1, 1)
    if size < 1 or size > server.request.length - 2:
        return ERR_OUT_OF_RANGE
    if not lies_in(server.address, size, GAINS_AT, WORD * layout.gains):
        return ERR_ACCESS_DENIED
    if server.xcp_page == REFERENCE_PAGE:
        return ERR_WRITE_PROTECTED
    if server.address & 3 != 0 and server.address != server.partial_end:
        return ERR_ACCESS_DENIED
    bits = 0
    for checked in range(2):
        bits = server.partial if server.address & 3 != 0 else 0
        for place in range(size):
            at = server.address + place - GAINS_AT
            bits |= number_at(server, 2 + place, 1) << (8 * (at & 3))
            if at & 3 == 3:
                if not in_range(layout, at >> 2, bits):
                    return ERR_OUT_OF_RANGE
                if checked == 1:
                    server.pages[server.xcp_page, at >> 2] = bits
                    server.changed = server.changed or server.xcp_page == server.ecu_page
                bits = 0
    server.address += size
    server.partial = bits
    server.partial_end = server.address
    return DONE


@kernel
def build_checksum(layout: XcpLayout, server: XcpServer) -> int:
    size = number_at(server, 4, WORD)
    if not lies_in(server.address, size, GAINS_AT, WORD * layout.gains):
        return ERR_ACCESS_DENIED
    if (server.address | size) & 3 != 0:
        return ERR_OUT_OF_RANGE
    first = (server.address - GAINS_AT) >> 2
    total = 0
    for gain in range(first, first + (size >> 2)):
        total += server.pages[server.xcp_page, gain]
    put(server, ADD_44, 3)
    put(server, total & WORD_MASK, WORD)
    server.address += size
    return DONE


@kernel
def set_page(server: XcpServer) -> int:
    mode = number_at(server, 1, 1)
    page = number_at(server, 3, 1)
    if mode & (FOR_ECU | FOR_XCP) == 0:
        return ERR_MODE_NOT_VALID
    if mode & ALL_SEGMENTS == 0 and server.request.payload[2] != 0:
        return ERR_SEGMENT_NOT_VALID
    if page >= PAGES:
        return ERR_PAGE_NOT_VALID
    if mode & FOR_ECU != 0:
        server.changed = server.changed or page != server.ecu_page
        server.ecu_page = page
    if mode & FOR_XCP != 0:
        server.xcp_page = page
        server.partial_end = 0
    return DONE


@kernel
def get_page(server: XcpServer) -> int:
    mode = number_at(server, 1, 1)
    if mode != FOR_ECU and mode != FOR_XCP:
        return ERR_MODE_NOT_VALID
    if server.request.payload[2] != 0:
        return ERR_SEGMENT_NOT_VALID
    put(server, 0, 2)
    put(server, (server.ecu_page if mode == FOR_ECU else server.xcp_page) + 0, 1)
    return DONE


@kernel
def copy_page(layout: XcpLayout, server: XcpServer) -> int:
    source = number_at(server, 2, 1)
    target = number_at(server, 4, 1)
    if server.request.payload[1] != 0 or server.request.payload[3] != 0:
        return ERR_SEGMENT_NOT_VALID
    if source >= PAGES or target >= PAGES:
        return ERR_PAGE_NOT_VALID
    if target == REFERENCE_PAGE:
        return ERR_WRITE_PROTECTED
    for gain in range(layout.gains):
        server.pages[target, gain] = server.pages[source, gain]
    server.changed = server.changed or target == server.ecu_page
    return DONE
