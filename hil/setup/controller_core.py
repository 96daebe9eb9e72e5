"""What runs the controller's tick: numba's code, the exported C, or firmware on an emulated processor."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from yawline.controller.design.calibrate import Tuning
from yawline.controller.design.laws import with_law
from yawline.controller.laws.select import Law
from yawline.controller.tick import BLOCKS, DRIVE_BLOCKS, Calibration, ControllerState, controller_tick
from yawline.controller.xcp.catalogue import Catalogue
from yawline.controller.xcp.on_host import Call, xcp_calls
from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.numerics.kernel import Kernel, bind_address
from yawline.numerics.record import bytes_of, copy_of

if TYPE_CHECKING:
    from yawline.firmware_bridge.emulator.ecu import Ecu

_own_blocks: dict[str | None, dict[str, Kernel[..., None]]] = {}


def block_addresses(core: str | None, tuning: Tuning) -> dict[str, int]:
    """The compiled functions that make up a tick, in order. This compiles them if need be."""
    if core == "c":
        from yawline.firmware_bridge.export.c_core import c_tick_address

        return {"tick": c_tick_address(with_law(controller_tick, tuning))}
    return {name: block.address for name, block in _blocks(tuning).items()}


def block_calls(
    core: str | None,
    tuning: Tuning,
    records: tuple[Calibration, ControllerState, Mailbox, Mailbox],
    xcp: Catalogue | None,
) -> dict[str, Call]:
    """Those functions with their records, and XCP's around them. With XCP, they get a calibration of their own."""
    own = records if xcp is None else (copy_of(records[0]), *records[1:])
    calls: dict[str, Call] = {name: (at, own) for name, at in block_addresses(core, tuning).items()}
    if xcp is None:
        return calls
    before, after = xcp_calls(xcp, *own)
    return {"xcp request": before, **calls, "xcp": after}


def load_stored_blocks() -> list[int]:
    """Load the usual blocks, as far as that takes no compiling."""
    return [block.address for name, block in BLOCKS.items() if name not in DRIVE_BLOCKS and block.is_compiled]


def last_blocks(core: str | None) -> list[Kernel[..., None]]:
    """Those that another process can compile in the time that the first ones take."""
    return [BLOCKS[name] for name in ("arbitrate", "allocate", "guard")] if core in (None, "numba") else []


def compile_core(core: str | None, tuning: Tuning) -> None:
    """Compile what `block_addresses` would have to, without taking the time to load the rest."""
    if core != "c" and not all(block.is_compiled for block in _blocks(tuning).values()):
        block_addresses(core, tuning)


def emulated_ecu(cpu: Cpu | None, tuning: Tuning, calibration: Calibration, xcp: Catalogue | None = None) -> "Ecu":
    """An ECU with this controller's firmware, switched on."""
    from yawline.firmware_bridge.export.firmware import boot_controller

    return boot_controller(calibration, cpu or Cpu.M4F, with_law(controller_tick, tuning), xcp)


def _blocks(tuning: Tuning) -> dict[str, Kernel[..., None]]:
    # Machine code is never unloaded, so a user's law is put in its slot once.
    key = tuning.own.source if tuning.law == Law.OWN else None
    if key not in _own_blocks:
        _own_blocks[key] = {name: with_law(block, tuning) for name, block in BLOCKS.items()}
    unused = () if tuning.drive.enabled else DRIVE_BLOCKS
    return {name: block for name, block in _own_blocks[key].items() if name not in unused}


class Core:
    """A controller with its mailboxes. Calling `blocks` in order is one tick. An emulated one shows no `state`."""

    def __init__(
        self, core: str | None, cpu: Cpu | None, tuning: Tuning, calibration: Calibration, xcp: Catalogue | None = None
    ) -> None:
        self.inbox, self.outbox = Mailbox(), Mailbox()
        self.state: ControllerState | None = None
        self.blocks: dict[str, Callable[[], None]]
        self.calls: dict[str, Call] = {}  # `take_command` and the blocks, where they are compiled
        self.restart: Callable[[], None]
        self.take_command: Callable[[], None] = lambda: None  # to be called first if the inbox has an XCP request
        if core == "arm":
            ecu = emulated_ecu(cpu, tuning, calibration, xcp)
            self.blocks = {"tick": functools.partial(ecu.tick, self.inbox, self.outbox)}
            self.restart = ecu.power_cycle
        else:
            self.state = ControllerState()
            self.calls = calls = block_calls(core, tuning, (calibration, self.state, self.inbox, self.outbox), xcp)
            self.blocks = {name: bind_address(at, *records) for name, (at, records) in calls.items()}
            self.take_command = self.blocks.pop("xcp request", self.take_command)
            self.restart = functools.partial(bytes_of(self.state).fill, 0)

    def rehearse(self, periods: Sequence[bytes]) -> None:
        """Tick on these frames, then restart. The emulator takes 20 ms to translate code that it has not met."""
        for frames in periods:
            Post(self.inbox).add_packed(frames)
            for block in self.blocks.values():
                block()
            self.outbox.count = 0
        if periods:
            self.restart()
