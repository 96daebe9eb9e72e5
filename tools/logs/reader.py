"""Reading any log as ticks: in blocks of bounded size, or whole."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from can.io.player import MESSAGE_READERS

from yawline.dbc.codec import lag_yaw_rate, to_centre
from yawline.dbc.layout import Part, Port
from yawline.dbc.routes import Dbc, Map
from yawline.dbc.signal_map import SignalMap, load_map
from yawline.dbc.signals import Signal
from yawline.dbc.table import lever_arm
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import kernel
from yawline.tools.logs.can_log import can_blocks, format_of
from yawline.tools.logs.column_log import column_blocks
from yawline.tools.logs.columns import ColumnFile
from yawline.tools.logs.csv_file import CsvFile, text_pieces
from yawline.tools.logs.log import Findings, Floats, Log, join
from yawline.tools.logs.mdf_file import MdfFile

MAX_BYTES = 8_000_000_000
MAX_TICKS = 40_000_000
MAX_TICKS_WHOLE = 4_000_000
MIN_SPEED = 0.5  # m/s, below which sideslip means nothing

_PYTHON_CAN_CSV = "timestamp,arbitration_id,extended,remote,error,dlc,data"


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
) -> Iterator[Log]:
    mapping = None if signal_map is None else load_map(signal_map)
    file = open_columns(path, findings)
    if file is None:
        blocks = can_blocks(path, step, dbc, mapping, wheel_radius, findings)
    else:
        blocks = column_blocks(path, file, step, mapping, wheel_radius)
    ticks = 0
    filters = {name: Port() for name, entry in (mapping.signals if mapping else {}).items() if entry.position}
    for block in blocks:
        ticks += len(block.t)
        if ticks > max_ticks:
            raise InputError(f"{path}: longer than the limit of {max_ticks:,} ticks. Cut it into shorter logs.")
        if mapping is not None:
            _move_to_centre(block, mapping, filters, step)
        _derive_sideslip(block)
        findings.starts += block.t[block.starts].tolist()
        yield block
    if not ticks:
        raise InputError(f"{path}: the columns in use hold no numbers. Check the log and the map.")


def open_columns(path: Path, findings: Findings) -> ColumnFile | None:
    """The file as columns, or None if it is a log of CAN frames."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**9} GB. Cut it into shorter logs.")
    if size == 0:
        raise InputError(f"{path}: the file is empty. Check that the logger finished writing it.")
    suffix = format_of(path)
    if suffix == ".mat":
        from yawline.tools.logs.mat_file import MatFile  # scipy is slow to import

        return MatFile(path)
    if suffix in (".mf4", ".mdf"):
        file = MdfFile(path)
        return None if file.holds_frames else file
    if suffix in (".xls", ".xlsx", ".ods"):
        raise InputError(f"{path}: spreadsheets cannot be read. Save the sheet as CSV.")
    if suffix in MESSAGE_READERS and suffix != ".csv":
        return None
    with contextlib.closing(text_pieces(path)) as pieces:
        if suffix == ".csv" and next(pieces, [""])[0].strip() == _PYTHON_CAN_CSV:
            return None
    return CsvFile(path, findings)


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
