"""From a run's settings to the records that the ticks work on. A campaign's runs share what they have in common."""

import functools
import math
from pathlib import Path

from yawline.controller.design.calibrate import calibrate
from yawline.controller.tick import Calibration
from yawline.controller.xcp.catalogue import Catalogue, catalogue_of
from yawline.dbc.codec import BusTable
from yawline.dbc.database import ECU_TIMING_ID
from yawline.dbc.link import pack_frame
from yawline.dbc.routes import Route, find_routes
from yawline.dbc.table import Node, build_table
from yawline.hil.bus.background import read_background
from yawline.hil.bus.fault_settings import SENDERS, BusFault, FrameFault, controller_mask, wire_setup
from yawline.hil.bus.link_watch import LinkWatch
from yawline.hil.bus.override import forced_bits
from yawline.hil.bus.wire_plan import TimedWire, plan_wire
from yawline.hil.scenario import Run
from yawline.hil.script.settings import Change, changed_road
from yawline.hil.setup.car_model import car_model, drivetrain_of
from yawline.hil.setup.director import Cue, Director, difference
from yawline.hil.setup.foreign_plant import check_road, foreign_car
from yawline.hil.setup.plant_side import PlantSide
from yawline.numerics.errors import InputError
from yawline.numerics.record import bytes_of
from yawline.plant.chassis.records import Model
from yawline.plant.properties import linear_properties
from yawline.plant.road.builder import build_surroundings
from yawline.plant.road.settings import Road
from yawline.plant.setup.builder import build_plant
from yawline.plant.tick import TICK
from yawline.plant.tractive.builder import fit_tractive

_remembered_table = functools.lru_cache(maxsize=32)(build_table)
_MAX_CALIBRATIONS = 64
_calibrations: dict[tuple[bytes, str], Calibration] = {}


def bus_table(run: Run, node: Node, tick: float | None = None) -> BusTable:
    """Read-only. `tick` is the node's period, where that is not the usual one."""
    step = run.controller.step
    tick = tick or (TICK if node == "plant" else step)
    frames = run.bus.dbc, run.bus.map, run.vehicle.wheels.radius, run.inverters, run.vehicle.brakes.release
    return (build_table if run.has_own_frames else _remembered_table)(node, step, tick, *frames)


def calibration_of(run: Run) -> Calibration:
    """All that the controller is told. Read-only."""
    table = bus_table(run, "controller")
    drivetrain = drivetrain_of(run.vehicle, table) if run.inverters else None
    records = b"".join(bytes(bytes_of(record)) for record in (table, drivetrain) if record is not None)
    key = records, run.model_dump_json(include={"vehicle", "controller"})
    if key not in _calibrations:
        if len(_calibrations) >= _MAX_CALIBRATIONS:
            _calibrations.clear()
        _calibrations[key] = calibrate(car_model(run.vehicle), run.controller, table, drivetrain)
    return _calibrations[key]


def xcp_of(run: Run) -> Catalogue | None:
    """What the controller offers over XCP, if it was asked to."""
    if not run.bus.xcp:
        return None
    ids = run.bus.xcp_request_id, run.bus.xcp_response_id
    taken = {ECU_TIMING_ID: "EcuTiming"} | {r.can_id: r.message.name for r in routes_of(run) if r.bus == 0}
    for key, can_id in zip(("xcp_request_id", "xcp_response_id"), ids, strict=True):
        if can_id in taken:
            raise InputError(f"{run.name}: bus.{key}: {can_id:#x} is the identifier of {taken[can_id]}. Set another.")
        taken[can_id] = f"bus.{key}"
    return catalogue_of(run.controller, calibration_of(run), ids, run.bus.bitrate, run.bus_load()[0].load)


def plant_side_of(run: Run, handled: bool = False) -> PlantSide:
    """A `handled` one has room for whatever faults a handle may add."""
    step, table = run.controller.step, bus_table(run, "plant")
    setup, state = build_plant(run.vehicle, run, table, step, run.seed, faults=run.faults)
    if run.inverters:
        setup.actuators.has_inverters = True  # the pedals now reach the motors only through the controller
        fit_tractive(setup.tractive, run.vehicle, table, run.cockpit, run.faults, run.sensors.noise_scale)
    loads = run.bus_load() if any(isinstance(fault, BusFault) for fault in run.faults) else []
    outward, inward = (wire_setup(run.faults, sender, loads, step, run.seed) for sender in SENDERS)
    side = PlantSide(setup, state, outward, inward, LinkWatch(step=step, tick=TICK), _timed_wire(run))
    side.foreign = foreign_car(run)
    side.halting = controller_mask(run.faults, "overrun", "restart")
    side.restarting = controller_mask(run.faults, "restart")
    overridden = any(isinstance(fault, FrameFault) for fault in run.faults)
    if overridden or handled:
        routes = routes_of(run) if overridden else []
        side.outward_forced, side.inward_forced = (forced_bits(run.faults, s, routes, run.name) for s in SENDERS)
    return side


def director_of(run: Run) -> Director:
    cues, road = [], run.road
    for index, change in sorted(enumerate(run.script), key=lambda entry: entry[1].at):
        cue, road = change_cue(run, change, road, f"{run.name}: script.{index}")
        cues.append((math.ceil(change.at / run.controller.step - 1e-6), cue))
    return Director(linear_properties(run.vehicle), run.driver, run.start.speed, cues)


def change_cue(run: Run, change: Change, road: Road, source: str) -> tuple[Cue, Road]:
    """`road` is as earlier changes have left it, and is returned as this one leaves it."""
    if change.send is not None and change.send.bus:
        buses = [load.bus for load in run.bus_load()]
        if change.send.bus not in buses:
            raise InputError(f"{source}: send.bus: there is no bus {change.send.bus}. Choose from: {buses}.")
    command = b""
    for key, value in (change.tune or {}).items():
        if (xcp := xcp_of(run)) is None:
            raise InputError(f"{source}: tune: gains are set over XCP. Add --xcp, or set bus.xcp = true.")
        command = pack_frame(xcp.setting(key, value, f"{source}: tune"), 0)
    if change.road is None:
        return Cue(change, command=command), road
    changed = changed_road(road, change.road, source)
    check_road(run, changed, source)
    if changed.uneven and run.model != Model.FULL:
        raise InputError(f'{source}: road: the single-track model has no suspension. Set model = "full".')
    before, after = (build_surroundings(each, run.pulses, run.seed) for each in (road, changed))
    return Cue(change, [difference("road", before, after)], command=command), changed


def routes_of(run: Run) -> list[Route]:
    """The run's messages, and the other cyclic ones of its databases."""
    bus, radius = run.bus, run.vehicle.wheels.radius
    return find_routes(
        run.controller.step,
        bus.dbc,
        bus.map,
        radius,
        others=True,
        inverters=run.inverters,
        release=run.vehicle.brakes.release,
    )


def _timed_wire(run: Run) -> TimedWire | None:
    if not run.bus.is_timed:
        return None
    bitrates = run.bus.bitrate, run.bus.data_bitrate
    background = read_background(Path(run.bus.background), *bitrates) if run.bus.background else []
    return plan_wire(routes_of(run), background, run.controller.step, bitrates, run.seed)
