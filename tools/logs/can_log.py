"""CAN logs in any of python-can's formats, decoded by the controller's own codec."""

import contextlib
import gzip
import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, cast

import can
import numpy as np
import numpy.typing as npt
from can.io.generic import TextIOMessageReader
from can.io.player import MESSAGE_READERS

from yawline.dbc.codec import BusTable, Port, is_fresh, receive
from yawline.dbc.frames import Frame, Mailbox
from yawline.dbc.link import pack_frame
from yawline.dbc.routes import Dbc, Route, find_routes
from yawline.dbc.signal_map import MAX_GAP, SignalMap
from yawline.dbc.signals import Signal
from yawline.dbc.table import table_of
from yawline.dbc.units import INPUTS, REFERENCES, SIGNAL_NAMES
from yawline.numerics.errors import InputError, require_extra
from yawline.numerics.kernel import kernel
from yawline.numerics.record import dtype_of
from yawline.numerics.text import encoding_of
from yawline.tools.logs.log import BLOCK_ROWS, Findings, Floats, Log
from yawline.tools.logs.resample import Resampler, Ticks

# Loggers stamp frames in batches, and channels interleave, so a slightly early stamp is not time running backwards.
MAX_DISORDER = 0.1  # s
COUNTS = ("received", "length_errors", "crc_errors", "counter_errors", "lost", "non_finite")


def format_of(path: Path) -> str:
    """The file's suffix, under a .gz if it has one."""
    return (Path(path.stem) if path.suffix.lower() == ".gz" else path).suffix.lower()


def read_frames(path: Path) -> Iterator[tuple[int, can.Message]]:
    """The data frames, each with its number among all the log's frames."""
    if format_of(path) == ".mf4":
        require_extra("asammdf", "mdf")
    number = 0
    try:
        with contextlib.ExitStack() as stack:
            for number, message in enumerate(_open(path, stack), 1):
                if not (message.is_error_frame or message.is_remote_frame):
                    yield number, message
    except Exception as error:  # the readers raise whatever a damaged file makes them run into
        raise InputError(
            f"{path}: frame {number + 1} cannot be read as python-can's {format_of(path)} format ({error!r:.100}). "
            "Cut the log there, or check that its suffix names its format."
        ) from error


