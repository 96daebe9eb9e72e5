"""From a log of frames, through the controller's own codec, to ticks."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from yawline.dbc.codec import BusTable, Port, is_fresh, receive
from yawline.dbc.database import flaw_notes
from yawline.dbc.frames import Mailbox
from yawline.dbc.routes import Route, database_paths, find_routes
from yawline.dbc.signal_map import MAX_GAP
from yawline.dbc.signals import Signal
from yawline.dbc.table import table_of
from yawline.dbc.units import INPUTS, REFERENCES, SIGNAL_NAMES
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import kernel
from yawline.tools.logs.frames.frame_file import FrameFile
from yawline.tools.logs.frames.selection import Selection
from yawline.tools.logs.log import Floats, Log
from yawline.tools.logs.request import Length, Request
from yawline.tools.logs.resample import Resampler, Ticks

# The port's counts, in the order in which `_decode_frames` writes them.
FAULTS = {
    "length_errors": "frame(s) are too short",
    "crc_errors": "frame(s) have checksum errors",
    "counter_errors": "frame(s) are repeated or out of order by their counters",
    "lost": "frame(s) are missing by the counters",
    "non_finite": "value(s) are not finite",
    "invalid": "value(s) are named as invalid and were not taken",
    "other_senders": "frame(s) come from a second sender (source_address in a map chooses)",
    "ignored": "frame(s) are on multiplexed pages that are not mapped",
}


def can_blocks(file: FrameFile, request: Request) -> Iterator[Log]:
    """Sensors are left where they are mounted."""
    step, findings = request.step, request.findings
    mapping = request.signal_map and request.signal_map.model_copy(deep=True)
    for entry in mapping.signals.values() if mapping else ():
        entry.position = None
    # The codec has no places for references, so they get a table of their own.
    groups = [{name: SIGNAL_NAMES[name] for name in INPUTS}]
    if mapping and mapping.signals.keys() & set(REFERENCES):
        groups.append(dict(zip(REFERENCES, groups[0].values(), strict=False)))
    decoders: list[_Decoder] = []
    for group in groups:
        routes = find_routes(step, request.dbc, mapping, request.wheel_radius, names=group)
        decoders.append(_Decoder(file, routes, group, step, " for the references" * len(decoders)))
    findings.notes += [note for path in database_paths(request.dbc, mapping) for note in flaw_notes(path)]
    names = [name for decoder in decoders for name in decoder.names]
    holds = [decoder.table.timeout[signal] for decoder in decoders for signal in decoder.signals]
    inputs = len(decoders[0].names)
    max_gap = max(mapping.max_gap if mapping else MAX_GAP, *holds[:inputs])
    resampler, length = Resampler(step, max_gap, inputs, holds), Length(request, max_gap, file.last_time())
    selection = Selection(file, [route for decoder in decoders for route in decoder.routes], request)

    def ticks() -> Iterator[Ticks]:
        for t, frames, places, share in selection.batches():
            length.add(t, share)
            yield from resampler.feed(t, np.hstack([decoder.decode(t, frames, places) for decoder in decoders]))
        yield from resampler.finish()

    for t, held, starts in ticks():
        columns = list(zip(names, held.T, strict=True))
        yield Log(t, dict(columns[:inputs]), dict(columns[inputs:]), starts)
    findings.counts |= decoders[0].counts()
    findings.notes += selection.notes()
    silent = ", ".join(name for decoder in decoders for name in decoder.silent())
    if not findings.counts["received"]:
        found = "".join(f"{note} " for note in (*findings.notes, *findings.omissions.sentences()))
        raise InputError(
            f"{request.path}: no good frame of {silent} is in it. {found}{selection.hint()}"
            "Give the car's DBC and signal map with --dbc and --map, and check the map's channels and checksums."
        )
    findings.notes += [f"No good frame of {silent} is in the log. {selection.hint()}".strip()] * bool(silent)


class _Decoder:
    def __init__(self, file: FrameFile, routes: list[Route], names: dict[str, Signal], step: float, whose: str) -> None:
        self.routes, self._file, self._whose = routes, file, whose
        self.table, self._port, self._inbox = table_of("controller", routes, step), Port(), Mailbox()
        self.names = [name for name, signal in names.items() if self.table.receives[signal]]
        self.signals = np.array([names[name] for name in self.names], np.int64)
        self._last: float | None = None

    def decode(self, t: Floats, frames: npt.NDArray[Any], places: list[int]) -> Floats:
        values, counts = np.empty((len(t), len(self.signals))), np.empty((len(t), len(FAULTS)), np.int64)
        steps = np.diff(t, prepend=t[0] if self._last is None else self._last)
        before = [[getattr(self._port, name) for name in FAULTS]]
        _decode_frames(self.table, self._port, self._inbox, steps, frames, self.signals, values, counts)
        self._last = t[-1]
        faults = np.diff(counts, axis=0, prepend=before)
        # The other table's frames are ignored too, and are no loss.
        faults[:, -1] *= np.isin(frames["can_id"], [route.can_id for route in self.routes])
        for what, column in zip(FAULTS.values(), faults.T, strict=True):
            self._file.omit(what + self._whose, places[int(np.argmax(column > 0))], int(column.sum()))
        return values

    def counts(self) -> dict[str, int]:
        return {name: int(getattr(self._port, name)) for name in ("received", *FAULTS) if name != "ignored"}

    def silent(self) -> list[str]:
        streams = zip(self.routes, self._port.streams, strict=False)
        return [route.message.name for route, stream in streams if not stream.frames]


@kernel
def _decode_frames(
    table: BusTable, port: Port, inbox: Mailbox, steps: Floats, frames: Any, signals: Any, values: Floats, counts: Any
) -> None:
    """A row for each frame, with the values that it renewed and NaN for the others, and with the counts so far."""
    for row in range(len(steps)):
        for column in range(len(signals)):
            values[row, column] = port.age[signals[column]] + steps[row]
        inbox.frames[0] = frames[row]
        inbox.count = 1
        receive(table, port, inbox, steps[row])
        for column in range(len(signals)):
            signal = signals[column]
            renewed = port.age[signal] == 0.0 or port.age[signal] < values[row, column]
            values[row, column] = port.value[signal] if renewed and is_fresh(table, port, signal) else math.nan
        of_frames = port.length_errors, port.crc_errors, port.counter_errors, port.lost
        for column, count in enumerate(of_frames + (port.non_finite, port.invalid, port.other_senders, port.ignored)):  # noqa: RUF005
            counts[row, column] = count
