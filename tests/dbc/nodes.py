"""One end of a bus, driven from Python."""

import can
import numpy as np

from yawline.dbc.codec import Port, is_fresh, receive, transmit
from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.dbc.signal_map import SignalMap
from yawline.dbc.table import build_table


class Node:
    def __init__(self, node, step=0.01, tick=None, dbc=None, **signal_map):
        mapping = SignalMap.model_validate(signal_map) if signal_map else None
        self.table, self.port, self.step = build_table(node, step, tick, dbc, mapping), Port(), tick or step
        self.post = Post(Mailbox())

    def send(self, values=None):
        for signal, value in (values or {}).items():
            self.port.value[signal] = value
        transmit(self.table, self.port, self.post.mailbox)
        return [message for _, message in self.post.take()]

    def hear(self, *messages, bus=0):
        for message in messages:
            assert self.post.add(message, bus)
        receive(self.table, self.port, self.post.mailbox, self.step)
        return np.array(self.port.value)

    def fresh(self, signal):
        return is_fresh(self.table, self.port, int(signal))


def frame(can_id, data, extended=False):
    return can.Message(arbitration_id=can_id, data=data, is_extended_id=extended)


def write_dbc(folder, body, name="car.dbc", encoding="utf-8"):
    path = folder / name
    path.write_text(f'VERSION ""\nBU_: A\n{body}\n', encoding=encoding)
    return path
