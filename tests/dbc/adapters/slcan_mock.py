"""A Lawicel adapter behind a pseudo-terminal. As a program, it joins a local bus: slcan_mock.py CHANNEL."""

import contextlib
import os
import select
import sys
import tty

import can

from yawline.hil.local_bus import LocalBus


class SlcanMock:
    """It answers a command with CR, and a frame with z or Z and CR, or with BEL while it is `full`."""

    def __init__(self):
        self.end, self._kept_open = os.openpty()
        tty.setraw(self._kept_open)
        os.set_blocking(self.end, False)
        self.name = f"slcan:{os.ttyname(self._kept_open)},sleep_after_open=0"
        self.commands, self.full, self._rest = [], False, b""

    def write(self, text):
        """What finds no room is lost, as in an adapter."""
        with contextlib.suppress(BlockingIOError):
            os.write(self.end, text)

    def deliver(self, messages):
        self.write(b"".join(map(line_of, messages)))

    def take(self, timeout=0.0):
        """The frames that the host has sent."""
        if not select.select([self.end], [], [], timeout)[0]:
            return []
        *lines, self._rest = (self._rest + os.read(self.end, 65536)).split(b"\r")
        frames = [line.decode() for line in lines if line[:1] in (b"t", b"T")]
        self.commands += [line.decode() for line in lines if line and line[:1] not in (b"t", b"T")]
        self.write(b"".join(ANSWERS.get(line[:1], b"\r") for line in lines) if not self.full else b"\a" * len(lines))
        return [] if self.full else list(map(message_of, frames))

    def close(self):
        """Unplug it."""
        for end in (self.end, self._kept_open):
            with contextlib.suppress(OSError):
                os.close(end)
        self.end = self._kept_open = -1


ANSWERS = {b"t": b"z\r", b"T": b"Z\r"}


def line_of(message):
    head = f"T{message.arbitration_id:08X}" if message.is_extended_id else f"t{message.arbitration_id:03X}"
    return f"{head}{len(message.data)}{message.data.hex().upper()}\r".encode()


def message_of(line):
    end = 9 if line[0] == "T" else 4
    return can.Message(
        arbitration_id=int(line[1:end], 16), is_extended_id=end == 9, data=bytes.fromhex(line[end + 1 :])
    )


def bridge(channel):
    adapter = SlcanMock()
    with LocalBus(channel) as bus:
        print(adapter.name, flush=True)
        while sys.stdin not in select.select([adapter.end, bus._socket, sys.stdin], [], [])[0]:
            for message in adapter.take():
                bus.send(message)
            heard = list(iter(lambda: bus.recv(0), None))
            if adapter.commands[-1:] in (["O"], ["L"]):
                adapter.deliver(heard)


if __name__ == "__main__":
    bridge(sys.argv[1])
