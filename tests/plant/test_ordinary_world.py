"""Roads that are not flat, sensors that are not exact, and cars that are not as their file says."""

import numpy as np
import pytest
from scipy.signal import welch

from tests.plant.driving import STEP, drive, plant, run
from yawline.dbc.signals import Signal
from yawline.numerics.errors import InputError
from yawline.plant.road.terrain import RELIEF_SPACING

G = 9.81
CRUISE = {"start.speed": 20, "sensors.noise_scale": 0, "sensors.bias_scale": 0}
TURN = CRUISE | {"driver.steering.kind": "step", "driver.steering.amplitude_deg": 20}
CIRCLE = CRUISE | {"driver.steering.kind": "path", "driver.path.kind": "circle", "driver.path.radius": 110}


def sensed(keys, duration, vehicle="saloon-understeer"):
    return run(*plant(vehicle, keys), duration)


@pytest.mark.parametrize(("roughness", "density"), [("A", 16e-6), ("C", 256e-6)])
def test_both_tracks_have_the_spectrum_of_their_class(roughness, density):
    relief = plant("saloon", {"road.roughness": roughness})[0].road.terrain.relief
    frequency, found = welch(relief, 1 / RELIEF_SPACING, nperseg=2048)
    band = (frequency > 0.05) & (frequency < 2.5)
    assert np.mean(found[:, band] * (frequency[band] / 0.1) ** 2, axis=1) == pytest.approx([density] * 2, rel=0.1)


def test_a_rougher_road_shakes_wheel_speeds_and_inertial_unit_in_proportion():
    shaken = [Signal.WHEEL_SPEED_FL, Signal.ROLL_RATE, Signal.AX, Signal.AY]
    mild, rough = (sensed(CRUISE | {"road.roughness": name}, 10)[1][200:, shaken].std(axis=0) for name in "BC")
    assert rough / mild == pytest.approx(2, rel=0.15)


def test_a_kerb_lifts_one_side_and_meets_the_front_wheel_first():
    kerb = {"distance": 20.0, "length": 100.0, "height": 0.05, "right": False}
    log = drive("saloon", CRUISE | {"road.bumps": [kerb]}, 4)
    assert log.roll[-1] == pytest.approx(0.05 / 1.55, rel=0.1)
    assert (log.load_rl.argmax() - log.load_fl.argmax()) * STEP == pytest.approx(2.6 / 20, abs=0.015)


def test_a_turn_banked_for_its_speed_needs_no_side_force_and_presses_the_car_down():
    bank = np.arcsin(20**2 / 110 / G)
    log, readings = sensed(CIRCLE | {"road.stations": [{"distance": 0.0, "bank_deg": -np.degrees(bank)}]}, 15)
    assert log.bank[-1] == pytest.approx(-bank)
    assert readings[-1, Signal.AY] == pytest.approx(0, abs=0.05)
    assert (log.load_fl + log.load_fr + log.load_rl + log.load_rr)[-1] == pytest.approx(
        1600 * G / np.cos(bank), rel=0.01
    )


def test_the_gyros_integrate_to_the_attitude_of_an_undulating_road():
    log, readings = sensed(CIRCLE | {"road.bank_deg": 6, "road.grade": 0.1, "road.undulation": 60}, 30)
    roll, pitch, r = log.bank + log.roll, log.pitch - np.arctan(log.grade), readings[:, Signal.YAW_RATE]
    assert 0.05 < np.abs(log.bank).max() <= np.radians(6)
    assert 0.05 < np.abs(log.grade).max() <= 0.1
    assert STEP * np.cumsum(readings[:, Signal.ROLL_RATE] + r * pitch) == pytest.approx(roll - roll[0], abs=0.006)
    assert STEP * np.cumsum(readings[:, Signal.PITCH_RATE] - r * roll) == pytest.approx(pitch - pitch[0], abs=0.006)


def test_a_sensor_has_its_own_gain_and_holds_its_samples():
    keys = TURN | {"sensors.noise_scale": 1, "sensors.ay.gain": 1.07, "sensors.rate": 50, "sensors.ay.rate": 25}
    true, spoilt = sensed(TURN, 4)[1], sensed(keys, 4)[1]
    assert spoilt[200:, Signal.AY].mean() == pytest.approx(1.07 * true[200:, Signal.AY].mean(), rel=0.01)
    changes = np.count_nonzero(np.diff(spoilt[:, [Signal.AY, Signal.AX]], axis=0), axis=0)
    assert changes == pytest.approx([100, 200], rel=0.05)


def test_a_displaced_or_turned_inertial_unit_reads_what_a_rigid_body_gives():
    log, centred = sensed(TURN, 4)
    ahead = sensed(TURN | {"sensors.mounting.x": 1.5}, 4)[1] - centred
    assert STEP * ahead[:, Signal.AY].sum() == pytest.approx(1.5 * log.yaw_rate[-1], rel=0.03)
    assert ahead[-1, Signal.AX] == pytest.approx(-1.5 * log.yaw_rate[-1] ** 2, abs=0.004)
    turned = sensed(TURN | {"sensors.mounting.yaw_deg": 10}, 4)[1][-1]
    cos, sin = np.cos(np.radians(10)), np.sin(np.radians(10))
    assert turned[Signal.AX] == pytest.approx(cos * centred[-1, Signal.AX] + sin * centred[-1, Signal.AY], abs=0.004)
    rolled = sensed(CRUISE | {"sensors.mounting.roll_deg": 10}, 1)[1][-1]
    assert rolled[Signal.AY] == pytest.approx(G * sin, abs=0.02)


def test_the_true_car_differs_from_its_file_as_asked():
    nominal = drive("saloon-understeer", TURN, 5)

    def varied(key, value):
        return drive("saloon-understeer", TURN | {f"variation.{key}": value}, 5)

    assert varied("steering_ratio", 1.07).steer[-1] == pytest.approx(nominal.steer[-1] / 1.07)
    for scale in (1 / 3, 2):
        log = varied("roll_gradient", scale)
        assert log.roll[-1] / log.ay[-1] == pytest.approx(scale * nominal.roll[-1] / nominal.ay[-1], rel=0.02)
    log = varied("steering_compliance_deg", 2)
    assert np.degrees(nominal.steer[-1] - log.steer[-1]) == pytest.approx(2 * log.ay[-1] / G, rel=0.02)
    assert varied("inertia", 2).yaw_rate[5] == pytest.approx(nominal.yaw_rate[5] / 2, rel=0.1)
    log = drive("saloon", CRUISE | {"variation.radius": [1.0, 0.98, 1.0, 1.0]}, 1)
    assert log.wheel_speed_fl[-1] / log.wheel_speed_fr[-1] == pytest.approx(0.98, abs=5e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "single-track", "road.roughness": "B"}, "no suspension"),
        ({"road.stations": [{"distance": 50.0}, {"distance": 10.0}]}, "in order"),
        ({"road.stations": [{"distance": 50.0}], "road.undulation": 100}, "Keep one"),
    ],
)
def test_a_road_that_cannot_be_laid_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        plant("saloon", keys)
