"""The stages through a mock of an slcan adapter, which is joined to a local bus."""

import contextlib
import signal
import subprocess
import sys
import uuid

import can
import numpy as np

from tests.dbc.adapters import slcan_mock
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve

YAWLINE = sys.executable, "-m", "yawline.tools"
INERTIAL, PERIOD = 0x110, 0.01


@contextlib.contextmanager
def slcan_on(channel):
    command = sys.executable, slcan_mock.__file__, channel
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as adapter:
        yield adapter.stdout.readline().strip()


@contextlib.contextmanager
def running(*arguments, until):
    with subprocess.Popen([*YAWLINE, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as node:
        assert any(line.startswith(until) for line in node.stdout)
        try:
            yield
        finally:
            node.send_signal(signal.SIGINT)
            node.communicate()


def drive(folder, bus, seconds):
    run = resolve("lane-change-mild", None, {"stage": "hil", "duration": seconds})
    return run_scenario(run, folder, buses=[bus], overwrite=True).summary["timing"]


def test_the_hil_stage_over_slcan(tmp_path, figure):
    channel, missed = uuid.uuid4().hex, []
    with running("ecu", "--bus", f"yawline:{channel}", until="Listening"), slcan_on(channel) as slcan:
        for bus in [f"yawline:{channel}", slcan] * 3:
            plant = drive(tmp_path, bus, 5.0)["plant"]
            missed.append(100 * plant["overruns"] / plant["ticks"])
    local, serial = np.median(np.reshape(missed, (-1, 2)), axis=0)
    figure("hil over slcan: ticks missed", serial, "%", at_most=local + 1, note=f"local bus {local:.2f} %")


def test_an_armed_minute_over_slcan(tmp_path, figure):
    channel = uuid.uuid4().hex
    armed = "run", "--stage", "vehicle", "--arm", "--out", tmp_path / "controller"
    with slcan_on(channel) as slcan, running(*armed, "--bus", slcan, until="ARMED"):
        drive(tmp_path / "car", f"yawline:{channel}", 60.0)
    sent, read = (
        [frame for frame in can.BLFReader(tmp_path / side / "bus.blf") if frame.arbitration_id == INERTIAL][-100:]
        for side in ("car", "controller")
    )
    when = {bytes(frame.data): frame.timestamp for frame in sent}
    behind = np.median([frame.timestamp - when[bytes(frame.data)] for frame in read[:50]])
    figure("armed over slcan: behind after a minute", behind / PERIOD, "periods", at_most=2)
