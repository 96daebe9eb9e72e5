"""MATLAB files: vectors, structures of time and value, and the structures of ControlDesk and Simulink."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from yawline.numerics.errors import InputError
from yawline.numerics.tables.columns import Column, split_unit
from yawline.tools.logs.columns.mat_variables import Matrix, Variables, Vector
from yawline.tools.logs.columns.rows import Rows, checked, interleave
from yawline.tools.logs.log import BLOCK_ROWS
from yawline.tools.logs.request import Request


@dataclasses.dataclass(frozen=True)
class _Channel:
    column: Column
    t: Vector | None  # None where the time is another vector
    samples: Vector


class MatFile:
    def __init__(self, request: Request) -> None:
        path = self._path = request.path
        self._omissions, self._variables = request.findings.omissions, Variables(path)
        variables = self._variables.by_name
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
            if t.length != channel.samples.length:
                raise InputError(
                    f"{self._path}: {channel.column.name} has {channel.samples.length} samples for {t.length} times. "
                    "Save every channel as a structure with its own Time and Value."
                )
        if not self.timed:
            return _pieces(times[0], channels)
        return interleave(
            [
                checked(_pieces(t, [c]), self._path, c.column.name, self._omissions)
                for t, c in zip(times, channels, strict=True)
            ]
        )

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        t = self._channels[wanted[0]].t or self._channels[time or 0].samples
        return float(t.read(t.length - 1, t.length)[0])


def _pieces(t: Vector, channels: list[_Channel]) -> Iterator[Rows]:
    for start in range(0, t.length, BLOCK_ROWS):
        stop = min(start + BLOCK_ROWS, t.length)
        values = np.column_stack([channel.samples.read(start, stop) for channel in channels])
        yield Rows(t.read(start, stop), values, stop / t.length, np.arange(start, stop) + 1)


def _channels(structure: dict[str, Any], prefix: str, simulation_time: Any) -> Iterator[_Channel]:
    fields, group = _fields(structure), prefix.rstrip(".")
    samples = next((fields[key] for key in ("value", "values", "data") if key in fields), None)
    axes, signals = _structures(fields.get("x")), _structures(fields.get("y"))
    if axes and signals and all("data" in each for each in axes + signals) and "name" in signals[0]:
        yield from _of_control_desk(axes, signals)
    elif (signals := _structures(fields.get("signals"))) and "values" in signals[0]:
        t = fields["time"] if isinstance(fields.get("time"), Vector) else simulation_time
        yield from _of_simulink(t if isinstance(t, Vector) else None, signals, group or _text(fields, "blockname"))
        if len(signals) == 1 and isinstance(t, Vector):  # a map may name a lone signal by its fields
            yield from _each_column(Column(f"{prefix}signals.values"), t, signals[0]["values"])
    elif group and isinstance(fields.get("time"), Vector) and isinstance(samples, Vector):
        yield _Channel(Column(group, _text(fields, "units", "unit")), fields["time"], samples)
    else:
        for name, value in structure.items():
            if isinstance(value, Vector):
                yield _Channel(Column(prefix + name), None, value)
            elif isinstance(value, dict):
                yield from _channels(value, f"{prefix}{name}.", simulation_time)


def _of_control_desk(axes: list[dict[str, Any]], signals: list[dict[str, Any]]) -> Iterator[_Channel]:
    """X has a time for each raster, and each Y names its own by XIndex, from 1."""
    for signal in signals:
        index = signal.get("xindex")
        rasters = [axis for axis in axes if _text(axis, "raster") == _text(signal, "raster") or len(axes) == 1]
        own = [axes[int(index) - 1]] if isinstance(index, int | float) and 1 <= index <= len(axes) else rasters
        if len(own) == 1 and isinstance(own[0]["data"], Vector):
            name, path = _text(signal, "name").replace('"', ""), _text(signal, "path")
            path, _, name = name.rpartition("/") if not path else (path, "", name)
            # A block's signal is called after its port, and the block has the name that says something.
            if name.lower() in ("value", "out1", "in1", "out", "in") and "/" in path:
                path, _, block = path.rpartition("/")
                name = block if sum(_text(s, "path") == f"{path}/{block}" for s in signals) < 2 else f"{block}/{name}"
            t = dataclasses.replace(own[0]["data"], gain={"ms": 1e-3, "us": 1e-6}.get(_text(own[0], "unit"), 1.0))
            yield from _each_column(Column(name, _text(signal, "unit"), path), t, signal["data"])


def _of_simulink(t: Any, signals: list[dict[str, Any]], group: str) -> Iterator[_Channel]:
    for number, signal in enumerate(signals, 1):
        block = _text(signal, "blockname").rpartition("/")[2] or (group if len(signals) == 1 else "")
        label = split_unit(_text(signal, "label", "title").strip("<>") or block or f"signal {number}")
        yield from _each_column(Column(label.name, label.unit or _text(signal, "unit"), group), t, signal.get("values"))


def _each_column(column: Column, t: Vector | None, samples: Any) -> Iterator[_Channel]:
    """A signal of several elements gives NAME_1, NAME_2 and so on."""
    if isinstance(samples, Vector):
        yield _Channel(column, t, samples)
    for number, element in enumerate(samples.vectors(t.length) if isinstance(samples, Matrix) and t else (), 1):
        yield _Channel(dataclasses.replace(column, name=f"{column.name}_{number}"), t, element)


def _fields(structure: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in structure.items()}


def _structures(value: Any) -> list[dict[str, Any]]:
    return [_fields(each) for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]


def _text(fields: dict[str, Any], *keys: str) -> str:
    return next((fields[key].strip() for key in keys if isinstance(fields.get(key), str) and fields[key].strip()), "")
