"""Reading each family of log formats: how time and memory grow, and how soon a log past a limit is refused."""

import contextlib
import json
import subprocess
import sys

import asammdf
import numpy as np
import pytest
from can.io.mf4 import STD_DTYPE

from tests.tools.logs.drive import drive
from tests.tools.logs.formats import bus_map, frames, saved

# Of the smaller log, which is several pieces long.
SECONDS = {"csv": 1000, "mdf 4": 1000, "simulink": 1000, "erg": 1000, "mcap": 200}
SECONDS |= dict.fromkeys(["canedge", "blf", "mdf of frames"], 400)
READ = """
import json, os, resource, sys, time
from pathlib import Path
from yawline.dbc.signal_map import SignalMap
from yawline.numerics.errors import InputError
from yawline.tools.logs.log import Findings
from yawline.tools.logs.reader import read_blocks

def read(path, mapping):
    began, ticks = time.process_time(), 0
    try:
        mapping = mapping and SignalMap.model_validate(mapping)
        ticks = sum(len(block.t) for block in read_blocks(Path(path), 0.01, mapping, None, None, Findings()))
    except InputError as error:
        ticks = str(error)
    return time.process_time() - began, ticks

warm_up, log, rounds, cap = json.loads(sys.argv[1])
read(*warm_up)
if cap:
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print(flush=True)
sys.stdin.read()
runs = [read(*log)]
peak = int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
runs += [read(*log) for _ in range(rounds - 1)]  # after the peak, which their garbage would raise
print(json.dumps([sum(seconds for seconds, _ in runs) / rounds, runs[0][1], peak / 1e3]))
"""


def mdf_of_frames(folder, columns):
    """In one go. python-can's writer takes minutes over this many."""
    times, identifiers, payloads = zip(*frames(columns), strict=True)
    records = np.zeros(len(times), STD_DTYPE)
    records["CAN_DataFrame.ID"], records["CAN_DataFrame.IDE"] = identifiers, np.array(identifiers) > 0x7FF
    records["CAN_DataFrame.DataLength"] = [len(payload) for payload in payloads]
    records["CAN_DataFrame.DataBytes"][:, :8] = np.array(payloads, "S8").view("u1").reshape(-1, 8)
    with asammdf.MDF() as mdf:
        mdf.append([asammdf.Signal(records, times, name="CAN_DataFrame")])
        return mdf.save(folder / "log.mf4"), bus_map(folder)


def written(folder, kind, columns):
    folder.mkdir()
    path, mapping = mdf_of_frames(folder, columns) if kind == "mdf of frames" else saved(folder, kind, columns)
    return str(path), mapping and mapping.model_dump(exclude_none=True)


def measured(warm_up, jobs, cap=0):
    """For each log and its number of readings: processor seconds a reading, the ticks or the refusal, and peak MB.

    Each has a process of its own. They share one core and start together, so a slow spell of the host hits all alike.
    """
    with contextlib.ExitStack() as closing:
        commands = ([sys.executable, "-c", READ, json.dumps([warm_up, *job, cap])] for job in jobs)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        readers = [closing.enter_context(subprocess.Popen(command, **pipes)) for command in commands]
        for reader in readers:
            reader.stdout.readline()
        for reader in readers:
            reader.stdin.close()
        return [json.load(reader.stdout) for reader in readers]


@pytest.mark.parametrize("kind", SECONDS)
def test_ten_times_the_data(tmp_path, figure, kind):
    lengths = 1.0, SECONDS[kind], 10 * SECONDS[kind]
    logs = [written(tmp_path / str(seconds), kind, drive(seconds)) for seconds in lengths]
    (short, _, least), (long, ticks, most) = measured(logs[0], [(logs[1], 10), (logs[2], 1)])
    assert ticks == 1000 * SECONDS[kind]
    figure(f"{kind}: ten times the data", long / short, "times as long", at_most=11, note=f"{long:.2f} s")
    figure("  memory", most / least, "times as much", at_most=1.2, note=f"{most:.0f} MB")


@pytest.mark.parametrize("kind", ["csv", "mdf 4", "simulink", "erg", "canedge", "blf"])
def test_a_log_past_the_limit_of_ticks(tmp_path, figure, kind):
    """A row every 10 s makes 120 million ticks of a small file."""
    columns = drive(1200.0) | {"t": 10.0 * np.arange(120_000)}
    path, mapping = written(tmp_path / "long", kind, columns)
    mapping = (mapping or {"signals": {name: name for name in ("vx", "ay")}}) | {"max_gap": 10.0}
    ((seconds, refusal, _),) = measured(written(tmp_path / "short", kind, drive(1.0)), [((path, mapping), 1)], 10**9)
    assert "limit of 40,000,000 ticks" in refusal
    figure(f"{kind}: refusal past the limit, in 1 GB", seconds, "s", at_most=2)
