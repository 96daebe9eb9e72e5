"""The `[[faults]]` tables for the bus and the controller. Those for sensors and actuators are the plant's."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from yawline.dbc.load import BusLoad, frame_time
from yawline.hil.bus.faulty_wire import ANY, BusFaultKind, WireFault, WireSetup
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.settings import Settings, suggest
from yawline.plant.hardware.faults import ActuatorFault, Fault, SensorFault
from yawline.plant.tractive.builder import DriveFault

BOOT_TIME = 0.05  # s; how long a restart takes unless its duration says otherwise
SENDERS = ("plant", "controller")
_LAST_ID = 2**29 - 1
_TIMED = (BusFaultKind.DELAY, BusFaultKind.JITTER)


class BusFault(Fault):
    part: Literal["bus"]
    kind: Annotated[BusFaultKind, BY_NAME] = Field(description="what happens to the frames")
    target: str = Field("all", description="all, plant, controller (the sender), or a message's name")
    bus: int | None = Field(None, ge=0, le=255, strict=True, description="the bus, from 0; all by default")
    value: float | None = Field(
        None, gt=0, le=1, strict=True, description="seconds for delay and jitter, else a share of 1"
    )

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind in _TIMED and self.value is None:
            raise ValueError(f"a {choice_name(self.kind)} needs its size. Add value, in seconds.")
        if self.kind == BusFaultKind.SILENT and self.value is not None:
            raise ValueError("a silent node sends nothing at all. Remove value, or use the kind 'loss'.")
        if self.kind == BusFaultKind.FLOOD and self.target != "all":
            raise ValueError("a flood takes the bus from every node. Remove target.")
        return self


class FrameFault(Fault):
    part: Literal["frame"]
    kind: Literal["override"] = Field(description="the signal is forced, and the checksum made good")
    target: str = Field(description="SIGNAL or MESSAGE.SIGNAL, as in the DBC")
    value: float = Field(ge=-1e30, le=1e30, strict=True, description="in the DBC's unit")


class ControllerFault(Fault):
    part: Literal["controller"]
    kind: Literal["overrun", "restart"] = Field(description="it misses its ticks; or it also loses its memory")

    @model_validator(mode="before")
    @classmethod
    def _restart_ends(cls, table: Any) -> Any:
        return {"duration": BOOT_TIME} | table if isinstance(table, dict) and table.get("kind") == "restart" else table


AnyFault = Annotated[
    SensorFault | ActuatorFault | DriveFault | BusFault | FrameFault | ControllerFault, Field(discriminator="part")
]


def controller_mask(faults: Sequence[Settings], *kinds: str) -> int:
    """The bits, in the mask of active faults, of the controller faults of these kinds."""
    return sum(1 << i for i, fault in enumerate(faults) if isinstance(fault, ControllerFault) and fault.kind in kinds)


def check_bus_faults(faults: Sequence[Settings], loads: Sequence[BusLoad], source: object) -> None:
    """Refuse a fault that could hit no frame."""
    for index, fault in enumerate(faults):
        if not isinstance(fault, BusFault):
            continue
        chosen = [load for load in loads if fault.bus in (None, load.bus)]
        if not chosen:
            known = ", ".join(str(load.bus) for load in loads)
            raise InputError(f"{source}: faults.{index}.bus: there is no bus {fault.bus}. Choose from: {known}.")
        targets = ["all", *SENDERS, *(m.name for load in chosen for m in load.messages if m.sender in SENDERS)]
        if fault.target not in targets:
            raise InputError(
                f"{source}: faults.{index}.target: '{fault.target}' is no node or message on that bus. "
                + suggest(fault.target, targets)
            )


def wire_setup(faults: Sequence[Settings], sender: str, loads: Sequence[BusLoad], step: float, seed: int) -> WireSetup:
    """The faults that act on the frames of one sender."""
    setup = WireSetup(seed=seed % 2**32)
    for index, fault in enumerate(faults):
        if not isinstance(fault, BusFault):
            continue
        value = fault.value or 1.0
        entry = WireFault(kind=fault.kind, bit=1 << index, bus=ANY if fault.bus is None else fault.bus, chance=1.0)
        chosen = [load for load in loads if fault.bus in (None, load.bus)]
        if fault.kind == BusFaultKind.FLOOD:
            _flood(entry, chosen[0], value, step if sender == "plant" else 0.0)
        elif fault.target in ("all", sender):
            entry.last_id = _LAST_ID
        elif named := [(load.bus, m.can_id) for load in chosen for m in load.messages if m.name == fault.target]:
            entry.bus, entry.first_id, entry.last_id = *named[0], named[0][1]
        else:
            continue
        if fault.kind in _TIMED:
            entry.periods = math.ceil(value / step - 1e-9)
        elif fault.kind != BusFaultKind.FLOOD:
            entry.chance = value
        setup.faults[setup.count] = entry
        setup.count += 1
    return setup


def _flood(entry: WireFault, load: BusLoad, share: float, seconds: float) -> None:
    """A flood wins every arbitration. The messages that no longer fit, which are the least urgent, never get out."""
    entry.bus = load.bus
    entry.flood_frames = math.ceil(share * seconds / frame_time(8, False, False, load.bitrate))
    entry.first_id, entry.last_id = _LAST_ID + 1, _LAST_ID
    for message in load.messages:
        share += message.frame_time / message.cycle
        if share > 1.0:
            entry.first_id = min(entry.first_id, message.can_id)
