"""From a file of columns, through a signal map, to ticks."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from yawline.dbc.signal_map import SignalMap, named_map
from yawline.dbc.units import INPUTS, REFERENCES
from yawline.numerics.errors import InputError
from yawline.tools.logs.columns import ColumnFile, Rows, find_column, matching
from yawline.tools.logs.log import Floats, Log
from yawline.tools.logs.resample import Resampler, Ticks

TIME_NAMES = ("t", "time", "timestamp", "timestamps")


def column_blocks(
    path: Path, file: ColumnFile, step: float, signal_map: SignalMap | None, wheel_radius: float | None
) -> Iterator[Log]:
    """Sensors are left where they are mounted."""
    own = {name: name for name in (*INPUTS, *REFERENCES) if matching(file.columns, name)}
    mapping = signal_map or named_map(own, str(path))
    names = [name for name in (*INPUTS, *REFERENCES) if name in mapping.signals]
    if not set(names) & set(INPUTS):
        columns = ", ".join(column.name for column in file.columns)
        raise InputError(
            f"{mapping.origin}: none of the controller's inputs is named or mapped (the columns are {columns:.200}). "
            f"Draft a map with `yawline init map {path} --out map.toml`, and pass it with --map."
        )
    terms = []  # (signal, column, gain, offset)
    for name in names:
        entry = mapping.signals[name]
        for order, source in enumerate(entry.source):
            index, unit = _locate(path, file, mapping, name, source, wheel_radius)
            terms.append((name, index, entry.sign * entry.scale * unit, entry.offset * unit if order == 0 else 0.0))
    wanted = [index for _, index, _, _ in terms]
    if mapping.split is not None:
        wanted.append(find_column(file.columns, mapping.split, path, f"{mapping.origin}: split"))
    time, seconds, shift = _time(path, file, mapping)
    pieces = (Rows(rows.t * seconds + shift, rows.values, rows.numbers) for rows in file.rows(time, wanted))
    resampler = Resampler(step, mapping.max_gap, sum(name in INPUTS for name, *_ in terms))
    for t, held, starts in _resampled(path, pieces, resampler, mapping):
        signals: dict[str, Floats] = {}
        for (name, _, gain, offset), column in zip(terms, held.T, strict=False):
            signals[name] = signals.get(name, 0.0) + column * gain + offset
        reference = {name: signals.pop(name) for name in REFERENCES if name in signals}
        yield Log(t, signals, reference, starts)


def _locate(
    path: Path, file: ColumnFile, mapping: SignalMap, name: str, source: str, wheel_radius: float | None
) -> tuple[int, float]:
    """A source's column, and the SI value of its unit. A map's MESSAGE.SIGNAL also finds a column called SIGNAL."""
    short = source.rpartition(".")[2]
    if not matching(file.columns, source) and matching(file.columns, short):
        source = short
    index = find_column(file.columns, source, path, f"{mapping.origin}: signals.{name}")
    column = file.columns[index]
    return index, mapping.to_si(name, column.unit, wheel_radius, f"{path}: column {column.name}")


def _time(path: Path, file: ColumnFile, mapping: SignalMap) -> tuple[int | None, float, float]:
    """The time column, with its gain and offset to seconds."""
    if file.timed:
        return None, 1.0, 0.0
    if "t" not in mapping.signals:
        source = next((name for name in TIME_NAMES if matching(file.columns, name)), None)
        if source is None:
            raise InputError(f"{path}: no column is called t or time. Name it so, or set signals.t in a map.")
        mapping = named_map({"t": source}, str(path))
    entry = mapping.signals["t"]
    if len(entry.source) > 1 or entry.sign < 0:
        raise InputError(f"{mapping.origin}: signals.t: time is one column that runs forwards. Correct that entry.")
    index, unit = _locate(path, file, mapping, "t", entry.source[0], None)
    return index, entry.scale * unit, entry.offset * unit


def _resampled(path: Path, pieces: Iterator[Rows], resampler: Resampler, mapping: SignalMap) -> Iterator[Ticks]:
    last, run = -math.inf, math.nan
    for number, rows in enumerate(pieces):
        changes = np.empty(0, int)
        if mapping.split is not None:
            labelled = np.flatnonzero(np.isfinite(rows.values[:, -1]))
            labels = np.append(run, rows.values[labelled, -1])
            changes, run = labelled[labels[1:] != labels[:-1]], labels[-1]
        steps = np.diff(rows.t, prepend=last)
        steps[changes] = math.inf
        _check_time(path, rows, steps, last)
        if number == 0:
            _check_rate(path, steps, mapping.max_gap)
        last = rows.t[-1]
        for start, end in itertools.pairwise(sorted({0, *changes, rows.t.size})):
            if start in changes:
                yield from resampler.finish()
            yield from resampler.feed(rows.t[start:end], rows.values[start:end])
    yield from resampler.finish()


def _check_time(path: Path, rows: Rows, steps: Floats, last: float) -> None:
    for bad in np.flatnonzero(~np.isfinite(rows.t) | (steps < 0))[:1]:
        place = f"{path}" if rows.numbers is None else f"{path}: row {rows.numbers[bad]}"
        if not math.isfinite(rows.t[bad]):
            raise InputError(f"{place}: the time is missing. Fill it in, or remove that row.")
        raise InputError(
            f"{place}: time runs backwards, from {rows.t[bad - 1] if bad else last:.12g} to {rows.t[bad]:.12g} s. "
            "Correct it, or cut the log there. If a column numbers the runs, name it as `split` in a map."
        )


def _check_rate(path: Path, steps: Floats, max_gap: float) -> None:
    forwards = steps[np.isfinite(steps) & (steps > 0)]
    if not forwards.size:
        raise InputError(f"{path}: time does not advance. Check the time column, and that it is the whole log.")
    if (usual := np.median(forwards)) > 1.001 * max_gap:
        raise InputError(
            f"{path}: rows are {usual:g} s apart, and more than {max_gap:g} s is a gap. If time is not in seconds, "
            'give its unit, in the header as "t [ms]" or as signals.t.unit in a map. Otherwise set max_gap there.'
        )
