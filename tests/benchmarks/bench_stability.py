import pytest

from yawline.tools.stability.region_map import map_regions
from yawline.tools.stability.subject import choose_subject


@pytest.mark.parametrize("vehicle", ["saloon", "simrod", "sc24"])
def test_a_map_of_ten_thousand_nodes(vehicle, race, figure):
    reports = []

    def make():
        reports.clear()
        assert map_regions(choose_subject(vehicle), lambda *report: reports.append(report)).size == 10_000

    (seconds,) = race(make, rounds=2)
    assert len(reports) >= 100
    figure(f"stability map of 10,000 nodes, {vehicle}", seconds, "s", at_most=10)
