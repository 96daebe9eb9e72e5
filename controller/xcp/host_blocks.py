"""The compiled half of on_host.py. It sees the controller's records only as words, so they do not recompile it."""

import numpy as np

from yawline.controller.xcp.protocol import MAX_GAINS, MAX_MEASURED, PACKET, WORD, XcpLayout, XcpServer
from yawline.controller.xcp.server import xcp_tick
from yawline.dbc.frames import MAILBOX_FRAMES, Mailbox
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record


@record
class Words:
    """Laid over another record. Nothing checks an index."""

    word: Array[float] = field("", "as many as that record has", shape=1)


@record
class HostTarget:
    word: int = field("", "its place in the calibration")
    factor: float = field("", "its value with every gain at 1")
    times: int = field("", "a bit for each gain that multiplies it")
    over: int = field("", "and for each that divides it")


@record
class XcpHost:
    layout: XcpLayout = field("", "what is served")
    server: XcpServer = field("", "its state")
    ticks: int = field("", "so far")
    request_id: int = field("", "of the master's frames")
    response_id: int = field("", "of ours")
    request_extended: bool = field("", "29 bits")
    response_extended: bool = field("", "29 bits")
    sources: Array[int] = field("", "each measurement's word in the state", shape=MAX_MEASURED)
    whole: Array[bool] = field("", "that word is an integer", shape=MAX_MEASURED)
    target_count: int = field("", "in use")
    targets: Array[HostTarget] = field("", "the numbers that the gains set", shape=2 * MAX_GAINS)


@kernel
def take_request(host: XcpHost, inbox: Mailbox, _second: Mailbox, _third: Mailbox) -> None:
    for index in range(inbox.count):
        frame = inbox.frames[index]
        ours = frame.can_id == host.request_id and frame.extended == host.request_extended and frame.bus == 0
        if ours and frame.length <= PACKET:
            host.server.request.length = frame.length
            for place in range(frame.length):
                host.server.request.payload[place] = frame.payload[place]


@kernel
def serve_xcp(host: XcpHost, calibration: Words, state: Words, outbox: Mailbox) -> None:
    server = host.server
    for index in range(host.layout.measured if server.connected else 0):
        value = state.word[host.sources[index]]
        bits = np.float64(value).view(np.int64) if host.whole[index] else np.int64(np.float32(value).view(np.uint32))
        for place in range(WORD):
            server.measured[index, place] = (int(bits) if index else host.ticks) >> 8 * place & 0xFF
    host.ticks += 1
    xcp_tick(host.layout, server)
    for index in range(host.target_count if server.changed else 0):
        target = host.targets[index]
        value = target.factor
        for gain in range(host.layout.gains):
            tuned = float(np.uint32(server.pages[server.ecu_page, gain]).view(np.float32))
            value = value * tuned if target.times >> gain & 1 else value / tuned if target.over >> gain & 1 else value
        calibration.word[target.word] = value
    server.changed = False
    for index in range(min(server.sending, MAILBOX_FRAMES - outbox.count)):
        frame, packet = outbox.frames[outbox.count], server.packets[index]
        outbox.count += 1
        frame.can_id, frame.extended, frame.length = host.response_id, host.response_extended, packet.length
        frame.bus, frame.fd = 0, False
        for place in range(PACKET):
            frame.payload[place] = packet.payload[place] if place < packet.length else 0
