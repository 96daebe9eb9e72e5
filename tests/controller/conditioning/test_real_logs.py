"""Healthy real cars, with vehicle files that nobody fitted."""

from pathlib import Path

import numpy as np
import pytest

from yawline.controller.supervisor.modes import Mode
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.scenario import resolve
from yawline.hil.setup.car_model import car_model
from yawline.numerics.record import copy_of
from yawline.tools.logs.log import Findings
from yawline.tools.logs.log_controller import LogController
from yawline.tools.logs.reader import read_blocks

RAV4 = Path(__file__).parents[3] / "examples" / "rav4"
CARS = {
    "ferrari": ("ferrari-250lm/train.csv", "ferrari-250lm", None, None),
    "rav4": ("rav4/drive.log", RAV4 / "vehicle.toml", RAV4 / "map.toml", "dbc/opendbc/toyota_new_mc_pt_generated.dbc"),
}


def moving_rows(data, name, held_for=1, stiffness=(1.0, 1.0), sport=False):
    log, vehicle, signal_map, dbc = CARS[name]
    run = resolve({"duration": 1.0}, vehicle, {"controller.sport": sport})
    car = copy_of(car_model(run.vehicle))
    car.stiffness_front *= stiffness[0]
    car.stiffness_rear *= stiffness[1]
    rows, controller = [], None
    for block in read_blocks(data / log, 0.01, signal_map, dbc and data / dbc, float(car.wheel_radius), Findings()):
        for values in block.inputs.values():
            values[:] = values[np.arange(len(values)) // held_for * held_for]
        controller = controller or LogController(car, run.controller, block.inputs)
        rows.append(controller.run(block))
    rows = np.concatenate(rows)
    return rows[rows["vx_est"] > 5.0]


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize(
    "change",
    [{}, {"held_for": 4}, *({"stiffness": pair} for pair in [(0.7, 0.7), (1.3, 1.3), (0.7, 1.0), (1.0, 0.7)])],
    ids=str,
)
def test_the_controller_stays_on(data, name, change):
    rows = moving_rows(data, name, **change)
    assert len(rows) > 2900
    assert np.isin(rows["mode"], [Mode.INIT, Mode.OFF]).mean() <= 0.01


def test_with_sport_the_race_is_hardly_braked(data):
    rows = moving_rows(data, "ferrari", sport=True)
    assert np.any([rows[f"brake_request_{wheel}"] for wheel in WHEEL_NAMES], axis=0).mean() < 0.05
