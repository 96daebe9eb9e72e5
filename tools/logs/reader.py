"""Reading any log as ticks: in blocks of bounded size, or whole."""

import math
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np

from yawline.dbc.codec import lag_yaw_rate, to_centre
from yawline.dbc.layout import Part, Port
from yawline.dbc.routes import Dbc, Map
from yawline.dbc.signal_map import SignalMap, load_map
from yawline.dbc.signals import Signal
from yawline.dbc.table import lever_arm
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import kernel
from yawline.tools.logs.columns.column_log import column_blocks
from yawline.tools.logs.formats import open_log
from yawline.tools.logs.frames.can_log import can_blocks
from yawline.tools.logs.frames.frame_file import FrameFile
from yawline.tools.logs.log import Findings, Floats, Log, join
from yawline.tools.logs.request import Request

MAX_TICKS = 40_000_000
MAX_TICKS_WHOLE = 4_000_000
MIN_SPEED = 0.5  # m/s, below which sideslip means nothing


def read_log(
    path: str | Path,
    step: float = 0.01,
    *,
    signal_map: Map = None,
    dbc: Dbc = None,
    wheel_radius: float | None = None,
    findings: Findings | None = None,
    max_ticks: int = MAX_TICKS_WHOLE,
) -> Log:
    """A whole log in memory, with one row each `step` seconds."""
    return join(list(read_blocks(Path(path), step, signal_map, dbc, wheel_radius, findings or Findings(), max_ticks)))


def read_blocks(
    path: Path,
    step: float,
    signal_map: Map,
    dbc: Dbc,
    wheel_radius: float | None,
    findings: Findings,
    max_ticks: int = MAX_TICKS,
) -> Generator[Log, None, None]:
    mapping = None if signal_map is None else load_map(signal_map)
    request = Request(path, step, mapping, dbc, wheel_radius, findings, max_ticks)
    file = open_log(request)
    blocks = can_blocks(file, request) if isinstance(file, FrameFile) else column_blocks(file, request)
    ticks = 0
    seen: set[str] = set()
    filters = {name: Port() for name, entry in (mapping.signals if mapping else {}).items() if entry.position}
    for block in blocks:
        ticks += len(block.t)
        if ticks > max_ticks:
            raise request.too_long()
        _count_stale(block, seen, findings)
        if mapping is not None:
            _move_to_centre(block, mapping, filters, step)
        _derive_sideslip(block)
        findings.starts += block.t[block.starts].tolist()
        yield block
    omitted = findings.omissions.sentences()
    findings.notes += omitted
    if not ticks:
        raise InputError(
            " ".join([f"{path}: the signals in use hold no numbers.", *omitted, "Check the log and the map."])
        )


def _count_stale(block: Log, seen: set[str], findings: Findings) -> None:
    """From a signal's first value on."""
    for name, values in (block.inputs | block.reference).items():
        fresh = np.isfinite(values)
        stale = np.flatnonzero(~fresh & (np.logical_or.accumulate(fresh) | (name in seen)))
        seen |= {name} if fresh.any() else set()
        for first in stale[:1]:
            findings.omissions.add(f"tick(s) have no fresh {name}", f"{block.t[first]:.2f} s", stale.size)


def _move_to_centre(block: Log, mapping: SignalMap, filters: dict[str, Port], step: float) -> None:
    for name in sorted(filters, key=lambda name: name == "beta"):
        signals = block.inputs if name in block.inputs else block.reference
        shift = np.empty_like(block.t)
        part = lever_arm("vy" if name == "beta" else name, mapping.signals[name].position)
        _corrections(part, filters[name], np.ascontiguousarray(block.inputs["yaw_rate"]), block.starts, step, shift)
        if name != "beta":
            signals[name] = signals[name] + shift
        elif (speed := _speed(block)) is not None:
            left = (mapping.signals[name].position or (0.0, 0.0))[1]
            sideways = (speed - block.inputs["yaw_rate"] * left) * np.tan(signals[name])
            signals[name] = np.arctan2(sideways + shift, speed)
        else:
            raise InputError(f"{mapping.origin}: signals.beta: its position needs vx or vx_true. Map one of them.")


@kernel
def _corrections(part: Part, port: Port, yaw_rate: Floats, starts: Any, step: float, shift: Floats) -> None:
    for row in range(len(shift)):
        port.value[Signal.YAW_RATE] = yaw_rate[row]
        if starts[row] or not math.isfinite(port.lagged_yaw_rate):
            port.lagged_yaw_rate = yaw_rate[row]
        lag_yaw_rate(port, step)
        shift[row] = to_centre(part, port)


def _speed(block: Log) -> Floats | None:
    return block.reference.get("vx_true", block.inputs.get("vx"))


def _derive_sideslip(block: Log) -> None:
    speed = _speed(block)
    if "beta" not in block.reference and "vy" in block.reference and speed is not None:
        sideways = block.reference["vy"]
        block.reference["beta"] = np.where(np.hypot(speed, sideways) > MIN_SPEED, np.arctan2(sideways, speed), np.nan)
