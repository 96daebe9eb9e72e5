"""The real command with --live, and a page without a browser."""

import contextlib
import json
import struct
import subprocess
import sys

import numpy as np
import psutil
from websockets.sync.client import connect

PATIENCE = 600  # s


@contextlib.contextmanager
def live(folder, *arguments, python=sys.executable):
    """Gives the process, with the page's `address`."""
    command = [python, "-m", "yawline.tools", "run", "--live", "--out", *map(str, (folder, *arguments))]
    with psutil.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    ) as process:
        try:
            said = []
            while not (line := process.stdout.readline()).startswith("Live page: "):
                said.append(line)
                assert line, "".join(said)
            process.address = line.split()[-1]
            yield process
        finally:
            if process.poll() is None:
                process.terminate()
            said = process.communicate()[0]
    assert "Traceback" not in said, said


def socket_of(address, **options):
    return connect(address.replace("http", "ws").replace("/?", "/socket?"), proxy=None, max_size=None, **options)


class Viewer:
    def __init__(self, socket, names=("t",)):
        self.socket, self.names, self.facts, self.latest = socket, list(names), {}, {}
        self._after = self._version = 0

    def send(self, **order):
        self.socket.send(json.dumps(order))

    def pull(self):
        self.send(do="pull", after=self._after, version=self._version, names=self.names)
        answer = self.socket.recv(PATIENCE)
        end = 8 + struct.unpack_from("<Q", answer)[0]
        head = json.loads(answer[8:end])
        self._after, self._version = head["end"], head["version"]
        self.facts |= head["facts"]
        if values := list(np.frombuffer(answer[end:]).reshape(len(head["names"]) or 1, -1).T):
            self.latest = dict(zip(head["names"], values[-1], strict=True))

    def until(self, holds):
        for _ in range(PATIENCE * 50):
            self.pull()
            if "gains" in self.facts and self.latest and holds():
                return
            assert "ended" not in self.facts, self.facts["ended"]
        raise AssertionError(self.facts)

    def gain(self, key):
        return next(gain["value"] for gain in self.facts["gains"] if gain["key"] == key)
