"""Dynamic DAQ lists on one event, the tick. Each command returns DONE, or its error."""

from yawline.controller.xcp.memory import lies_in
from yawline.controller.xcp.packets import number_at, put
from yawline.controller.xcp.protocol import (
    DONE,
    ERR_ACCESS_DENIED,
    ERR_DAQ_ACTIVE,
    ERR_DAQ_CONFIG,
    ERR_MEMORY_OVERFLOW,
    ERR_MODE_NOT_VALID,
    ERR_OUT_OF_RANGE,
    ERR_SEQUENCE,
    MAX_LISTS,
    MEASURED_AT,
    ODT_BYTES,
    WORD,
    Command,
    XcpLayout,
    XcpList,
    XcpPacket,
    XcpServer,
)
from yawline.numerics.kernel import kernel

STOP = 0
START = 1
SELECT = 2  # for one list; for all of them, it stops those that are selected
WHOLE_BYTES = 0xFF  # in place of a bit's number


@kernel
def sample(server: XcpServer) -> None:
    for number in range(server.list_count):
        daq = server.lists[number]
        if daq.running and daq.wait > 0:
            daq.wait = daq.wait - 1
        elif daq.running:
            daq.wait = max(daq.prescaler - 1, 0)
            first = daq.first + 0
            sent = server.sending + 0
            for place in range(daq.count):
                fill_packet(server, first + place, server.packets[sent + place])
            server.sending = sent + daq.count


@kernel
def fill_packet(server: XcpServer, number: int, packet: XcpPacket) -> None:
    odt = server.odts[number]
    length = odt.length + 0
    packet.length = length + 1
    packet.payload[0] = number
    if odt.is_word:  # read first, so that a compiler may move all four at once
        word = odt.word[0]
        first = server.measured[word, 0]
        second = server.measured[word, 1]
        third = server.measured[word, 2]
        fourth = server.measured[word, 3]
        packet.payload[1] = first
        packet.payload[2] = second
        packet.payload[3] = third
        packet.payload[4] = fourth
        return
    for place in range(ODT_BYTES):
        if place >= length:
            break
        packet.payload[place + 1] = server.measured[odt.word[place], odt.part[place]]


@kernel
def is_running(server: XcpServer) -> bool:
    running = False
    for number in range(server.list_count):
        running = running or server.lists[number].running
    return running


@kernel
def switch_lists(server: XcpServer, mode: int) -> int:
    if mode > SELECT:
        return ERR_MODE_NOT_VALID
    for number in range(server.list_count):
        daq = server.lists[number]
        if daq.selected or mode == STOP:
            daq.running = mode == START
            daq.wait = 0
        daq.selected = False
    return DONE


@kernel
def free_lists(server: XcpServer) -> int:
    switch_lists(server, STOP)
    server.list_count = 0
    server.odt_count = 0
    server.has_entries = False
    return DONE


@kernel
def allocate_lists(server: XcpServer) -> int:
    count = number_at(server, 2, 2)
    if server.odt_count > 0:
        return ERR_SEQUENCE
    if count > MAX_LISTS:
        return ERR_MEMORY_OVERFLOW
    switch_lists(server, STOP)
    server.list_count = count
    for number in range(count):
        server.lists[number].count = 0
        server.lists[number].prescaler = 1
    return DONE


@kernel
def write_entry(layout: XcpLayout, server: XcpServer) -> int:
    size = number_at(server, 2, 1)
    address = number_at(server, 4, WORD)
    if is_running(server):
        return ERR_DAQ_ACTIVE
    if server.odt >= server.odt_count or server.entry >= server.odts[server.odt].entries:
        return ERR_SEQUENCE
    if server.request.payload[1] != WHOLE_BYTES:
        return ERR_OUT_OF_RANGE
    if server.request.payload[3] != 0 or not lies_in(address, size, MEASURED_AT, WORD * layout.measured):
        return ERR_ACCESS_DENIED
    odt = server.odts[server.odt]
    if size + odt.length - odt.entry_size[server.entry] > ODT_BYTES:
        return ERR_DAQ_CONFIG
    odt.entry_at[server.entry] = address - MEASURED_AT
    odt.entry_size[server.entry] = size
    server.entry = server.entry + 1
    length = 0
    for entry in range(odt.entries):
        for at in range(odt.entry_at[entry], odt.entry_at[entry] + odt.entry_size[entry]):
            odt.word[length] = at >> 2
            odt.part[length] = at & 3
            length += 1
    odt.length = length
    odt.is_word = length == WORD and size == WORD and address & 3 == 0
    return DONE


@kernel
def empty_odt(server: XcpServer, number: int) -> None:
    server.odts[number].length = 0
    server.odts[number].is_word = False
    for entry in range(ODT_BYTES):
        server.odts[number].entry_size[entry] = 0


@kernel
def allocate_odts(layout: XcpLayout, server: XcpServer, daq: XcpList) -> int:
    count = number_at(server, 4, 1)
    first = server.odt_count + 0
    if server.has_entries or daq.count > 0:
        return ERR_SEQUENCE
    if first + count > layout.odts:
        return ERR_MEMORY_OVERFLOW
    daq.first = first
    daq.count = count
    server.odt_count = first + count
    for number in range(first, first + count):
        server.odts[number].entries = 0
        empty_odt(server, number)
    return DONE


@kernel
def serve_odt(server: XcpServer, daq: XcpList, command: int) -> int:
    """ALLOC_ODT_ENTRY and SET_DAQ_PTR."""
    number = daq.first + number_at(server, 4, 1)
    entry = number_at(server, 5, 1)
    if server.request.payload[4] >= daq.count:
        return ERR_OUT_OF_RANGE
    if command == Command.SET_DAQ_PTR:
        if entry >= server.odts[number].entries:
            return ERR_OUT_OF_RANGE
        server.odt = number
        server.entry = entry
        return DONE
    if entry > ODT_BYTES:
        return ERR_MEMORY_OVERFLOW
    server.odts[number].entries = entry
    server.has_entries = True
    empty_odt(server, number)
    return DONE


@kernel
def serve_list(layout: XcpLayout, server: XcpServer, command: int) -> int:
    """The commands that name a list."""
    mode = number_at(server, 1, 1)
    if number_at(server, 2, 2) >= server.list_count:
        return ERR_OUT_OF_RANGE
    daq = server.lists[number_at(server, 2, 2)]
    if command == Command.CLEAR_DAQ_LIST:
        daq.running = False
        daq.selected = False
        for place in range(daq.count):
            empty_odt(server, daq.first + place)
        return DONE
    if command == Command.START_STOP_DAQ_LIST:
        if mode > SELECT:
            return ERR_MODE_NOT_VALID
        daq.selected = mode == SELECT
        if mode != SELECT:
            daq.running = mode == START
            daq.wait = 0
        put(server, daq.first + 0, 1)
        return DONE
    if daq.running:
        return ERR_DAQ_ACTIVE
    if command == Command.ALLOC_ODT:
        return allocate_odts(layout, server, daq)
    if command != Command.SET_DAQ_LIST_MODE:
        return serve_odt(server, daq, command)
    if mode != 0:  # no stimulation, time stamps or packets without their number
        return ERR_MODE_NOT_VALID
    if number_at(server, 4, 2) != 0:
        return ERR_OUT_OF_RANGE
    daq.prescaler = server.request.payload[6]
    return DONE