def _open(path: Path, stack: contextlib.ExitStack) -> Iterable[can.Message]:
    reader: Any = MESSAGE_READERS[format_of(path)]
    if format_of(path) == ".db":
        return stack.enter_context(can.SqliteReader(path))
    file: Any = stack.enter_context(gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb"))  # noqa: SIM115
    if issubclass(reader, TextIOMessageReader):
        encoding = encoding_of(file.read(65536))
        file.seek(0)
        file = io.TextIOWrapper(file, encoding, errors="replace")
    return cast("Iterable[can.Message]", stack.enter_context(reader(file)))


def can_blocks(
    path: Path, step: float, dbc: Dbc, signal_map: SignalMap | None, wheel_radius: float | None, findings: Findings
) -> Iterator[Log]:
    """Sensors are left where they are mounted."""
    mapping = signal_map and signal_map.model_copy(deep=True)
    for entry in mapping.signals.values() if mapping else ():
        entry.position = None
    # The codec has no places for references, so they get a table of their own.
    groups = [{name: SIGNAL_NAMES[name] for name in INPUTS}]
    if mapping and mapping.signals.keys() & set(REFERENCES):
        groups.append(dict(zip(REFERENCES, groups[0].values(), strict=False)))
    decoders = [_Decoder(find_routes(step, dbc, mapping, wheel_radius, names=names), names, step) for names in groups]
    names = [name for decoder in decoders for name in decoder.names]
    holds = [decoder.table.timeout[signal] for decoder in decoders for signal in decoder.signals]
    inputs = len(decoders[0].names)
    resampler = Resampler(step, max(mapping.max_gap if mapping else MAX_GAP, *holds[:inputs]), inputs, holds)

    def ticks() -> Iterator[Ticks]:
        routes = [route for decoder in decoders for route in decoder.routes]
        for t, frames in _batches(path, routes, mapping.channels if mapping else []):
            yield from resampler.feed(t, np.hstack([decoder.decode(t, frames) for decoder in decoders]))
        yield from resampler.finish()

    for t, held, starts in ticks():
        columns = list(zip(names, held.T, strict=True))
        yield Log(t, dict(columns[:inputs]), dict(columns[inputs:]), starts)
    decoders[0].report(path, findings)


class _Decoder:
    def __init__(self, routes: list[Route], names: dict[str, Signal], step: float) -> None:
        self.routes = routes
        self.table, self._port, self._inbox = table_of("controller", routes, step), Port(), Mailbox()
        self.names = [name for name, signal in names.items() if self.table.receives[signal]]
        self.signals = np.array([names[name] for name in self.names], np.int64)
        self._last: float | None = None

    def decode(self, t: Floats, frames: npt.NDArray[Any]) -> Floats:
        values = np.empty((len(t), len(self.signals)))
        steps = np.diff(t, prepend=t[0] if self._last is None else self._last)
        _decode_frames(self.table, self._port, self._inbox, steps, frames, self.signals, values)
        self._last = t[-1]
        return values

    def report(self, path: Path, findings: Findings) -> None:
        counts = {name: int(getattr(self._port, name)) for name in COUNTS}
        findings.counts |= counts
        faults = ", ".join(f"{n} {name.replace('_', ' ')}" for name, n in counts.items() if n and name != "received")
        streams = zip(self.routes, self._port.streams, strict=False)
        silent = ", ".join(route.message.name for route, stream in streams if not stream.frames)
        if not counts["received"]:
            raise InputError(
                f"{path}: no good frame of {silent} is in it{faults and f' ({faults})'}. "
                "Give the car's DBC and signal map with --dbc and --map, and check the map's checksums."
            )
        findings.notes += [f"The frames had faults: {faults}."] * bool(faults)
        findings.notes += [f"No good frame of {silent} is in the log."] * bool(silent)


@kernel
def _decode_frames(
    table: BusTable, port: Port, inbox: Mailbox, steps: Floats, frames: Any, signals: Any, values: Floats
) -> None:
    """A row for each frame, with the values that it renewed and NaN for the others."""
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


def _batches(path: Path, routes: list[Route], channels: list[str | int]) -> Iterator[tuple[Floats, npt.NDArray[Any]]]:
    """The frames of these routes, as times and an array of `Frame`."""
    buses = {(route.message.frame_id, route.message.is_extended_frame): route.bus for route in routes}
    numbers = {str(channel): bus for bus, channel in enumerate(channels)}
    if not channels and len(buses) < len({(r.bus, r.message.frame_id, r.message.is_extended_frame) for r in routes}):
        raise InputError(f"{path}: an identifier is used on several buses. List the log's channels in the map.")
    heard_on: dict[tuple[int, bool], object] = {}
    times: list[float] = []
    frames = bytearray()
    last = -math.inf
    for number, message in read_frames(path):
        key = message.arbitration_id, message.is_extended_id
        bus = numbers.get(str(message.channel)) if channels else buses.get(key)
        if bus is None or key not in buses:
            continue
        if not channels and heard_on.setdefault(key, message.channel) != message.channel:
            raise InputError(
                f"{path}: frame {number}: identifier {key[0]:#x} is on the channels {heard_on[key]} and "
                f'{message.channel}. Choose one in a map: channels = ["{message.channel}"].'
            )
        if not last - MAX_DISORDER <= message.timestamp < math.inf:
            raise InputError(
                f"{path}: frame {number}: time runs backwards, from {last:.6f} to {message.timestamp:.6f} s. "
                "Cut the log there."
            )
        last = max(last, message.timestamp)
        times.append(last)
        frames += pack_frame(message, bus)
        if len(times) == BLOCK_ROWS:
            yield np.array(times), np.frombuffer(frames, dtype_of(Frame))
            times, frames = [], bytearray()
    if times:
        yield np.array(times), np.frombuffer(frames, dtype_of(Frame))
