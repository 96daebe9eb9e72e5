"""The plant with the faulty wires to and from it: the part of the rig that is the same at every stage."""

from dataclasses import dataclass, field

from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.hil.bus.faulty_wire import Wire, WireSetup, wire_tick
from yawline.plant.tick import PlantSetup, PlantState, plant_tick


@dataclass
class PlantSide:
    """outbox -> outward wire -> to_controller, and from_controller -> inward wire -> inbox, once a period each."""

    setup: PlantSetup
    state: PlantState
    outward_setup: WireSetup
    inward_setup: WireSetup
    outward: Wire = field(default_factory=Wire)
    inward: Wire = field(default_factory=Wire)
    inbox: Mailbox = field(default_factory=Mailbox)
    outbox: Mailbox = field(default_factory=Mailbox)
    to_controller: Mailbox = field(default_factory=Mailbox)
    from_controller: Mailbox = field(default_factory=Mailbox)


def plant_side_addresses() -> tuple[int, int]:
    """The plant's tick and the wires'. This compiles them if need be."""
    return plant_tick.address, wire_tick.address


def first_frames(side: PlantSide, periods: int) -> list[bytes]:
    """What the plant sends in its first periods with nobody answering, as the bytes of `Frame`s. It uses `side` up."""
    tick, outbox, sent = plant_tick.bind(side.setup, side.state, side.inbox, side.outbox), Post(side.outbox), []
    for _ in range(periods):
        for _ in range(side.setup.period):
            tick()
        sent.append(outbox.take_packed())
    return sent
