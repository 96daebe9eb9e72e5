"""ASAM MDF 3 and 4, through asammdf."""

import contextlib
import io
import logging
import math
import re
import sys
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from yawline.dbc.catalogue.invalid import means_no_value
from yawline.numerics.errors import InputError, require_extra
from yawline.numerics.tables.columns import Column
from yawline.tools.logs.columns.mdf_links import check_links
from yawline.tools.logs.columns.rows import Rows, checked, interleave
from yawline.tools.logs.log import BLOCK_ROWS, Floats
from yawline.tools.logs.request import Request

_READ_RECORDS = BLOCK_ROWS
_FRAGMENT = 4_000_000  # bytes that asammdf holds of a group at a time
_BUS_EVENT = re.compile(r"(CAN|LIN|FLX|ETH)_\w*(Frame|Error|Header)")


@contextlib.contextmanager
def reading_mdf(place: object) -> Iterator[None]:
    """asammdf has no one exception for a damaged file, and prints and logs what it also raises."""
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
            yield
        failure = ""
    except InputError:
        raise
    except Exception as error:
        failure = f"{place}: not readable as MDF ({error!r:.200}). Export the file again."
    finally:
        sys.unraisablehook = hook
    if failure:
        raise InputError(failure)


class _RereadFile(io.BufferedReader):
    """It keeps its last two reads. asammdf reads a whole block again for each channel, and for each piece in it."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._kept: dict[tuple[int, int | None], bytes] = {}

    def read(self, size: int | None = -1, /) -> bytes:
        start = self.tell()
        if (start, size) in self._kept:
            self.seek(start + len(self._kept[start, size]))
        else:
            self._kept = dict([*self._kept.items()][-1:]) | {(start, size): super().read(size)}
        return self._kept[start, size]


class MdfFile:
    timed = True

    def __init__(self, request: Request) -> None:
        self._path, self._omissions = request.path, request.findings.omissions
        self.mdf = self._open(request.path)
        self._places, self.columns, self.holds_frames = [], [], False
        with reading_mdf(self._path):
            for number, group in enumerate(self.mdf.groups):
                names = [channel.name for channel in group.channels]
                self.holds_frames |= any(name.startswith("CAN_DataFrame") for name in names)
                about = group.channel_group
                label = getattr(about, "acq_name", "") or re.sub(r"<[^>]*>|\s+", " ", about.comment or "").strip()
                for index, name in enumerate(names if not any(map(_BUS_EVENT.match, names)) else ()):
                    if index != self.mdf.masters_db.get(number):
                        self._places.append((number, index))
                        unit = self.mdf.get_channel_unit(None, number, index)
                        # INCA puts the device after a backslash.
                        self.columns.append(Column(name, unit, label[:60] or f"group {number + 1}"))
        short = [column.name.partition("\\")[0] for column in self.columns]
        mapped = request.signal_map.signals.values() if request.signal_map else ()
        if not any("\\" in source for entry in mapped for source in entry.source):
            self.columns = [Column(name, c.unit, c.group) for name, c in zip(short, self.columns, strict=True)]

    def _open(self, path: Path) -> Any:
        asammdf = require_extra("asammdf", "mdf")
        file = _RereadFile(path)
        with reading_mdf(path):
            try:
                check_links(path, file)
                file.seek(0)
                unfinished = any(file.read(64)[60:])
                file.seek(0)
                # By name, asammdf maps the whole file into memory; but only so does it finish one on a copy.
                mdf = asammdf.MDF(path if unfinished else file, process_bus_logging=False)
            except BaseException:
                file.close()
                raise
            weakref.finalize(mdf, file.close)
            mdf.configure(read_fragment_size=_FRAGMENT)
        return mdf

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        with self.mdf:
            names = [self.columns[index].name for index in wanted]
            yield from interleave(
                [
                    checked(self._pieces(i), self._path, name, self._omissions)
                    for i, name in zip(wanted, names, strict=True)
                ]
            )

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        return last_stamp(self._path, self.mdf, self._places[wanted[0]][0])

    def _pieces(self, column: int) -> Iterator[Rows]:
        (number, index), place = self._places[column], f"{self._path}: {self.columns[column].name}"
        for signal, share in signal_pieces(place, self.mdf, number, index, self._omissions):
            if signal.samples.ndim != 1 or signal.samples.dtype.kind not in "fiub":
                raise InputError(f"{place}: its samples are not plain numbers. Map another channel.")
            with reading_mdf(place):
                values = _physical(signal.samples, signal.conversion)
                if signal.invalidation_bits is not None:
                    values[np.asarray(signal.invalidation_bits, bool)] = np.nan
                t = signal.timestamps.astype(float)
            yield Rows(t, values[:, None], share)


def signal_pieces(place: str, mdf: Any, group: int, index: int, omissions: Any) -> Iterator[tuple[Any, float]]:
    """A channel's raw samples, each piece with the share of them that it completes."""
    promised, done = mdf.groups[group].channel_group.cycles_nr, 0
    while done < promised:
        with reading_mdf(place):
            count = min(_READ_RECORDS, promised - done)
            signal = mdf.get(
                None, group, index, raw=True, ignore_invalidation_bits=True, record_offset=done, record_count=count
            )
        done += len(signal)
        if len(signal):
            yield signal, done / promised
        if len(signal) < count:
            omissions.add(
                f"record(s) of {signal.name} that the file promises are not in it",
                f"record {done + 1}",
                promised - done,
            )
            return


def last_stamp(path: Path, mdf: Any, group: int) -> float:
    count = mdf.groups[group].channel_group.cycles_nr
    with reading_mdf(path):
        stamps = mdf.get_master(group, record_offset=count - 1, record_count=1) if count else []
    return float(stamps[-1]) if len(stamps) else math.nan


def _physical(raw: Any, conversion: Any) -> Floats:
    """A value with a name is a number like any other, unless the name says that it is none."""
    if conversion is None:
        return np.array(raw, float)
    converted = conversion.convert(raw)
    values = np.array(converted, float) if converted.dtype.kind in "fiub" else np.full(len(raw), np.nan)
    named = np.isnan(values) & np.isfinite(raw)
    if named.any() and (blocks := conversion.referenced_blocks):
        codes, places = np.unique(raw[named], return_inverse=True)
        texts = conversion.convert(codes, as_object=True)
        scaling = blocks.get("default_addr")
        unscaled = not any(hasattr(block, "convert") for block in blocks.values())
        numbers = np.array(scaling.convert(codes) if hasattr(scaling, "convert") else codes, float)
        for at, text in enumerate(texts):
            if not isinstance(text, bytes):
                numbers[at] = text
            elif means_no_value(text.decode("latin-1"), numbers[at] == 0) or not (
                unscaled or hasattr(scaling, "convert")
            ):
                numbers[at] = np.nan
        values[named] = numbers[places]
    return values
