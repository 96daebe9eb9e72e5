"""The compiled ends of the sockets, against python-can's. A pair of Unix sockets stands in for the kernel's CAN."""

import contextlib
import socket
import sys
import time

import can
import numpy as np
import pytest

from tests.hil.wiring.test_adapter import BRAKE_REQUEST, INERTIAL, PATIENT_STEP, delivered, request, sample, until
from yawline.dbc.frames import MAILBOX_FRAMES, Frame, Mailbox
from yawline.dbc.link import Post
from yawline.hil.local_bus import LocalBus
from yawline.hil.native import host
from yawline.hil.scenario import resolve_drive
from yawline.hil.setup.assembly import bus_table
from yawline.hil.timing.pacing import now
from yawline.hil.wiring import adapter, wires
from yawline.hil.wiring.ports import Wiring, plan_buses
from yawline.numerics.errors import RunError
from yawline.numerics.record import dtype_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Linux only")

KINDS = [
    can.Message(arbitration_id=0x7FF, is_extended_id=False, data=b""),
    can.Message(arbitration_id=0x1FFFFFFF, is_extended_id=True, data=b"\1\2\3"),
    *(
        can.Message(arbitration_id=size, is_extended_id=False, is_fd=True, bitrate_switch=True, data=range(1, size + 1))
        for size in (8, 9, 20, 24, 25, 33, 49, 64)
    ),
]


@pytest.fixture
def wire():
    def connect(name, listen_only=False):
        table = bus_table(resolve_drive(), "controller")
        wiring = Wiring(plan_buses([name], table, 500_000, None, listen_only), table, closing, traced=True)
        wiring.get_ready(PATIENT_STEP)
        return wiring

    with contextlib.ExitStack() as closing:
        yield connect


@pytest.fixture
def other(monkeypatch):
    """python-can at the far end. The next socketcan bus is the near one, which Python may not read or write."""
    from can.interfaces.socketcan import socketcan

    ends = list(socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM))
    monkeypatch.setattr(socketcan, "create_socket", ends.pop)
    monkeypatch.setattr(socketcan, "bind_socket", lambda *_: None)
    monkeypatch.delattr(adapter.Adapter, "receive_frame")
    monkeypatch.delattr(adapter.Adapter, "send_packed")
    with socketcan.SocketcanBus("vcan0", fd=True) as bus:
        yield bus


def traced(wiring):
    frames = np.frombuffer(wiring.frames.take(), dtype_of(Frame))
    return [(f.can_id, f.extended, f.fd, bytes(f.payload[: f.length])) for f in frames]


def fields(message):
    return message.arbitration_id, message.is_extended_id, message.is_fd, bytes(message.data)


def test_every_kind_of_frame_passes_as_python_can_sends_and_reads_it(other, wire):
    wiring = wire("socketcan:vcan0")
    for message in KINDS:
        post = Post(Mailbox())
        post.add(message)
        wiring.bridge.bind(wires.send, wiring.wires, post.mailbox)()
        heard, padded = other.recv(1.0), can.util.dlc2len(can.util.len2dlc(len(message.data)))
        assert fields(heard) == (*fields(message)[:3], bytes(message.data).ljust(padded, b"\0"))
        assert heard.bitrate_switch == message.is_fd
        assert traced(wiring) == [fields(message)]
        other.send(message)
        wiring.listen(1.0)
        assert traced(wiring) == [fields(heard)]
    assert wiring.heard == wiring.dropped == 0


def test_a_frame_has_the_kernels_stamp_and_an_old_one_is_not_used(other, wire):
    wiring, before = wire("socketcan:vcan0"), now()
    other.send(sample(1))
    after = now()
    time.sleep(4 * PATIENT_STEP)
    other.send(can.Message(arbitration_id=INERTIAL, is_extended_id=False, is_remote_frame=True, dlc=8))
    other.send(can.Message(arbitration_id=0x10, is_extended_id=False, is_error_frame=True, data=bytes(8)))
    other.send(sample(2))
    wiring.listen()
    assert (delivered(wiring), wiring.backlog) == ([2], 1)
    assert before - 0.02 < np.frombuffer(wiring.batches.take())[0] < after + 0.02


def test_bus_off_ends_the_node(other, wire):
    wiring = wire("socketcan:vcan0")
    other.send(can.Message(arbitration_id=0x40, is_extended_id=False, is_error_frame=True, data=bytes(8)))
    with pytest.raises(RunError, match="Bus socketcan:vcan0 went bus-off"):
        wiring.listen(1.0)


def test_a_full_queue_ends_the_node_unless_it_is_still_alone(other, wire, monkeypatch):
    monkeypatch.setattr(adapter, "BLOCKED_SECONDS", 0.05)
    wiring = wire("socketcan:vcan0")
    until(lambda: wiring.dropped > 50, wiring, sending=True)
    other.send(sample(1))
    with pytest.raises(RunError, match="has refused frames"):
        until(lambda: False, wiring, sending=True)


def test_a_listener_sends_nothing(other, wire):
    request(wire("socketcan:vcan0", listen_only=True))
    assert other.recv(0.0) is None


@pytest.mark.parametrize("compiled", [True, False])
def test_the_local_bus_finds_members_ignores_strangers_and_keeps_the_newest(wire, channel, monkeypatch, compiled):
    monkeypatch.setattr(host, "CALLS_THE_SYSTEM", compiled)
    wiring = wire(f"yawline:{channel}")
    with LocalBus(channel) as late, LocalBus(channel) as dying:
        request(wiring, 7)
        assert fields(late.recv(1.0)) == fields(dying.recv(1.0)) == (BRAKE_REQUEST, False, False, b"\7" * 8)
        dying._socket.close()
        for _ in range(3):
            request(wiring)
        assert not dying._entry.exists()
        late.send(can.Message(arbitration_id=INERTIAL, is_extended_id=False, is_remote_frame=True))
        for connection, _ in late._peers.values():
            connection.send(bytes(200))
        wiring.frames.take()
        for count in range(1000):  # more than a tape's first size
            late.send(sample(count % 250))
            wiring.listen()
        until(lambda: wiring.heard == 1000, wiring)
    assert (delivered(wiring), wiring.dropped) == (list(range(250 - MAILBOX_FRAMES, 250)), 1000 - MAILBOX_FRAMES)
    assert [frame[3][0] for frame in traced(wiring)] == list(range(250)) * 4
