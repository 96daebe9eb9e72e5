"""Whatever the car's frames say, in whatever order, torque is asked for only while the car is ready to drive."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from yawline.controller.drive.sequence import DriveMode
from yawline.dbc.codec import Port, receive, transmit
from yawline.dbc.signals import WHEELS, Signal
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import bus_table, calibration_of
from yawline.hil.setup.controller_core import Core
from yawline.numerics.record import copy_of

RUN = resolve("start-up")
HARD_NUMBER = 2310
HEALTHY = {Signal.SHUTDOWN_CLOSED: 1, Signal.BATTERY_VOLTAGE: 560, Signal.LINK_VOLTAGE: 560} | {
    first + wheel: 1
    for first in (Signal.INVERTER_SYSTEM_READY_FL, Signal.INVERTER_QUIT_DC_ON_FL, Signal.INVERTER_QUIT_ON_FL)
    for wheel in range(WHEELS)
}
START_UP = [
    (Signal.TRACTIVE_BUTTON, 1),
    (Signal.TRACTIVE_BUTTON, 0),
    (Signal.BRAKE_PEDAL, 0.3),
    (Signal.START_BUTTON, 1),
    (Signal.BRAKE_PEDAL, 0),
    (Signal.THROTTLE, 1),
]
CHOICES = {
    **dict.fromkeys(
        [Signal.TRACTIVE_BUTTON, Signal.START_BUTTON, Signal.SHUTDOWN_CLOSED, Signal.BATTERY_ERROR], (0, 1)
    ),
    **dict.fromkeys([Signal.INVERTER_ERROR_FL, Signal.INVERTER_QUIT_ON_RR, Signal.INVERTER_QUIT_DC_ON_FR], (0, 1)),
    Signal.THROTTLE: (0, 0.5, 1),
    Signal.BRAKE_PEDAL: (0, 0.3, 1),
    Signal.LINK_VOLTAGE: (0, 300, 560),
    Signal.INVERTER_DIAGNOSTIC_FL: (0, 3587, HARD_NUMBER),
    Signal.INVERTER_SPEED_RL: (-2000, 0, 2000),
    Signal.BATTERY_CURRENT: (-1600, 0, 1600),
    None: (0, 1, 2),  # that bus is silent for a while
}
EVENT = st.sampled_from([(signal, value) for signal, values in CHOICES.items() for value in values])
EVENTS = st.lists(st.tuples(EVENT, st.integers(1, 12)), max_size=25)


def play(events):
    """Holds the frames to the interlocks, as seen from the car's side alone. Returns whether torque was asked for."""
    core, table, car = Core(None, None, RUN.controller, calibration_of(RUN)), bus_table(RUN, "plant", 0.01), Port()
    for signal, value in HEALTHY.items():
        car.value[signal] = value
    switched_on = started = broken = drove = False
    for (signal, value), ticks in [((Signal.THROTTLE, 0), 3), *events]:
        if signal is not None:
            car.value[signal] = value
        for _ in range(ticks):
            transmit(table, car, core.inbox)
            if signal is None:
                frames = np.asarray(core.inbox.frames)[: core.inbox.count]
                frames["length"][frames["bus"] == value] = 0
            now = car.value
            switched_on |= bool(now[Signal.TRACTIVE_BUTTON])
            started |= bool(switched_on and now[Signal.START_BUTTON] and now[Signal.BRAKE_PEDAL])
            for block in core.blocks.values():
                block()
            heard, core.outbox.count = copy_of(core.outbox), 0
            receive(table, car, heard, 0.01)
            broken |= now[Signal.DRIVE_STATE] == DriveMode.HARD_ERROR
            limits = now[Signal.SETPOINT_LIMIT_HIGH_FL : Signal.SETPOINT_LIMIT_LOW_RR + 1]
            if limits.any():
                drove = True
                assert started and not broken and now[Signal.DRIVE_STATE] == DriveMode.READY
                assert np.abs(limits).max() <= 21.01 / 9.8
        hard = now[Signal.BATTERY_ERROR] or (
            now[Signal.INVERTER_ERROR_FL] and now[Signal.INVERTER_DIAGNOSTIC_FL] == HARD_NUMBER
        )
        if hard and signal is not None and ticks > 3:
            assert broken
    return drove


def test_no_torque_before_ready_to_drive_or_after_a_hard_error():
    drove = []

    @settings(max_examples=150)
    @given(EVENTS, st.integers(0, len(START_UP)) | st.just(len(START_UP)), EVENTS, st.booleans())
    def check(before, steps, after, again):
        start_up = [(event, 4) for event in START_UP]
        drove.append(play([*before[:2], *start_up[:steps], *after, *start_up * again]))

    check()
    assert len(drove) / 5 < sum(drove) < len(drove), "the sequences have to reach both outcomes"
