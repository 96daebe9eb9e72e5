import can
import pytest

from tests.dbc.nodes import frame
from yawline.dbc.frames import MAILBOX_FRAMES, Mailbox
from yawline.dbc.link import Post, open_bus, try_send
from yawline.numerics.errors import InputError, RunError


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("can0", "INTERFACE:CHANNEL"),
        ("sockcan:can0", "no interface 'sockcan'"),
        ("slcan:{folder}/unplugged", "cannot be opened .*Check that the adapter"),
    ],
)
def test_a_bad_bus_gets_a_message(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        open_bus(name.format(folder=tmp_path))


def test_multicast_is_refused_before_anything_is_opened(monkeypatch):
    opened = []
    monkeypatch.setattr(can, "Bus", lambda *arguments, **_: opened.append(arguments))
    with pytest.raises(InputError, match="whole network"):
        open_bus("UDP_multicast:anything")
    assert not opened


def test_a_listening_bus_filters_and_cannot_send():
    with (
        open_bus("virtual:link") as talker,
        open_bus("virtual:link", listen_only=True, accept=[(5, False)]) as listener,
    ):
        with pytest.raises(RunError):
            listener.send(frame(1, [1]))
        for message in (frame(4, [1]), frame(5, [2], extended=True), frame(5, [3])):
            talker.send(message)
        assert [message.data for message in iter(lambda: listener.recv(0), None)] == [b"\3"]
        assert talker.recv(0) is None


def test_frames_pass_through_a_mailbox_unchanged():
    post = Post(Mailbox())
    fd = can.Message(arbitration_id=0x1FFFFFFF, is_fd=True, bitrate_switch=True, data=range(64))
    assert post.add(fd, 2)
    assert not post.add(can.Message(is_error_frame=True))
    assert not post.add(can.Message(is_remote_frame=True))
    assert (post.mailbox.frames[0].can_id, post.mailbox.frames[0].payload[63]) == (0x1FFFFFFF, 63)
    ((bus, taken),) = post.take()
    assert bus == 2
    assert taken.equals(fd)


def test_a_full_mailbox_and_a_full_buffer_refuse_a_frame():
    post = Post(Mailbox())
    with open_bus("virtual:full") as talker, can.Bus("full", "virtual", rx_queue_size=MAILBOX_FRAMES):
        for take in (post.add, lambda message: try_send(talker, message)):
            assert [take(frame(1, [1])) for _ in range(MAILBOX_FRAMES + 1)] == [True] * MAILBOX_FRAMES + [False]
