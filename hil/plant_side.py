"""The plant with the faulty wires to and from it: the part of the rig that is the same at every stage."""

from dataclasses import dataclass, field

from yawline.dbc.frames import Mailbox
from yawline.hil.wire import Wire, WireSetup, wire_tick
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
