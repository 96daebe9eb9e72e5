"""One motor behind an open differential."""

import numpy as np
import pytest

from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve

LAUNCH = {"duration": 7.0, "road": {"mu": 0.3}, "driver": {"speed": {"start": 1.0, "throttle": 1.0}}}


@pytest.mark.parametrize("front_share", [0.0, 1.0])
def test_on_snow_the_drive_is_cut_and_the_car_is_quicker(front_share):
    keys = {"vehicle.drive.front_share": front_share}
    held, spinning = (simulate(resolve(LAUNCH, "saloon", keys | {"controller.traction": on})) for on in (True, False))
    slip = "slip_ratio_fl" if front_share else "slip_ratio_rl"
    assert held[slip][500:].mean() < 0.2 < spinning[slip][500:].min()
    assert held["vx"][-1] > 1.1 * spinning["vx"][-1]
    assert not held["reasons"].any()


def test_on_a_split_hill_the_spinning_wheel_is_braked_and_the_car_climbs():
    held, free = (simulate(resolve("hill-start", None, {"controller.law": law})) for law in ("pi", "off"))
    assert free["vx"][-1] < 0 < 5 < held["vx"][-1]
    assert np.median(held["brake_torque_rr"][300:]) > 300 > 50 > np.median(held["brake_torque_rl"][300:])


def test_a_dry_road_gets_the_whole_drive():
    signals = simulate(resolve(LAUNCH, "saloon", {"road.mu": 1.0}))
    assert not signals["drive_cut"][150:].any()
