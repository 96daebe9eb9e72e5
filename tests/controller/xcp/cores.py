"""The controller with its XCP server on each core, in lockstep with the plant."""

import collections
import struct

import can

from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of, xcp_of
from yawline.hil.setup.controller_core import Core

REQUEST, RESPONSE = 0x6F1, 0x6F2


def lane_change(**changes):
    return resolve("lane-change-challenging", None, {"bus.xcp": True, **changes})


def request_frame(data):
    return can.Message(arbitration_id=REQUEST, is_extended_id=False, data=data)


def at(command, address, size=0):
    return struct.pack("<BBHI", command, size, 0, address)


class Served:
    def __init__(self, run, core=None):
        self.catalogue = xcp_of(run)
        self.core = Core(core, None, run.controller, calibration_of(run), self.catalogue)
        self.waiting, self.packets = collections.deque(), []

    def tick(self, inbox=None, outbox=None):
        """As `drive` calls it. One waiting request goes in, and XCP's packets are kept."""
        Post(self.core.inbox).add_packed(Post(Mailbox() if inbox is None else inbox).take_packed())
        if self.waiting:
            Post(self.core.inbox).add(request_frame(self.waiting.popleft()))
            self.core.take_command()
        for block in self.core.blocks.values():
            block()
        sent = [message for _, message in Post(self.core.outbox).take()]
        self.packets = [bytes(message.data) for message in sent if message.arbitration_id == RESPONSE]
        for message in sent if outbox is not None else ():
            if message.arbitration_id != RESPONSE:
                Post(outbox).add(message)

    def ask(self, request):
        self.waiting.append(bytes.fromhex(request) if isinstance(request, str) else request)
        self.tick()
        return self.packets[0].hex(" ") if self.packets else None

    def write(self, key, value):
        assert self.ask(at(0xF6, self.catalogue.address_of(key))) == "ff"
        return self.ask(struct.pack("<BBf", 0xF0, 4, value))

    def read(self, key):
        return struct.unpack("<xf", bytes.fromhex(self.ask(at(0xF4, self.catalogue.address_of(key), 4))))[0]


def daq_requests(catalogue, names):
    """One list, with a packet for each name."""
    yield from (b"\xff\0", b"\xd6", b"\xd5\0\1\0", bytes([0xD4, 0, 0, 0, len(names)]))
    yield from (bytes([0xD3, 0, 0, 0, odt, 1]) for odt in range(len(names)))
    for odt, name in enumerate(names):
        yield bytes([0xE2, 0, 0, 0, odt, 0])
        yield struct.pack("<BBBBI", 0xE1, 0xFF, 4, 0, catalogue.address_of(name))
    yield b"\xde\1\0\0"
