"""The procedure on synthetic signals whose answers are known in closed form."""

import numpy as np
import pytest

from yawline.hil.judging.sine_with_dwell import G, amplitudes_deg, assess, reference_angle

START, OMEGA = 2.003, 2 * np.pi * 0.7
END = START + 1 / 0.7 + 0.5


def steering(t, amplitude_deg):
    phase = np.clip(t - START, 0, 0.75 / 0.7) + np.clip(t - START - 0.75 / 0.7 - 0.5, 0, 0.25 / 0.7)
    return np.radians(amplitude_deg) * np.sin(OMEGA * phase)


def bump(t, centre, width):
    return np.exp(-(((t - centre) / width) ** 2))


def yaw_rate(t):
    """Follows the first steer, peaks at -0.5 after the reversal, and later reaches a larger -0.8."""
    return 0.6 * bump(t, START + 0.4, 0.2) - 0.5 * bump(t, START + 1.3, 0.2) - 0.8 * bump(t, END + 1.3, 0.5)


@pytest.mark.parametrize("step", [0.001, 0.01, 0.02])
@pytest.mark.parametrize("amplitude", [100.0, -270.0, 22.0, -4.0])
def test_the_measures_are_found_through_offsets_and_vibration(amplitude, step):
    t, side = np.arange(0, 7, step), np.sign(amplitude)
    shake = np.sin(2 * np.pi * 19 * t)
    ay = side * 6.0 * bump(t, START + 0.6, 0.2)
    found = assess(t, steering(t, amplitude) + 0.03, side * yaw_rate(t) + 0.05 + 0.1 * shake, ay - 0.4 + shake)

    begin = START + np.arcsin(min(5 / abs(amplitude), 0.5)) / OMEGA
    assert found.begin == pytest.approx(begin, abs=0.008)
    # The filter rounds the corner at the end of the steering, which moves it by up to 16 ms.
    assert END <= found.end < END + 0.02
    assert found.peak_yaw_rate == pytest.approx(0.5, rel=0.005)
    assert found.early_ratio == pytest.approx(100 * abs(yaw_rate(found.end + 1.0)) / 0.5, rel=0.01)
    assert found.late_ratio == pytest.approx(100 * abs(yaw_rate(found.end + 1.75)) / 0.5, rel=0.01)
    speed_gained = 6.0 * 0.2 * np.sqrt(np.pi)
    assert found.displacement == pytest.approx(speed_gained * (found.begin + 1.07 - START - 0.6), rel=0.005)


def test_a_twitch_before_the_manoeuvre_is_not_its_start():
    t = np.arange(0, 7, 0.005)
    found = assess(t, steering(t, 100) + 0.3 * bump(t, 0.4, 0.04), yaw_rate(t), 0 * t)
    assert found.begin == pytest.approx(START + 0.011, abs=0.008)


def test_a_spin_never_passes():
    t = np.arange(0, 7, 0.01)
    growing = np.maximum(t - START, 0) ** 2
    assert assess(t, steering(t, 100), growing, 0 * t).early_ratio is None
    assert assess(t, steering(t, 100), -growing, 0 * t).early_ratio > 30


def test_signals_without_a_whole_manoeuvre_are_not_judged():
    t = np.arange(0, END + 1.7, 0.01)
    assert assess(t, steering(t, 100), yaw_rate(t), 0 * t) is None
    assert assess(t, 0 * t, 0 * t, 0 * t) is None
    assert assess(t, steering(t, 100), np.nan * t, 0 * t) is None


@pytest.mark.parametrize("side", [1, -1])
def test_the_reference_angle_comes_from_the_linear_range_only(side):
    t = np.arange(0, 12, 0.01)
    angle = 13.5 * np.maximum(t - 1.5, 0)
    ay = np.interp(angle, [0, 40, 80, 140], [0, 0.4 * G, 0.5 * G, 0.2 * G])
    assert np.degrees(reference_angle(t, side * np.radians(angle), side * ay + 0.2)) == pytest.approx(30.0, abs=0.02)
    assert reference_angle(t, np.radians(angle), 0.7 * ay) is None


def test_the_series_ends_as_the_rule_says():
    assert amplitudes_deg(40.0) == [60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 260, 270]
    assert amplitudes_deg(30.0)[-2:] == [255, 270]
    assert amplitudes_deg(44.0)[-2:] == [264, 286]
    assert amplitudes_deg(50.0)[-2:] == [275, 300]
