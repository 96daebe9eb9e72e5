"""pyxcp as the master, with all that it knows taken from our A2L as pya2ldb reads it."""

import queue
import struct
import subprocess
import threading

import can
import numpy as np
import pya2l
import pytest
from pya2l import model
from pya2l.api.inspect import Module
from pyxcp.config import create_application_from_config, set_application
from pyxcp.daq_stim import DaqList, DaqOnlinePolicy
from pyxcp.master import Master

from tests.controller.xcp.cores import RESPONSE, Served, lane_change
from tests.controller.xcp.test_server import random_requests
from tests.firmware_bridge.c_tools import SANITIZERS, compile_strictly
from tests.firmware_bridge.export.closed_loop import drive
from yawline.hil.export import write_c
from yawline.hil.run import run_scenario
from yawline.hil.signals_file import read_signals

NAMES = ["tick", "beta_est", "vx_est", "mz_demand", "yaw_rate_ref", "brake_request_fl", "mode"]
REPLAY = r"""
#include <stdio.h>
#include "yawline.h"
int main(void)
{
    yawline_frame frame, request = {.id = 0x6F1};
    yawline_init();
    while (fread(&request.length, 1, 1, stdin) && fread(request.data, 1, 8, stdin)) {
        yawline_receive(&request);
        yawline_tick();
        while (yawline_transmit(&frame)) if (frame.id == 0x6F2) fwrite(frame.data, 1, frame.length, stdout);
    }
    return 0;
}
"""


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    write_c(lane_change(duration=0.1), folder)
    return folder


@pytest.fixture(scope="module")
def a2l(export):
    return pya2l.import_a2l(str(export / "yawline.a2l"), in_memory=True, progress_bar=False, loglevel="ERROR")


class Link(can.BusABC):
    """The master's bus. The car's time moves only while a request waits, or once it is let go."""

    def __init__(self):
        super().__init__("link")
        self.requests, self.packets, self.free = queue.Queue(), queue.Queue(), threading.Event()

    def send(self, msg, timeout=None):
        self.requests.put(bytes(msg.data))

    def _recv_internal(self, timeout):
        try:
            return can.Message(arbitration_id=RESPONSE, is_extended_id=False, data=self.packets.get(True, 0.01)), False
        except queue.Empty:
            return None, False

    def drive(self, run, served):
        def tick(inbox, outbox):
            while not served.waiting and not self.free.wait(0.001):
                served.waiting += [] if self.requests.empty() else [self.requests.get()]
            served.tick(inbox, outbox)
            for packet in served.packets:
                self.packets.put(packet)

        drive(run, tick)


class Recorder(DaqOnlinePolicy):
    def __init__(self, lists, last_tick):
        super().__init__(lists)
        self.rows, self.last_tick, self.done = [], last_tick, threading.Event()

    def on_daq_list(self, daq_list, timestamp0, timestamp1, payload):
        self.rows.append(dict(zip((name for name, _ in self.daq_lists[0].headers), payload, strict=True)))
        if self.rows[-1]["tick"] == self.last_tick:
            self.done.set()


@pytest.mark.parametrize(("core", "cpu"), [("numba", None), ("arm", "m4f")])
def test_pyxcp_changes_a_gain_and_reads_what_signals_csv_holds(a2l, tmp_path, core, cpu):
    (on_can,) = Module(a2l, "controller").if_data.if_data_parsed[0]["XCP"][1].values()
    ids = {"can_id_master": on_can[1]["CAN_ID_MASTER"], "can_id_slave": on_can[1]["CAN_ID_SLAVE"]}
    config = create_application_from_config({"Transport": {"CAN": ids}})
    config.transport.timeout = 600
    set_application(config)  # or pyxcp would read pytest's command line
    listed = {m.name: m for m in a2l.query(model.Measurement)}
    kinds = {"SLONG": "I32", "FLOAT32_IEEE": "F32"}
    entries = [(name, listed[name].ecu_address.address, 0, kinds[listed[name].datatype]) for name in NAMES]
    gain = a2l.query(model.Characteristic).filter_by(name="pi.gain").one()
    assert (gain.lowerLimit, gain.upperLimit, listed["beta_est"].phys_unit.unit) == (0.01, 100, "rad")

    run, link = lane_change(), Link()
    recorder = Recorder([DaqList("all", 0, False, False, entries)], run.periods - 1)
    car = threading.Thread(target=link.drive, args=(run, Served(run, core)), daemon=True)
    car.start()
    with link, Master("can", config, policy=recorder, transport_layer_interface=link) as master:
        master.connect()
        assert master.identifier(0) == a2l.query(model.Epk).one().identifier
        assert master.getDaqInfo()["channels"][0]["cycle"] == 10
        master.setMta(gain.address)
        master.download(struct.pack("<f", 0.5))
        recorder.setup()
        recorder.start()
        link.free.set()
        assert recorder.done.wait(600)
    car.join()

    stage = {"stage": "hil", "core": core, "cpu": cpu, "lockstep": True} if cpu else {}
    run_scenario(lane_change(**{"controller.pi.gain": 0.5}, **stage), tmp_path)
    ticks = [row["tick"] for row in recorder.rows]
    assert ticks == list(range(ticks[0], run.periods)) and ticks[0] < 60
    signals = read_signals(tmp_path / "signals.csv")[ticks]
    # At `hil`, signals.csv has the values of the ECU's frames, to their resolution.
    steps = {"beta_est": 5e-4, "vx_est": 0.02, "mz_demand": 1, "yaw_rate_ref": 5e-4, "brake_request_fl": 2, "mode": 0}
    for name, step in steps.items():
        read = np.array([row[name] for row in recorder.rows])
        np.testing.assert_allclose(
            read, signals[name], rtol=0, atol=step if cpu else 1e-6 * abs(read).max(), err_msg=name
        )


def test_the_exported_c_answers_random_requests_as_numba_does_and_the_sanitizers_find_nothing(export):
    (export / "replay.c").write_text(REPLAY)
    sources = [export / name for name in ("replay.c", "yawline.c", "yawline_calibration.c", "yawline_xcp.c")]
    program = compile_strictly(sources, export / "replay", *SANITIZERS, "-O0")
    served, wanted = Served(lane_change()), b""
    served.core.restart()  # to all zeros, as the C starts
    requests = list(random_requests(served.catalogue, 10_000, seed=2))
    for request in requests:
        served.ask(request)
        wanted += b"".join(served.packets)
    given = b"".join(bytes([len(request)]) + request.ljust(8, b"\0") for request in requests)
    done = subprocess.run(program, input=given, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout == wanted


def test_a_live_runs_settings_put_no_xcp_into_an_export(yawline, tmp_path):
    (tmp_path / "run.toml").write_text('duration = 0.1\nbus.xcp = true\nscript = [{at = 0, tune = {"pi.gain" = 2}}]\n')
    for flags in ([], ["--xcp"]):
        assert yawline("export", "c", "--scenario", "run.toml", "--out", len(flags), *flags).returncode == 0
        written = [path.read_text("utf-8") for path in (tmp_path / str(len(flags))).glob("*.[ch]")]
        assert any("xcp" in text for text in written) == bool(flags)
