"""From a file of columns, through a signal map, to ticks."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from yawline.dbc.signal_map import SignalMap, named_map
from yawline.dbc.units import INPUTS, REFERENCES
from yawline.numerics.errors import InputError
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.tables.columns import TIME_NAMES, find_column, matching
from yawline.tools.logs.columns.rows import ColumnFile, Rows, checked, interleave
from yawline.tools.logs.log import LATEST, Floats, Log
from yawline.tools.logs.request import Length, Request
from yawline.tools.logs.resample import Resampler, Ticks

OWN_COLUMNS = ("ax", "ay", "roll", "pitch", "mz_demand")  # of a simulated run's signals.csv


@dataclasses.dataclass(frozen=True)
class _Term:
    """One column's share of a signal: value * gain + offset."""

    name: str
    column: int
    gain: float
    offset: float


def column_blocks(file: ColumnFile, request: Request) -> Iterator[Log]:
    """Sensors are left where they are mounted."""
    path = request.path
    own = {name: name for name in (*INPUTS, *REFERENCES) if matching(file.columns, name)}
    mapping = request.signal_map or named_map(own, str(path))
    names = [name for name in (*INPUTS, *REFERENCES) if name in mapping.signals]
    if not set(names) & set(INPUTS):
        columns = ", ".join(column.name for column in file.columns)
        raise InputError(
            f"{mapping.origin}: none of the controller's inputs is named or mapped (the columns are {columns!r:.200}). "
            f"Draft a map with `yawline init map {path} --out map.toml`, and pass it with --map."
        )
    terms = [
        _term(file, request, mapping, name, _column(file, path, mapping, f"signals.{name}", source), first=order == 0)
        for name in names
        for order, source in enumerate(mapping.signals[name].source)
    ]
    if request.signal_map is None and all(matching(file.columns, name) for name in OWN_COLUMNS):
        terms = _leaning(file) + terms
    signed = {name: bit for name in names if (bit := mapping.signals[name].sign_bit)}
    wanted = [term.column for term in terms]
    wanted += [_column(file, path, mapping, f"signals.{name}.sign_bit", bit) for name, bit in signed.items()]
    if mapping.split is not None:
        wanted.append(_column(file, path, mapping, "split", mapping.split))
    pieces, last_time = _rows(file, request, mapping, wanted)
    pieces = _screened(pieces, file, request, mapping, terms, Length(request, mapping.max_gap, last_time))
    resampler = Resampler(request.step, mapping.max_gap, sum(term.name in INPUTS for term in terms))
    for t, held, starts in _resampled(path, pieces, resampler, mapping):
        signs = dict(zip(signed, 1 - 2 * abs(np.sign(held.T[len(terms) :])), strict=False))
        signals: dict[str, Floats] = {}
        for term, column in zip(terms, held.T, strict=False):
            with np.errstate(over="ignore", invalid="ignore"):
                signals[term.name] = (
                    signals.get(term.name, 0.0) + column * signs.get(term.name, 1.0) * term.gain + term.offset
                )
        reference = {name: signals.pop(name) for name in REFERENCES if name in signals}
        yield Log(t, signals, reference, starts)


def _leaning(file: ColumnFile) -> list[_Term]:
    """A run logs its accelerations in the road's plane. A sensor on the leaning body also reads some gravity."""
    (roll, *_), (pitch, *_) = (matching(file.columns, name) for name in ("roll", "pitch"))
    return [_Term("ay", roll, GRAVITY, 0.0), _Term("ax", pitch, -GRAVITY, 0.0)]


def _column(file: ColumnFile, path: Path, mapping: SignalMap, key: str, source: str) -> int:
    """A map's MESSAGE.SIGNAL also finds a column called SIGNAL."""
    short = source.rpartition(".")[2]
    if not matching(file.columns, source) and matching(file.columns, short):
        source = short
    return find_column(file.columns, source, path, f"{mapping.origin}: {key}", choose=f"In a map, set {key} to")


def _term(file: ColumnFile, request: Request, mapping: SignalMap, name: str, index: int, first: bool = True) -> _Term:
    entry, column = mapping.signals[name], file.columns[index]
    unit = mapping.to_si(name, column.unit, request.wheel_radius, f"{request.path}: column {column.name}")
    return _Term(name, index, entry.sign * entry.scale * unit, entry.offset * unit if first else 0.0)


