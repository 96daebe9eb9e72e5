"""The controller's frames as it sent them, before any fault that the scenario injects on their way to the car."""

from yawline.dbc.codec import BusTable, Port, receive
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


@record
class LinkLog:
    answer_overdue: float = field("s", "how far the controller's most overdue message is past its cycle")
    frames_corrupt: int = field("", "of the controller's so far, with a wrong checksum or length")
    frames_out_of_order: int = field("", "of the controller's so far, refused for their counter")


@record
class LinkWatch:
    step: float = field("s", "the controller's period")
    tick: float = field("s", "the unit of the table's periods")
    elapsed: float = field("s", "since the start")
    port: Port = field("", "a receiver like the car's")
    log: LinkLog = field("", "columns of signals.csv")


@kernel
def watch_link(table: BusTable, watch: LinkWatch, inbox: Mailbox, outbox: Mailbox) -> None:
    """Once a period. It leaves the frames where they are.

    An ECU need not send every message. But it has to send a request, and to keep up whatever it has begun.
    """
    port, log, count = watch.port, watch.log, inbox.count
    receive(table, port, inbox, watch.step)
    inbox.count = count
    watch.elapsed += watch.step
    expected = heard = False
    for signal in range(Signal.BRAKE_REQUEST_FL, Signal.MODE):
        expected = expected or table.receives[signal] != 0
        heard = heard or port.seen[signal] != 0
    overdue = watch.elapsed if port.received == 0 or (expected and not heard) else 0.0
    for index in range(table.incoming):
        if port.streams[index].frames > 0 and table.messages[index].trigger == 0:
            cycle = table.messages[index].period * watch.tick
            overdue = max(overdue, port.streams[index].silence + watch.step - cycle)
    log.answer_overdue = round(overdue * 1e6) / 1e6 if table.incoming > 0 else 0.0
    log.frames_corrupt = port.crc_errors + port.length_errors
    log.frames_out_of_order = port.counter_errors
