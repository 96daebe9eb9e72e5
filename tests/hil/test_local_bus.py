import signal
import socket
import subprocess
import sys
import uuid

import can
import pytest

from yawline.dbc.link import pack_frame
from yawline.hil.local_bus import members_folder

PATIENCE = 60


@pytest.fixture
def join():
    channel, buses = uuid.uuid4().hex, []

    def open_bus(suffix="", **options):
        buses.append(can.Bus(interface="yawline", channel=channel + suffix, **options))
        return buses[-1]

    open_bus.channel = channel
    yield open_bus
    for bus in buses:
        bus.shutdown()


def frame(identifier=0x123):
    return can.Message(arbitration_id=identifier, is_extended_id=False, data=b"\1\2\3")


@pytest.mark.parametrize(
    "message",
    [
        frame(),
        can.Message(arbitration_id=0x1FFFFFFF, data=b""),
        can.Message(arbitration_id=1, is_remote_frame=True, dlc=4),
        can.Message(arbitration_id=2, is_fd=True, bitrate_switch=True, data=bytes(range(64))),
    ],
)
def test_a_frame_reaches_every_other_member_of_its_channel_and_nobody_else(join, message):
    sender, first, second, stranger = join(), join(), join(), join("other")
    sender.send(message)
    for member in (first, second):
        assert member.recv(PATIENCE).equals(message, timestamp_delta=None, check_channel=False)
    assert sender.recv(0) is None
    assert stranger.recv(0) is None


def test_a_late_member_hears_the_next_frame_and_filters_apply(join):
    sender = join()
    sender.send(frame(1))
    late = join(can_filters=[{"can_id": 1, "can_mask": 1}])
    sender.send_packed(b"".join(pack_frame(frame(identifier), 0) for identifier in (2, 3, 5)))
    assert [late.recv(PATIENCE).arbitration_id for _ in range(2)] == [3, 5]


def test_a_member_that_never_reads_or_was_killed_holds_nobody_up(join):
    sender, _deaf, listener = join(), join(), join()
    code = f"import can; bus = can.Bus('{join.channel}', 'yawline'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as doomed:
        doomed.stdout.readline()
        sender.send(frame())
        listener.recv(PATIENCE)
        doomed.kill()
    for index in range(8000):
        sender.send(frame(index % 2048))
        assert listener.recv(PATIENCE).arbitration_id == index % 2048
    assert not list(members_folder().glob(f"*-{doomed.pid}-*"))


def test_it_listens_on_loopback_only_and_ignores_whoever_cannot_read_the_private_folder(join):
    sender, member = join(), join()
    host, port = member._socket.getsockname()
    assert host == "127.0.0.1"
    assert members_folder().stat().st_mode & 0o077 == 0
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as outsider:
        outsider.sendto(bytes(31), (host, port))
    sender.send(frame(7))
    assert member.recv(PATIENCE).arbitration_id == 7


def test_python_cans_logger_attaches(join):
    command = [sys.executable, "-u", "-m", "can.logger", "-i", "yawline", "-c", join.channel]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as logger:
        assert "Connected" in logger.stdout.readline()
        logger.stdout.readline()
        join().send(frame())
        line = logger.stdout.readline()
        logger.send_signal(signal.SIGTERM)
    assert "123" in line
    assert "01 02 03" in line
