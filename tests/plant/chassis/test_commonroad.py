"""The plant against a model written elsewhere. docs/plant.md explains the differences that these tests isolate."""

import pytest

from tests.plant.commonroad import bmw, coast, load_ratios, relative_rms, vehicle_dynamics_mb, with_slip_at_the_axles
from tests.plant.driving import drive


def compare(speed, steering, equations=vehicle_dynamics_mb, **keys):
    """The relative RMS differences in yaw rate and ay, and our peak ay."""
    steering = {"start": 0.5, "lateral_acceleration": 4.8, "rate_deg": 15, "cycles": 9, **steering}
    log = drive(bmw(), {"start.speed": speed, "driver.speed.throttle": 0, "driver.steering": steering, **keys}, 4.5)
    yaw_rate, ay = coast(speed, log.t, log.steer_wheel, equations)
    errors = relative_rms(log.yaw_rate, yaw_rate), relative_rms(log.ay, ay)
    print(f"yaw rate {errors[0]:.1%}, ay {errors[1]:.1%}, peak ay {abs(log.ay).max():.2f} m/s^2")
    return *errors, abs(log.ay).max()


@pytest.mark.parametrize("speed", [15, 30])
@pytest.mark.parametrize("steering", [{"kind": "step"}, {"kind": "sine", "frequency": 0.25}], ids=["step", "sine"])
def test_step_and_slow_sine_agree_up_to_half_a_g(speed, steering):
    yaw_rate, ay, peak = compare(speed, steering)
    assert peak > 4.4
    assert max(yaw_rate, ay) < 0.1


@pytest.mark.parametrize("speed", [15, 30])
@pytest.mark.parametrize("frequency", [0.5, 0.7])
def test_a_fast_sine_differs_in_ay_only_by_where_slip_is_taken(speed, frequency):
    sine = {"kind": "sine", "frequency": frequency}
    assert compare(speed, sine)[0] < 0.1
    assert max(compare(speed, sine, with_slip_at_the_axles())[:2]) < 0.1
    assert max(compare(speed, sine, model="single-track")[:2]) < 0.1


def test_the_difference_near_the_limit_comes_from_the_axle_loads():
    step, (front, rear) = {"kind": "step", "lateral_acceleration": 8.5}, load_ratios()
    loads = {"stiffness_front": front, "grip_front": front, "stiffness_rear": rear, "grip_rear": rear}
    as_given, with_its_loads = compare(30, step), compare(30, step, variation=loads)
    assert with_its_loads[2] > 7.5
    assert with_its_loads[0] < as_given[0] / 3
