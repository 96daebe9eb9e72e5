"""Logs of the 15-degree-of-freedom plant as a test car would record them, with the truth beside them."""

import numpy as np

from tests.plant.driving import STEP, car, plant
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import WHEEL_NAMES, Signal
from yawline.numerics.addresses import call
from yawline.numerics.kernel import kernel
from yawline.numerics.record import dtype_of
from yawline.numerics.settings import check, dump
from yawline.plant.hardware.sensors import SENSED
from yawline.plant.log import PlantLog
from yawline.plant.tick import plant_tick
from yawline.plant.vehicle import Vehicle

BASIC = ("steer", "vx", "ax", "ay", "yaw_rate")
BY_WHEEL = tuple(f"{kind}_{wheel}" for kind in ("wheel_speed", "brake_torque", "motor_torque") for wheel in WHEEL_NAMES)
RICH = ("steer_wheel", "vx", "ax", "ay", "yaw_rate", "roll_rate", *BY_WHEEL)
SIDESLIP_NOISE = np.radians(0.1)


def chirp(speed=27.8, ay=3.0):
    sweep = {"kind": "sweep", "start": 1, "frequency": 0.1, "end_frequency": 3.5, "duration": 20}
    return {"start.speed": speed, "driver.steering": {**sweep, "lateral_acceleration": ay}}


def weave(speed, ay, frequency=0.2):
    steering = {"kind": "sine", "start": 1, "frequency": frequency, "cycles": 99, "lateral_acceleration": ay}
    return {"start.speed": speed, "driver.steering": steering}


def with_unknown_tyres(vehicle):
    return check(Vehicle, {key: value for key, value in dump(vehicle).items() if key != "tyres"}, "test")


def write_log(path, columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.7g", ",", header=",".join(columns), comments="")
    return path


@kernel
def _run(address, setup, state, inbox, outbox, log, readings, forces):
    for tick in range(len(log) * setup.period):
        call(address, setup, state, inbox, outbox)
        outbox.count, row = 0, tick // setup.period
        if tick % setup.period == 0:
            log[row] = state.log
            for signal in range(SENSED):
                readings[row, signal] = state.sensors.readings[signal]
            for index in range(4):
                forces[0, row, index] = state.motion.wheels[index].fx
                forces[1, row, index] = state.motion.wheels[index].fy


def record(vehicle, keys, duration, signals=BASIC, seed=1, faults=()):
    """The logged columns, the plant's true log, and the true fx and fy of each wheel.

    The columns come from the plant's own sensors, with their noise, bias and delay. Sideslip has noise but no delay.
    """
    setup, state = plant(car(vehicle) if isinstance(vehicle, str) else vehicle, keys, seed, faults)
    rows = round(duration / STEP)
    log, readings, forces = np.zeros(rows, dtype_of(PlantLog)), np.empty((rows, SENSED)), np.empty((2, rows, 4))
    _run(plant_tick.address, setup, state, Mailbox(), Mailbox(), log, readings, forces)
    truth = log.view(np.recarray)
    beta = truth.beta + SIDESLIP_NOISE * np.random.default_rng(seed).standard_normal(rows)
    return {"t": truth.t, **{name: readings[:, Signal[name.upper()]] for name in signals}, "beta": beta}, truth, forces
