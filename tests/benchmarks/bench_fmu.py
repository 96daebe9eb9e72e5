"""The ESC test on a car that is not ours."""

import time

from tests.hil.fmu.test_foreign_car import bmw  # noqa: F401
from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.run import run_campaign


def test_commonroads_car_passes_the_esc_test(bmw, tmp_path, figure):  # noqa: F811
    plan, began = load_campaign("fmvss126", {"vehicle": bmw / "vehicle.toml", "plant": bmw / "map.toml"}), time.time()
    passed = run_campaign(plan, tmp_path).passed
    figure("CommonRoad's car as an FMU passes fmvss126", passed, "", at_least=1, note=f"in {time.time() - began:.0f} s")
