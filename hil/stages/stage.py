"""What each stage can be combined with, and what a running stage gives to the folder that records it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from yawline.dbc.adapters.options import IN_MEMORY
from yawline.dbc.link import parse_bus
from yawline.hil.bus.fault_settings import ControllerFault
from yawline.hil.judging.health import Rig
from yawline.hil.scenario import Run
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json


@dataclass(frozen=True)
class Findings:
    """What a stage knows of a run besides its signals."""

    entries: Json = field(default_factory=dict)  # for summary.json
    curves: Json | None = None  # for timing.json
    rig: Rig = field(default_factory=Rig)


def check_stage(run: Run, buses: Sequence[str], arm: bool) -> None:
    """Refuse options that do not go together."""
    stage, own_controller = run.stage, run.stage != "hil" or run.core is not None
    interfaces = [parse_bus(name)[0] for name in buses]
    controller_faults = any(isinstance(fault, ControllerFault) for fault in run.faults)
    refusals = {
        "--bus: the offline stage has no bus. Add --stage cosim, hil or vehicle.": stage == "offline" and buses,
        "--stage vehicle: name the car's bus, as in --bus socketcan:can0.": stage == "vehicle" and not buses,
        "--stage hil: name the ECU's bus with --bus, or emulate an ECU with --core arm.": not (own_controller or buses),
        "--core arm: an emulated ECU runs at --stage hil. Add that.": run.core == "arm" and stage != "hil",
        "--cpu: it chooses the processor of --core arm. Add that.": run.cpu is not None and run.core != "arm",
        "--arm: only the vehicle stage waits for it. For an emulated ECU, write --core arm.": arm
        and stage != "vehicle",
        "--lockstep: it needs two processes. Add --stage cosim.": run.lockstep and stage == "offline",
        "--lockstep: a real car or ECU cannot be made to wait. Remove it.": run.lockstep
        and (stage == "vehicle" or not own_controller),
        f"{run.name}: bus.wire_time: only the local bus lacks a bit time of its own. Remove it, and bus.background.": (
            run.bus.is_timed and (stage == "vehicle" or set(interfaces) - set(IN_MEMORY))
        ),
        f"{run.name}: faults: none can be injected into a real car. Remove them.": stage == "vehicle" and run.faults,
        "--plant: the vehicle stage has a real car. Remove it.": stage == "vehicle" and run.plant,
        f"{run.name}: script: nothing can be changed in a real car. Remove it.": stage == "vehicle" and run.script,
        f"{run.name}: faults: the rig cannot halt an ECU that it does not run. Use the bus fault 'silent'.": (
            controller_faults and not own_controller
        ),
    }
    for message, applies in refusals.items():
        if applies:
            raise InputError(message)
