"""One period's sensor frames, encoded and decoded. Both sides are called from Python, and that call is counted."""

import pytest

from tests.dbc.nodes import Node
from yawline.dbc.codec import BusTable, Port, receive, send
from yawline.dbc.database import YAWLINE_DBC, load_dbc
from yawline.dbc.frames import Mailbox
from yawline.dbc.units import INPUTS, SIGNAL_NAMES
from yawline.numerics.kernel import kernel


def test_the_codec_against_cantools(race, figure):
    plant, controller, database = Node("plant"), Node("controller"), load_dbc(YAWLINE_DBC)
    values = {name: 0.25 + index / 100 for index, name in enumerate(INPUTS)}
    frames = plant.send({SIGNAL_NAMES[name]: value for name, value in values.items()})
    messages = [database.get_message_by_frame_id(frame.arbitration_id) for frame in frames]
    rows = [(m, {signal.name: values.get(signal.name, 0) for signal in m.signals}) for m in messages]
    mailbox, decoded = plant.post.mailbox, {}

    def theirs():
        for message, row in rows:
            decoded.update(message.decode(message.encode(row)))

    ours = _round_trip.bind(plant.table, plant.port, controller.table, controller.port, mailbox)
    our_time, their_time = race(ours, theirs, calls=200)
    for name in decoded.keys() & values.keys():
        assert controller.port.value[SIGNAL_NAMES[name]] == pytest.approx(decoded[name])
    note = f"{our_time * 1e6:.2f} us for {len(frames)} frames; only ours does counter and CRC"
    figure("codec against cantools", their_time / our_time, "times faster", at_least=20, note=note)


@kernel
def _round_trip(sender: BusTable, out: Port, receiver: BusTable, into: Port, mailbox: Mailbox) -> None:
    for index in range(sender.incoming, sender.message_count):
        send(sender, out, index, mailbox)
    receive(receiver, into, mailbox, 0.01)
