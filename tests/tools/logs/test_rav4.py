"""A Toyota's own bus, through its DBC and the example map."""

import signal
import subprocess
import sys
import uuid
from pathlib import Path

import can
import numpy as np

from yawline.controller.supervisor.modes import Mode
from yawline.hil.run import Watcher, run_scenario
from yawline.hil.scenario import resolve_drive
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


def test_played_live_to_the_vehicle_stage_it_gets_no_braking_and_no_frame_back(data, tmp_path):
    lines = (data / "rav4/drive.log").read_text().splitlines(keepends=True)
    (tmp_path / "start.log").write_text("".join(lines[: len(lines) // 6]))
    channel, played = uuid.uuid4().hex, []
    keys = {"stage": "vehicle", "bus.dbc": str(data / DBC), "bus.map": str(EXAMPLE / "map.toml")}

    class Player(Watcher):
        """Plays the log once the stage listens, and then ends the drive as its driver would."""

        def advanced(self, rows):
            if not played:
                command = [sys.executable, "-m", "can.player", "-i", "yawline", "-c", channel, tmp_path / "start.log"]
                played.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))
            elif played[0].poll() is not None and len(played) == 1:
                played.append(signal.raise_signal(signal.SIGINT))

    run = resolve_drive(EXAMPLE / "vehicle.toml", keys | {"duration": 120.0})
    result = run_scenario(run, tmp_path / "out", buses=[f"yawline:{channel}"], watcher=Player())
    assert played[0].returncode == 0
    signals = read_signals(tmp_path / "out/signals.csv")
    assert np.sum(signals["mode"] == Mode.ACTIVE) > 200
    assert not any(signals[name].any() for name in signals.dtype.names if name.startswith("brake_request"))
    with can.BLFReader(tmp_path / "out/bus.blf") as frames:
        assert {frame.is_rx for frame in frames} == {True}
    assert result.summary["frames"]["controller"]["received"] > 1000
