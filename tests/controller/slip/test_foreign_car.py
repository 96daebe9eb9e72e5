"""CommonRoad's multi-body car around the exported C."""

import math

import numpy as np

from tests.plant import commonroad
from tests.plant.commonroad import STEER, VX, VY, YAW_RATE
from yawline.controller.tick import ControllerState
from yawline.dbc.codec import Port, receive, transmit
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import Signal
from yawline.firmware_bridge.export.c_core import c_tick_address
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import bus_table, calibration_of
from yawline.numerics.kernel import bind_address
from yawline.numerics.settings import dump
from yawline.plant.properties import linear_properties

STEP, PERIOD = 0.0005, 20
WET = 0.6
WHEELS = [24, 23, 26, 25]  # places of their speeds; its y axis points right, so its left is our right
LEAST_SPIN = 1e-6  # rad/s; its equations freeze a wheel that has turned backwards
BRAKE_AT = 2.0


def stop_in_a_bend(law):
    """Sideslip, speed and the wheels' slips until it stands. The driver holds 0.3 g, and then brakes fully."""
    car = dump(commonroad.bmw()) | {"brakes": {"release": True}}
    run = resolve({"duration": 1.0, "vehicle": car, "controller": {"law": law}})
    properties, table = linear_properties(run.vehicle), bus_table(run, "plant", 0.01)
    calibration, controller, port, inbox, outbox = calibration_of(run), ControllerState(), Port(), Mailbox(), Mailbox()
    tick = bind_address(c_tick_address(), calibration, controller, inbox, outbox)
    p = commonroad.parameters_vehicle2()
    p.tire.p_dx1 *= WET
    p.tire.p_dy1 *= WET
    state, torques, rows = commonroad.start(22.0), np.zeros(4), []
    full = np.array(properties.pedal_torque)
    for number in range(round(9.0 / STEP)):
        time = number * STEP
        pedal = float(time > BRAKE_AT)
        rates = commonroad.vehicle_dynamics_mb(list(state), [0.016 * (0.5 < time < 1.5), 0.0], p)
        if number % PERIOD == 0:
            limits = np.array(port.value[Signal.BRAKE_LIMIT_FL : Signal.BRAKE_LIMIT_RR + 1])
            added = np.array(port.value[Signal.BRAKE_REQUEST_FL : Signal.BRAKE_REQUEST_RR + 1])
            spins = [state[place] for place in WHEELS]
            port.value[Signal.STEER_WHEEL], port.value[Signal.BRAKE_PEDAL] = state[STEER], pedal
            port.value[Signal.YAW_RATE] = state[YAW_RATE]
            port.value[Signal.AX] = rates[VX] - state[YAW_RATE] * state[VY]
            port.value[Signal.AY] = rates[VY] + state[YAW_RATE] * state[VX]
            port.value[Signal.WHEEL_SPEED_FL : Signal.WHEEL_SPEED_RR + 1] = spins
            port.value[Signal.BRAKE_TORQUE_FL : Signal.BRAKE_TORQUE_RR + 1] = torques
            transmit(table, port, inbox)
            tick()
            receive(table, port, outbox, 0.01)
            rows.append((math.atan2(state[VY], state[VX]), state[VX], min(spins) * p.R_w / state[VX] - 1))
        wanted = np.minimum(np.minimum(pedal * full + added, full), np.where(limits > 0, limits, np.inf))
        torques += (wanted - torques) * STEP / properties.brake_lag
        state = [value + STEP * rate for value, rate in zip(state, rates, strict=True)]
        for place, torque in zip(WHEELS, torques, strict=True):
            state[place] = max(state[place] - STEP * torque / p.I_y_w, LEAST_SPIN)
        if state[VX] < 3.0:
            break
    return np.transpose(rows)


def test_it_stops_in_a_wet_bend_without_spinning():
    beta, speed, slip = stop_in_a_bend("pi")
    locked = stop_in_a_bend("off")
    assert speed[-1] < 3.2
    assert np.degrees(np.abs(beta[speed > 5]).max()) < 5
    assert (slip[speed > 15 / 3.6] < -0.9).mean() < 0.02 < 0.5 < (locked[2] < -0.9).mean()
    assert len(speed) < len(locked[1])
