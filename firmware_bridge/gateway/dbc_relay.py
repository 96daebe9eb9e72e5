"""Translating one direction of traffic from one DBC to another, with the controller's own codec."""

import can

from yawline.dbc.codec import BusTable, Port, is_fresh, lag_yaw_rate, receive, send
from yawline.dbc.frames import Mailbox
from yawline.dbc.layout import Role
from yawline.dbc.link import Post
from yawline.dbc.routes import Route
from yawline.dbc.signals import SIGNAL_COUNT, WHEELS, Signal
from yawline.dbc.table import Node, table_of
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

# A controller would take a zero in one of these for a measurement, and act on it.
_NEVER_INVENTED = {Signal.STEER_WHEEL, Signal.STEER, Signal.YAW_RATE, Signal.AY, Signal.VX} | {
    Signal(Signal.WHEEL_SPEED_FL + wheel) for wheel in range(WHEELS)
}


@record
class Tables:
    source: BusTable = field("", "what is received")
    target: BusTable = field("", "what is sent")


@record
class Relay:
    elapsed: float = field("s", "since the previous frame")
    source: Port = field("", "the received values")
    target: Port = field("", "the values to send")
    unrenewed_age: Array[float] = field("s", "each signal's age if this frame does not carry it", shape=SIGNAL_COUNT)


@kernel
def relay(tables: Tables, state: Relay, inbox: Mailbox, outbox: Mailbox) -> None:
    """Send each message that the inbox renews a signal of, unless one of its signals is stale."""
    source = state.source
    for signal in range(SIGNAL_COUNT):
        state.unrenewed_age[signal] = source.age[signal] + state.elapsed
    receive(tables.source, source, inbox, state.elapsed)
    for signal in range(SIGNAL_COUNT):
        state.target.value[signal] = source.value[signal]
    lag_yaw_rate(state.target, state.elapsed)
    for index in range(tables.target.message_count):
        message = tables.target.messages[index]
        renewed = False
        fresh = True
        for place in range(message.first_slot, message.end_slot):
            slot = tables.target.slots[place]
            if slot.role == Role.VALUE and tables.source.receives[slot.signal] != 0:
                renewed = renewed or source.age[slot.signal] < state.unrenewed_age[slot.signal]
                fresh = fresh and is_fresh(tables.source, source, slot.signal)
        if renewed and fresh:
            for _ in range(max(message.pages, 1)):
                send(tables.target, state.target, index, outbox)


class Translator:
    """What `sender` sends by the `source` routes, sent on by the `target` routes."""

    def __init__(self, sender: Node, source: list[Route], target: list[Route]) -> None:
        heard = [route for route in source if route.sender == sender and route.bus == 0]
        provided = _signals(heard)
        spoken = [route for route in target if route.bus == 0 and _signals([route]) & provided]
        for route in spoken:
            if lacking := (_signals([route]) - provided) & _NEVER_INVENTED:
                raise InputError(f"{route.place}: nothing on the other bus gives its {_names(lacking)}. Map that too.")
        self.carried = provided & _signals(spoken)
        self.notes = [
            f"{text}: {_names(signals)}."
            for text, signals in (
                ("Sent as zero, since the other bus lacks them", _signals(spoken) - provided),
                ("Not carried, since the other DBC lacks them", provided - self.carried),
            )
            if signals and self.carried
        ]
        receiver: Node = "plant" if sender == "controller" else "controller"
        tables = Tables(source=table_of(receiver, heard, 1.0), target=table_of(sender, spoken, 1.0))
        self._state, self._inbox, self._outbox = Relay(), Post(Mailbox()), Post(Mailbox())
        self._relay = relay.bind(tables, self._state, self._inbox.mailbox, self._outbox.mailbox)
        self._last = 0.0

    def translate(self, message: can.Message, now: float) -> list[can.Message]:
        if not self._inbox.add(message):
            return []
        self._state.elapsed = max(now - self._last, 1e-6)
        self._last = now
        self._relay()
        return [translated for _, translated in self._outbox.take()]

    def counts(self) -> dict[str, int]:
        source, target = self._state.source, self._state.target
        return {
            "ignored": int(source.ignored),
            "rejected": int(source.length_errors + source.crc_errors + source.counter_errors),
            "saturated": int(target.saturated),
        }


def _signals(routes: list[Route]) -> set[Signal]:
    return {term.signal for route in routes for term in route.terms}


def _names(signals: set[Signal]) -> str:
    return ", ".join(signal.name.lower() for signal in sorted(signals))
