"""The loop and a flash on the bus that is named. Nothing here needs a fast computer, since the guest is a slow one."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from yawline.dbc.link import open_bus
from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.firmware_bridge.flashing import flash, prepare_flash
from yawline.hil.export import write_firmware
from yawline.hil.offline import simulate
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals
from yawline.hil.wiring.sockets import receive_can, send_can

RUN = resolve("lane-change-challenging", overrides={"duration": 5.0})


def check_the_loop(bus, folder):
    """Plant and controller in two processes, in lockstep, give the offline run."""
    run = resolve(RUN, overrides={"stage": "cosim", "lockstep": True})
    result = run_scenario(run, folder / "cosim", buses=[bus])
    signals, offline = read_signals(result.folder / "signals.csv"), simulate(RUN)
    assert result.passed, result.summary
    assert np.abs(offline["mz_demand"]).max() > 100.0
    assert np.allclose(signals["beta"], offline["beta"], rtol=0.0, atol=1e-7)


@contextlib.contextmanager
def blank_ecu(bus, folder):
    command = [sys.executable, "-m", "yawline.tools", "ecu", "--core", "arm", "--flash", "ecu.flash", "--bus", bus]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as ecu:
        try:
            assert ecu.stdout.readline().startswith("Listening")
            yield
        finally:
            ecu.kill()


def check_flash_and_drive(bus, folder, image):
    """A blank ECU in its own process is flashed, starts the image, and answers the plant on the wall clock."""
    job = prepare_flash(image, FlashProfile(timeout=20.0, connect_timeout=60.0))
    with blank_ecu(bus, folder):
        with open_bus(bus, accept=[(job.profile.response_id, False)]) as link:
            flash(job, link)
        run = resolve(RUN, overrides={"stage": "hil", "duration": 2.0})
        result = run_scenario(run, folder / "hil", buses=[bus], realtime=False)
    signals = read_signals(result.folder / "signals.csv")
    assert np.nanmin(np.abs(signals["vx_est"] - signals["vx"])) < 0.5, "the ECU never reported the plant's speed"


def main(bus, firmware):
    assert receive_can.address and send_can.address  # the rehearsal compiles these for the guest too
    image = firmware / "application.hex"
    if not image.exists():
        write_firmware(RUN, firmware)
    with tempfile.TemporaryDirectory() as folder:
        for check, arguments in ((check_the_loop, ()), (check_flash_and_drive, (image,))):
            start = time.monotonic()
            check(bus, Path(folder), *arguments)
            print(f"{bus}: ok, {time.monotonic() - start:.0f} s: {check.__doc__}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
