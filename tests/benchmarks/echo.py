"""The least that a rig on this bus could do: one process sends a period's frames, and another answers at once."""

import contextlib
import multiprocessing
import statistics
import uuid

from yawline.dbc.link import pack_frame
from yawline.hil.local_bus import LocalBus
from yawline.hil.timing.pacing import Pacer, now, real_time

PATIENCE = 60


def echo_latency_us(sensors, answers, period, periods, packed):
    """Median time from before the first sensor frame until the first answer is read.

    Frames go one by one through python-can's `send` and `recv`, or, if `packed`, in one datagram as the nodes' do.
    """
    channel, spawn = uuid.uuid4().hex, multiprocessing.get_context("spawn")
    ready, latencies = spawn.Event(), []
    other = spawn.Process(target=answer, args=(channel, ready, len(sensors), answers, periods, packed), daemon=True)
    other.start()
    assert ready.wait(PATIENCE)
    with endpoint(channel, sensors, packed) as (send, receive):
        pacer = Pacer(now() + period, period, catch_up=period)
        for _ in range(periods):
            _, began = pacer.wait()
            send()
            receive(1)
            latencies.append(now() - began)
            receive(0 if packed else len(answers) - 1)
    other.join()
    return statistics.median(latencies) * 1e6


def answer(channel, ready, expected, answers, periods, packed):
    with endpoint(channel, answers, packed) as (send, receive):
        ready.set()
        for _ in range(periods):
            receive(1 if packed else expected)
            send()


@contextlib.contextmanager
def endpoint(channel, frames, packed):
    datagram = b"".join(pack_frame(frame, 0) for frame in frames)

    def send():
        for frame in frames:
            bus.send(frame)

    def receive(count):
        for _ in range(count):
            assert bus.receive_packed(PATIENCE) if packed else bus.recv(PATIENCE) is not None

    with LocalBus(channel) as bus, real_time(True):
        yield (lambda: bus.send_packed(datagram)) if packed else send, receive
