"""Frames that a library reads for us: MDF's bus logging, and python-can's SQLite."""

import contextlib
import heapq
import itertools
import math
import sqlite3
from collections.abc import Iterator
from typing import Any

import numpy as np
from can.util import CAN_FD_DLC

from yawline.numerics.errors import InputError
from yawline.tools.logs.columns.mdf_file import last_stamp, reading_mdf, signal_pieces
from yawline.tools.logs.frames.frame_file import ERROR_FRAME, OTHER_EVENT, REMOTE_FRAME, Batch, FrameFile, Heard
from yawline.tools.logs.log import BLOCK_ROWS
from yawline.tools.logs.request import Request

_DATA = "CAN_DataFrame"
_NO_DATA = {"CAN_ErrorFrame": ERROR_FRAME, "CAN_RemoteFrame": REMOTE_FRAME, "LIN_Frame": OTHER_EVENT}


class MdfFrames(FrameFile):
    def __init__(self, request: Request, mdf: Any) -> None:
        super().__init__(request)
        self._mdf, self._groups, self._count = mdf, [], 0
        with reading_mdf(self._path):
            self._start = float(mdf.header.start_time.timestamp())
        for number, group in enumerate(mdf.groups):
            names, count = [channel.name for channel in group.channels], group.channel_group.cycles_nr
            if _DATA in names:
                self._groups.append((number, names.index(_DATA)))
                self._count += count
            for name in _NO_DATA.keys() & names:
                self._findings.omissions.add(_NO_DATA[name], f"the start of group {number + 1}", count)

    def last_time(self) -> float:
        stamps = (last_stamp(self._path, self._mdf, group) for group, _ in self._groups)
        return self._start + max(filter(math.isfinite, stamps), default=math.nan)

    def batches(self) -> Iterator[Batch]:
        with self._mdf:
            merged = heapq.merge(*itertools.starmap(self._of_group, self._groups), key=lambda heard: heard[0])
            numbered = enumerate(merged, 1)
            while frames := list(itertools.islice(numbered, BLOCK_ROWS)):
                yield frames, frames[-1][0] / self._count

    def _of_group(self, group: int, index: int) -> Iterator[Heard]:
        for signal, _ in signal_pieces(str(self._path), self._mdf, group, index, self._findings.omissions):
            with reading_mdf(self._path):
                fields = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names}
                can_id = fields["ID"].astype(np.int64)
                extended = fields["IDE"] != 0 if "IDE" in fields else can_id > 0x7FF
                lengths = fields["DataLength"] if "DataLength" in fields else np.take(CAN_FD_DLC, fields["DLC"])
                rows = zip(fields["DataBytes"], lengths.tolist(), strict=True)
                data = [row.tobytes()[:length] for row, length in rows]
                channels = fields["BusChannel"].tolist() if "BusChannel" in fields else [None] * len(data)
                times = (signal.timestamps + self._start).tolist()
                frames = list(
                    zip(times, channels, (can_id & 0x1FFFFFFF).tolist(), extended.tolist(), data, strict=True)
                )
            yield from frames


class SqliteFile(FrameFile):
    def batches(self) -> Iterator[Batch]:
        address = f"{self._path.resolve().as_uri()}?mode=ro"
        try:
            with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
                count = database.execute("SELECT max(rowid) FROM messages").fetchone()[0]
                table = database.execute(
                    "SELECT rowid, ts, arbitration_id, extended, remote, error, data FROM messages"
                )
                while rows := table.fetchmany(BLOCK_ROWS):
                    frames: list[tuple[int, Heard]] = []
                    for number, time, can_id, extended, remote, error, data in rows:
                        if remote or error:
                            self.omit(ERROR_FRAME if error else REMOTE_FRAME, number)
                        else:
                            payload = bytes(memoryview(data))
                            frames.append((number, (float(time), None, can_id & 0x1FFFFFFF, bool(extended), payload)))
                    yield frames, min(max(rows[-1][0], 1) / max(count, 1), 1.0)
        except (sqlite3.Error, TypeError, ValueError) as error:
            raise InputError(
                f"{self._path}: not a readable SQLite log of python-can's ({error!s:.100}). "
                "If it is a ROS 2 bag, export its topics as CSV, for example with PlotJuggler."
            ) from error
