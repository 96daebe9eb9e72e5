import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from yawline.controller.car import CarModel
from yawline.controller.guard import guard
from yawline.controller.situation import Request

CAR = CarModel(
    brake_max=[1000, 1000, 500, 0], motor_max=[0, 0, 80, 80], motor_min=[0, 0, -40, -40], brake_rate=1e4, motor_rate=2e3
)
ANYTHING = st.floats() | st.floats(-2000, 2000)
TICKS = st.lists(st.tuples(st.booleans(), st.lists(ANYTHING, min_size=9, max_size=9)), max_size=20)


@given(TICKS)
def test_whatever_is_wanted_the_request_is_finite_limited_and_slow(ticks):
    sent = Request()
    for permitted, values in ticks:
        brake, motor = sent.brake.copy(), sent.motor.copy()
        guard(CAR, 0.01, permitted, Request(brake=values[:4], motor=values[4:8], drive_cut=values[8]), sent)
        assert np.all((sent.brake >= 0) & (sent.brake <= CAR.brake_max) & (sent.brake <= brake + 100))
        assert np.all(np.abs(sent.motor) <= np.minimum([0, 0, 120, 120], np.abs(motor) + 20))
        assert 0 <= sent.drive_cut <= 1
        assert permitted or not (sent.brake.any() or sent.motor.any() or sent.drive_cut)


def test_a_sound_request_gets_through():
    sent, wanted = Request(), Request(brake=[250, 0, 100, 0], motor=[0, 0, -30, 30], drive_cut=0.5)
    for _ in range(3):
        guard(CAR, 0.01, True, wanted, sent)
    assert sent == wanted
