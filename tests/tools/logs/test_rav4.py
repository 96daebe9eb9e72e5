"""A Toyota's own bus, through its DBC and the example map."""

from pathlib import Path

import numpy as np

from yawline.hil.signals_file import read_signals
from yawline.tools.logs.replay import replay

EXAMPLE = Path(__file__).parents[3] / "examples" / "rav4"
DBC = "dbc/opendbc/toyota_new_mc_pt_generated.dbc"


def test_replayed_it_gives_the_reference_steering_and_no_braking(data, tmp_path):
    done = replay(
        data / "rav4/drive.log", EXAMPLE / "vehicle.toml", dbc=data / DBC, signal_map=EXAMPLE / "map.toml", out=tmp_path
    )
    signals = read_signals(tmp_path / "signals.csv")
    t, degrees = np.loadtxt(data / "rav4/steering_reference.csv", delimiter=",", skiprows=1).T
    newest = np.searchsorted(t, signals["t"] + 1e-4, side="right") - 1
    np.testing.assert_allclose(np.degrees(signals["steer_wheel"]), degrees[newest], atol=1e-9)
    assert done.summary["verdict"] == "pass"
    assert done.summary["metrics"]["ready_share"] > 0.98
    assert done.summary["metrics"]["peak_brake_request"] == 0
