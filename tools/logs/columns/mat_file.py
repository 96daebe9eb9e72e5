"""MATLAB files: vectors, structures of time and value, and the structures of ControlDesk and Simulink."""

import dataclasses
import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from yawline.numerics.errors import InputError
from yawline.numerics.tables.columns import Column, split_unit
from yawline.tools.logs.columns.rows import Rows, checked, interleave
from yawline.tools.logs.log import BLOCK_ROWS
from yawline.tools.logs.request import Request

MAX_BYTES = 500_000_000  # unpacked, since a MAT file is read whole

_COMPRESSED = 15


@dataclasses.dataclass(frozen=True)
class _Channel:
    column: Column
    t: Any  # None where the time is another vector
    samples: Any


class MatFile:
    def __init__(self, request: Request) -> None:
        import scipy.io  # slow to import

        path = self._path = request.path
        self._omissions = request.findings.omissions
        if _unpacked_size(path) > MAX_BYTES:
            raise InputError(
                f"{path}: a MAT file may hold {MAX_BYTES // 10**6} MB. Split it, or save it as CSV or MDF."
            )
        try:
            with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
                content = scipy.io.loadmat(file, simplify_cells=True)
        except Exception as error:  # scipy has no one exception for a damaged file
            raise InputError(f"{path}: not a readable MAT file ({error!s:.200}). Save it again, with -v7.") from error
        variables = {name: value for name, value in content.items() if not name.startswith("__")}
        # The name of a structure that holds everything says nothing.
        only = next(iter(variables.values())) if len(variables) == 1 else None
        channels = list(_channels(only if isinstance(only, dict) else variables, "", variables.get("tout")))
        self.timed = any(channel.t is not None for channel in channels)
        self._channels = [channel for channel in channels if (channel.t is not None) == self.timed]
        self.columns = [channel.column for channel in self._channels]
        if not self.columns:
            raise InputError(
                f"{path}: it holds no vectors; tables, timeseries and datasets cannot be read. "
                "Save each channel as a vector, or in Simulink choose the format 'Structure with time'."
            )

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        channels = [self._channels[index] for index in wanted]
        times = [self._channels[time or 0].samples if channel.t is None else channel.t for channel in channels]
        for t, channel in zip(times, channels, strict=True):
            if len(t) != len(channel.samples):
                raise InputError(
                    f"{self._path}: {channel.column.name} has {len(channel.samples)} samples for {len(t)} times. "
                    "Save every channel as a structure with its own Time and Value."
                )
        if not self.timed:
            return _pieces(times[0], channels)
        return interleave([checked(_pieces(c.t, [c]), self._path, c.column.name, self._omissions) for c in channels])

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        return float((self._channels[wanted[0]].t if time is None else self._channels[time].samples)[-1])


def _pieces(t: Any, channels: list[_Channel]) -> Iterator[Rows]:
    for start in range(0, len(t), BLOCK_ROWS):
        block = slice(start, min(start + BLOCK_ROWS, len(t)))
        values = np.column_stack([channel.samples[block] for channel in channels]).astype(float)
        yield Rows(t[block].astype(float), values, block.stop / len(t), np.arange(block.start, block.stop) + 1)


def _channels(structure: dict[str, Any], prefix: str, simulation_time: Any) -> Iterator[_Channel]:
    fields, group = _fields(structure), prefix.rstrip(".")
    samples = next((fields[key] for key in ("value", "values", "data") if key in fields), None)
    axes, signals = _structures(fields.get("x")), _structures(fields.get("y"))
    if axes and signals and all("data" in each for each in axes + signals) and "name" in signals[0]:
        yield from _of_control_desk(axes, signals)
    elif (signals := _structures(fields.get("signals"))) and "values" in signals[0]:
        t = fields["time"] if _is_vector(fields.get("time")) else simulation_time
        yield from _of_simulink(t if _is_vector(t) else None, signals, group or _text(fields, "blockname"))
        if len(signals) == 1 and _is_vector(t):  # a map may name a lone signal by its fields
            yield from _each_column(Column(f"{prefix}signals.values"), t, signals[0]["values"])
    elif group and _is_vector(fields.get("time")) and _is_vector(samples):
        yield _Channel(Column(group, _text(fields, "units", "unit")), fields["time"], samples)
    else:
        for name, value in structure.items():
            if _is_vector(value):
                yield _Channel(Column(prefix + name), None, value)
            elif isinstance(value, dict):
                yield from _channels(value, f"{prefix}{name}.", simulation_time)


def _of_control_desk(axes: list[dict[str, Any]], signals: list[dict[str, Any]]) -> Iterator[_Channel]:
    """X has a time for each raster, and each Y names its own by XIndex, from 1."""
    for signal in signals:
        index = signal.get("xindex")
        rasters = [axis for axis in axes if _text(axis, "raster") == _text(signal, "raster") or len(axes) == 1]
        own = [axes[int(index) - 1]] if isinstance(index, int | float) and 1 <= index <= len(axes) else rasters
        if len(own) == 1 and _is_vector(own[0]["data"]):
            name, path = _text(signal, "name").replace('"', ""), _text(signal, "path")
            path, _, name = name.rpartition("/") if not path else (path, "", name)
            # A block's signal is called after its port, and the block has the name that says something.
            if name.lower() in ("value", "out1", "in1", "out", "in") and "/" in path:
                path, _, block = path.rpartition("/")
                name = block if sum(_text(s, "path") == f"{path}/{block}" for s in signals) < 2 else f"{block}/{name}"
            t = own[0]["data"] * {"ms": 1e-3, "us": 1e-6}.get(_text(own[0], "unit"), 1.0)
            yield from _each_column(Column(name, _text(signal, "unit"), path), t, signal["data"])


def _of_simulink(t: Any, signals: list[dict[str, Any]], group: str) -> Iterator[_Channel]:
    for number, signal in enumerate(signals, 1):
        block = _text(signal, "blockname").rpartition("/")[2] or (group if len(signals) == 1 else "")
        label = split_unit(_text(signal, "label", "title").strip("<>") or block or f"signal {number}")
        yield from _each_column(Column(label.name, label.unit or _text(signal, "unit"), group), t, signal.get("values"))


def _each_column(column: Column, t: Any, samples: Any) -> Iterator[_Channel]:
    """A signal of several elements gives NAME_1, NAME_2 and so on."""
    if _is_vector(samples):
        yield _Channel(column, t, samples)
    elif isinstance(samples, np.ndarray) and samples.ndim == 2 and t is not None and len(t) in samples.shape:
        for number, element in enumerate(samples.T if len(samples) == len(t) else samples, 1):
            yield from _each_column(dataclasses.replace(column, name=f"{column.name}_{number}"), t, element)


def _fields(structure: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in structure.items()}


def _structures(value: Any) -> list[dict[str, Any]]:
    return [_fields(each) for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]


def _text(fields: dict[str, Any], *keys: str) -> str:
    return next((fields[key].strip() for key in keys if isinstance(fields.get(key), str) and fields[key].strip()), "")


def _is_vector(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and value.size > 1 and value.dtype.kind in "fiub"


def _unpacked_size(path: Path) -> int:
    """By the sizes that its packed variables begin with."""
    size = total = path.stat().st_size
    with path.open("rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        while total <= MAX_BYTES and (start := file.tell()) + 8 < size:
            kind, length = struct.unpack(f"{order}II", file.read(8))
            if kind != _COMPRESSED:
                return total
            try:
                total += struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(4096), 8))[1] - length
            except (zlib.error, struct.error):
                return total
            file.seek(start + 8 + length)
    return total
