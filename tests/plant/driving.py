"""The plant on its own, with no controller on the bus."""

import functools

import numpy as np

from yawline.dbc.frames import Mailbox
from yawline.dbc.table import build_table
from yawline.numerics.addresses import call
from yawline.numerics.kernel import kernel
from yawline.numerics.record import dtype_of
from yawline.numerics.settings import check, override
from yawline.plant.hardware.sensors import SENSED
from yawline.plant.log import PlantLog
from yawline.plant.setup.builder import build_plant
from yawline.plant.setup.conditions import Conditions
from yawline.plant.tick import TICK, plant_tick
from yawline.plant.vehicle import Vehicle, read_vehicle

STEP = 0.01
BUILT_INS = ["simrod", "sc24", "solar", "saloon", "saloon-understeer"]


@functools.cache
def table(node="plant", tick=TICK):
    return build_table(node, STEP, tick)


def car(name, keys=None):
    content, path = read_vehicle(name)
    return check(Vehicle, override(content, keys or {}), path)


def conditions(keys):
    return check(Conditions, override({}, keys), "test")


def plant(vehicle, keys, seed=1, faults=(), tick=TICK):
    vehicle = car(vehicle) if isinstance(vehicle, str) else vehicle
    return build_plant(vehicle, conditions(keys), table("plant", tick), STEP, seed, faults, tick)


@kernel
def run_periods(address, setup, state, inbox, outbox, log, readings):
    for row in range(len(log)):
        for _ in range(setup.period):
            call(address, setup, state, inbox, outbox)
            outbox.count = 0
        log[row] = state.log
        for signal in range(SENSED):
            readings[row, signal] = state.sensors.readings[signal]


def run(setup, state, duration, inbox=None):
    """The log and the sensors' readings, a row each controller period."""
    rows = round(duration / STEP)
    log, readings = np.zeros(rows, dtype_of(PlantLog)), np.zeros((rows, SENSED))
    run_periods(plant_tick.address, setup, state, Mailbox() if inbox is None else inbox, Mailbox(), log, readings)
    return log.view(np.recarray), readings


def drive(vehicle, keys, duration, **options):
    return run(*plant(vehicle, keys, **options), duration)[0]
