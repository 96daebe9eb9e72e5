"""The server's tick: at most one command, and then the DAQ lists. So its work is bounded, whatever a master sends."""

from yawline.controller.xcp.daq import (
    STOP,
    allocate_lists,
    free_lists,
    is_running,
    sample,
    serve_list,
    switch_lists,
    write_entry,
)
from yawline.controller.xcp.memory import (
    build_checksum,
    copy_page,
    download,
    get_page,
    set_address,
    set_gain,
    set_page,
    upload,
)
from yawline.controller.xcp.packets import number_at, put
from yawline.controller.xcp.protocol import (
    BAD,
    DONE,
    ERR_CMD_SYNCH,
    ERR_CMD_SYNTAX,
    ERR_CMD_UNKNOWN,
    ERR_OUT_OF_RANGE,
    GOOD,
    IDENTITY_AT,
    IDENTITY_BYTES,
    MAX_LISTS,
    NAME_BYTES,
    ODT_BYTES,
    PACKET,
    PAGES,
    WORKING_PAGE,
    Command,
    XcpLayout,
    XcpServer,
)
from yawline.numerics.kernel import kernel

CALIBRATION_AND_DAQ = 0x05
INTEL_BYTES_WITH_MODE_INFO = 0x80
DAQ_RUNNING = 0x40
DYNAMIC_WITH_PRESCALER = 0x03
CONSISTENT_DAQ_EVENT = 0x84
MILLISECONDS = 6
ID_AS_TEXT = 0
ID_AS_FILE_NAME = 1  # of the A2L, which is the identity's first word


@kernel
def xcp_tick(layout: XcpLayout, server: XcpServer) -> None:
    if not server.started:
        server.started = True
        server.ecu_page = WORKING_PAGE
        server.xcp_page = WORKING_PAGE
        for page in range(PAGES):
            for gain in range(layout.gains):
                server.pages[page, gain] = layout.reference[gain]
    server.sending = 0
    command = server.request.payload[0] + 0
    if server.request.length > 0 and (server.connected or command == Command.CONNECT or command == Command.USER_CMD):
        server.sending = 1
        server.packets[0].length = 0
        put(server, GOOD, 1)
        refusal = ERR_CMD_SYNTAX
        if server.request.length >= least_length(command):
            refusal = serve_command(layout, server, command)
        if refusal != DONE:
            server.packets[0].length = 0
            put(server, BAD | refusal << 8, 2)
    server.request.length = 0
    sample(server)


@kernel
def least_length(command: int) -> int:
    """Of a request, so that no byte which it lacks is read."""
    if command == Command.SET_MTA or command == Command.SHORT_UPLOAD or command == Command.BUILD_CHECKSUM:
        return PACKET
    if command == Command.WRITE_DAQ or command == Command.SET_DAQ_LIST_MODE or command == Command.USER_CMD:
        return PACKET
    if command == Command.SET_DAQ_PTR or command == Command.ALLOC_ODT_ENTRY:
        return 6
    if command == Command.COPY_CAL_PAGE or command == Command.ALLOC_ODT:
        return 5
    if command == Command.SET_CAL_PAGE or command == Command.CLEAR_DAQ_LIST or command == Command.ALLOC_DAQ:
        return 4
    if command == Command.START_STOP_DAQ_LIST or command == Command.GET_DAQ_EVENT_INFO:
        return 4
    if command == Command.DOWNLOAD or command == Command.GET_CAL_PAGE:
        return 3
    return 2 if command == Command.GET_ID or command == Command.UPLOAD or command == Command.START_STOP_SYNCH else 1


@kernel
def serve_command(layout: XcpLayout, server: XcpServer, command: int) -> int:
    if command == Command.SET_MTA:
        return set_address(server)
    if command == Command.UPLOAD or command == Command.SHORT_UPLOAD:
        if command == Command.SHORT_UPLOAD:
            set_address(server)
        return upload(layout, server)
    if command == Command.DOWNLOAD:
        return download(layout, server)
    if command == Command.USER_CMD:
        return set_gain(layout, server)
    if command == Command.BUILD_CHECKSUM:
        return build_checksum(layout, server)
    if command == Command.SET_CAL_PAGE:
        return set_page(server)
    if command == Command.GET_CAL_PAGE:
        return get_page(server)
    if command == Command.COPY_CAL_PAGE:
        return copy_page(layout, server)
    if command == Command.FREE_DAQ:
        return free_lists(server)
    if command == Command.ALLOC_DAQ:
        return allocate_lists(server)
    if command == Command.WRITE_DAQ:
        return write_entry(layout, server)
    if command == Command.START_STOP_SYNCH:
        return switch_lists(server, number_at(server, 1, 1))
    if command == Command.ALLOC_ODT or command == Command.ALLOC_ODT_ENTRY or command == Command.SET_DAQ_PTR:
        return serve_list(layout, server, command)
    if command == Command.SET_DAQ_LIST_MODE or command == Command.START_STOP_DAQ_LIST:
        return serve_list(layout, server, command)
    if command == Command.CLEAR_DAQ_LIST:
        return serve_list(layout, server, command)
    return serve_session(layout, server, command)


@kernel
def serve_session(layout: XcpLayout, server: XcpServer, command: int) -> int:
    """Connecting, and what a master asks about the server."""
    if command == Command.CONNECT:
        server.connected = True
        put(server, CALIBRATION_AND_DAQ | INTEL_BYTES_WITH_MODE_INFO << 8, 2)
        put(server, PACKET | PACKET << 8, 3)
        put(server, 0x0101, 2)  # the major versions of protocol and transport
    elif command == Command.DISCONNECT:
        server.connected = False
        switch_lists(server, STOP)
    elif command == Command.GET_STATUS:
        put(server, DAQ_RUNNING if is_running(server) else 0, 5)
    elif command == Command.SYNCH:
        return ERR_CMD_SYNCH
    elif command == Command.GET_COMM_MODE_INFO:
        put(server, 0, 6)  # no block mode, and no queue
        put(server, 0x10, 1)
    elif command == Command.GET_ID:
        kind = number_at(server, 1, 1)
        length = IDENTITY_BYTES if kind == ID_AS_TEXT else 0
        put(server, 0, 3)
        put(server, NAME_BYTES if kind == ID_AS_FILE_NAME else length, 4)
        server.address = IDENTITY_AT
    elif command == Command.GET_PAG_PROCESSOR_INFO:
        put(server, 1, 2)  # one segment
    elif command == Command.GET_DAQ_PROCESSOR_INFO:
        put(server, DYNAMIC_WITH_PRESCALER | MAX_LISTS << 8, 3)
        put(server, 1, 4)  # one event, no fixed list, and packets numbered throughout
    elif command == Command.GET_DAQ_RESOLUTION_INFO:
        put(server, 1 | ODT_BYTES << 8 | 1 << 16, 7)
    elif command == Command.GET_DAQ_EVENT_INFO:
        if number_at(server, 2, 2) != 0:
            return ERR_OUT_OF_RANGE
        put(server, CONSISTENT_DAQ_EVENT | MAX_LISTS << 8 | NAME_BYTES << 16, 3)
        put(server, layout.period_ms | MILLISECONDS << 8, 3)
        server.address = IDENTITY_AT
    else:
        return ERR_CMD_UNKNOWN
    return DONE
