"""Keep what a release stores and offers, for the tests beside this file: `python tests/promises/record.py NAME`.

Run it with the release's own Python. It uses only the public interface, on the files in written/.
"""

import json
import lzma
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import interface
import numpy as np

from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.tools.logs.replay import replay

HERE = Path(__file__).resolve().parent
YAWLINE = Path(sys.executable).with_name("yawline")
LARGEST_PLAIN_BYTES = 20_000
ESTIMATOR = "scenario.controller.estimator = "
COMMANDS = """
run scenario.toml --stage cosim --no-realtime --out stored/run
run scenario.toml --controller law.py --set controller.own.gains.proportional=6 --out stored/own-law
run start-up --set duration=0.1 --set criteria=[] --out stored/drive-chain
campaign campaign.toml --jobs 1 --out stored/campaign
init vehicle sc24 --out stored/vehicle.toml
init scenario lane-change-challenging --out stored/scenario.toml
init campaign robustness --out stored/campaign.toml
fit stored/log.csv --map log-map.toml --vehicle simrod --out stored/fitted.toml
stability --vehicle saloon --no-closed-loop --set map.speeds=[20.0] --set map.frictions=[1.0] --out study
export c --scenario scenario.toml --out c
run lane-change-challenging --map bus-map.toml --out mapped
export fmu --out fmu
export hex --out firmware
"""
KEPT = ("study/diamonds.toml", "c/yawline.h", "firmware/flash.toml", "firmware/board-template", "ecu.flash")


def write_log(work):
    """A simulated drive, as a logger with its own names, units and signs would keep it."""
    true = simulate(resolve(work / "weave.toml"))
    noise = np.random.default_rng(1).standard_normal((3, len(true)))
    columns = {
        "Time": 1000 * true["t"],
        "Stint": np.ones(len(true)),
        "Steer": np.degrees(true["steer"]),
        "Speed": 3.6 * true["vx"],
        "Long": (true["ax"] + 0.05 * noise[0]) / 9.80665,
        "Lat": -(true["ay"] + 0.05 * noise[1]) / 9.80665,
        "Yaw": 10 * np.degrees(true["yaw_rate"] + 0.02 + 0.002 * noise[2]),
        "Slip": np.degrees(true["beta"]),
    }
    rows = np.column_stack(list(columns.values()))
    np.savetxt(work / "stored/log.csv", rows, "%.3f", ",", header=",".join(columns), comments="")


def flash_an_ecu(work):
    bus = ["--bus", f"yawline:{uuid.uuid4().hex}"]
    ecu = subprocess.Popen([YAWLINE, "ecu", "--core", "arm", "--flash", "ecu.flash", *bus], cwd=work)
    try:
        flashing = [YAWLINE, "flash", "firmware/application.hex", "--profile", "profile.toml", *bus]
        subprocess.run(flashing, cwd=work, check=True)
    finally:
        ecu.terminate()
        ecu.wait()


def sideslip_errors(work, estimators):
    for name in estimators:
        options = {"overrides": {"controller.estimator": name}, "signal_map": work / "log-map.toml"}
        done = replay(work / "stored/log.csv", work / "stored/fitted.toml", out=work / name, **options)
        yield name, done.summary["metrics"]["rms_beta_error_deg"]


def keep(work, release):
    """Reports are left out: they are drawn from the rest, and take 5 MB each."""
    for path in sorted((work / "stored").rglob("*")):
        if path.is_file() and path.suffix != ".html":
            content, target = path.read_bytes(), release / path.relative_to(work / "stored")
            if any(str(place).encode() in content for place in (work, interface.SOURCE)):
                sys.exit(f"{path.name} names a folder of this computer.")
            if len(content) > LARGEST_PLAIN_BYTES:
                content, target = lzma.compress(content), target.with_name(f"{path.name}.xz")
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)


def main(name):
    release = HERE / "releases" / name
    if release.exists():
        sys.exit(f"{release} exists, and a release is recorded once. Choose another name.")
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(shutil.copytree(HERE / "written", Path(scratch, "work")))
        (work / "stored").mkdir()
        write_log(work)
        for line in COMMANDS.strip().splitlines():
            subprocess.run([YAWLINE, *line.split()], cwd=work, check=True)
        flash_an_ecu(work)
        for path in KEPT:
            shutil.move(work / path, work / "stored")
        facts = interface.describe(work / "fmu/yawline.fmu")
        estimators = [key.removeprefix(ESTIMATOR) for key in facts["keys"] if key.startswith(ESTIMATOR)]
        (work / "stored/fitted-errors.json").write_text(json.dumps(dict(sideslip_errors(work, estimators)), indent=2))
        (work / "stored/interface.json").write_text(json.dumps(facts, indent=0))
        keep(work, release)


if __name__ == "__main__":
    main(*sys.argv[1:])
