"""The plant with the wires to and from it: the part of the rig that is the same at every stage."""

import ctypes
import dataclasses
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.hil.bus.faulty_wire import Wire, WireSetup, wire_tick
from yawline.hil.bus.forced_bits import ForcedBits, force_bits
from yawline.hil.bus.link_watch import LinkWatch, watch_link
from yawline.hil.bus.timed_wire import timed_wire_tick
from yawline.hil.bus.wire_plan import TimedWire
from yawline.hil.fmu.car import Coupling, ForeignCar
from yawline.hil.fmu.tick import tick_around_fmu
from yawline.numerics.record import copy_of
from yawline.plant.tick import PlantSetup, PlantState, plant_tick

Call = tuple[int, tuple[object, ...]]  # a compiled function's address, and its four records
Callback = Any
_TICK = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)


@dataclass
class PlantSide:
    """outbox -> outward calls -> to_controller, and from_controller -> inward calls -> inbox, once a period each."""

    setup: PlantSetup
    state: PlantState
    outward_setup: WireSetup
    inward_setup: WireSetup
    link: LinkWatch
    timed: TimedWire | None = None
    outward_forced: ForcedBits | None = None
    inward_forced: ForcedBits | None = None
    foreign: ForeignCar | None = None
    coupling: Coupling | None = None  # once `plant_call` has started that car
    halting: int = 0  # the bits of the faults that keep the controller from ticking
    restarting: int = 0  # and of those that wipe its state
    outward: Wire = field(default_factory=Wire)
    inward: Wire = field(default_factory=Wire)
    inbox: Mailbox = field(default_factory=Mailbox)
    outbox: Mailbox = field(default_factory=Mailbox)
    to_controller: Mailbox = field(default_factory=Mailbox)
    from_controller: Mailbox = field(default_factory=Mailbox)

    def plant_call(self) -> Call:
        records = self.setup, self.state, self.inbox, self.outbox
        if self.foreign is None:
            return plant_tick.address, records
        self.coupling = Coupling(self.foreign, self.setup, self.state, tick_around_fmu().bind(*records))
        self._callback = as_callback(self.coupling.tick)
        return address_of_callback(self._callback), records

    def close(self) -> None:
        if self.coupling is not None:
            self.coupling.process.close()

    def outward_calls(self) -> list[Call]:
        faults = wire_tick.address, (self.outward_setup, self.outward, self.outbox, self.to_controller)
        return [*self._wire_time(self.outbox), *_forcing(self.outward_forced, self.outward, self.outbox), faults]

    def inward_calls(self) -> list[Call]:
        watch = watch_link.address, (self.setup.bus, self.link, self.from_controller, self.from_controller)
        faults = wire_tick.address, (self.inward_setup, self.inward, self.from_controller, self.inbox)
        forcing = _forcing(self.inward_forced, self.inward, self.from_controller)
        return [*self._wire_time(self.from_controller), watch, *forcing, faults]

    def copy(self) -> Self:
        """With records of its own, which unpickled ones are not."""
        timed = self.timed and TimedWire(copy_of(self.timed.setup), copy_of(self.timed.state), self.timed.messages)
        records: dict[str, Any] = {
            name: copy_of(record) for name, record in vars(self).items() if isinstance(record, np.void)
        }
        return dataclasses.replace(self, timed=timed, **records)

    def _wire_time(self, box: Mailbox) -> list[Call]:
        return [(timed_wire_tick.address, (self.timed.setup, self.timed.state, box, box))] if self.timed else []


def as_callback(function: Callable[[], None]) -> Callback:
    """A Python function that compiled code can call as a tick, for as long as this is kept. It must not raise."""
    return _TICK(lambda *_: function())


def address_of_callback(callback: Callback) -> int:
    # ctypes.cast would tie it in a cycle, which keeps an FMU running until the collector comes.
    return int.from_bytes(bytes(callback), sys.byteorder)


def _forcing(forced: ForcedBits | None, wire: Wire, box: Mailbox) -> list[Call]:
    return [] if forced is None else [(force_bits.address, (forced, wire, box, box))]


def compile_plant_side() -> list[int]:
    """What every run needs of it."""
    return [tick.address for tick in (plant_tick, wire_tick, watch_link)]


def first_frames(side: PlantSide, periods: int) -> list[bytes]:
    """What the plant sends in its first periods with nobody answering, as the bytes of `Frame`s. It uses `side` up."""
    tick, outbox, sent = plant_tick.bind(side.setup, side.state, side.inbox, side.outbox), Post(side.outbox), []
    for _ in range(periods):
        for _ in range(side.setup.period):
            tick()
        sent.append(outbox.take_packed())
    return sent