def _rows(file: ColumnFile, request: Request, mapping: SignalMap, wanted: list[int]) -> tuple[Iterator[Rows], float]:
    """The rows with their time in seconds, and the last of those times."""
    if file.timed:
        return file.rows(None, wanted), file.last_time(None, wanted)
    clocks = _clocks(file, request, mapping)

    def timed(clock: _Term, columns: list[int]) -> Iterator[Rows]:
        for rows in file.rows(clock.column, columns):
            # Where each column has its own time, those with fewer samples end in empty cells.
            kept = np.isfinite(rows.t) | np.isfinite(rows.values[:, 0]) if clocks[1:] else slice(None)
            numbers = None if rows.numbers is None else rows.numbers[kept]
            with np.errstate(over="ignore", invalid="ignore"):  # such a time is refused later, with its place
                seconds = rows.t[kept] * clock.gain + clock.offset
            yield Rows(seconds, rows.values[kept], rows.share, numbers)

    last_time = file.last_time(clocks[0].column, wanted) * clocks[0].gain + clocks[0].offset
    if len(clocks) == 1:
        return timed(clocks[0], wanted), last_time
    time_follows = clocks[0].column > 0 and clocks[-1].column == len(file.columns) - 1
    channels = []
    for index in wanted:
        before, after = [c for c in clocks if c.column < index], [c for c in clocks if c.column >= index]
        pieces = timed(after[0] if time_follows or not before else before[-1], [index])
        channels.append(checked(pieces, request.path, file.columns[index].name, request.findings.omissions))
    return interleave(channels), last_time


def _clocks(file: ColumnFile, request: Request, mapping: SignalMap) -> list[_Term]:
    """The time column, or all of them where one stands beside each signal."""
    path = request.path
    if "t" not in mapping.signals:
        source = next((name for name in TIME_NAMES if matching(file.columns, name)), None)
        if source is None:
            raise InputError(f"{path}: no column is called t or time. Name it so, or set signals.t in a map.")
        mapping = named_map({"t": source}, str(path))
    entry = mapping.signals["t"]
    if len(entry.source) > 1 or entry.sign < 0:
        raise InputError(f"{mapping.origin}: signals.t: time is one column that runs forwards. Correct that entry.")
    found = matching(file.columns, entry.source[0])
    if len(found) < 2 or 1 in np.diff(found):
        found = [_column(file, path, mapping, "signals.t", entry.source[0])]
    return [_term(file, request, mapping, "t", index) for index in found]


def _screened(
    pieces: Iterator[Rows], file: ColumnFile, request: Request, mapping: SignalMap, terms: list[_Term], length: Length
) -> Iterator[Rows]:
    """Count the cells that hold no value, and take out those that the map calls invalid."""
    for rows in pieces:
        length.add(rows.t, rows.share)
        for term, column in zip(terms, rows.values.T, strict=False):
            invalid = np.isin(column, mapping.signals[term.name].invalid or [])
            column[invalid] = np.nan
            missing = np.flatnonzero(invalid if rows.numbers is None else ~np.isfinite(column))
            for first in missing[:1]:
                place = f"{rows.t[first]:.10g} s" if rows.numbers is None else f"row {rows.numbers[first]}"
                what = f"value(s) of {file.columns[term.column].name} are missing or invalid"
                request.findings.omissions.add(what, place, missing.size)
        yield rows


def _resampled(path: Path, pieces: Iterator[Rows], resampler: Resampler, mapping: SignalMap) -> Iterator[Ticks]:
    last, run = -math.inf, math.nan
    for number, rows in enumerate(pieces):
        changes = np.empty(0, int)
        if mapping.split is not None:
            labelled = np.flatnonzero(np.isfinite(rows.values[:, -1]))
            labels = np.append(run, rows.values[labelled, -1])
            changes, run = labelled[labels[1:] != labels[:-1]], labels[-1]
        with np.errstate(over="ignore", invalid="ignore"):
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
    for bad in np.flatnonzero(~(abs(rows.t) < LATEST) | (steps < 0))[:1]:
        place = f"{path}" if rows.numbers is None else f"{path}: row {rows.numbers[bad]}"
        if not math.isfinite(rows.t[bad]):
            raise InputError(f"{place}: the time is missing. Fill it in, or remove that row.")
        if abs(rows.t[bad]) >= LATEST:
            raise InputError(f'{place}: {rows.t[bad]:g} s is no time. Correct it, or give its unit as in "t [ms]".')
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
