"""ASAM MDF files, through asammdf."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from yawline.numerics.errors import InputError, require_extra
from yawline.tools.logs.columns import Column, Rows, check_order, interleave
from yawline.tools.logs.log import BLOCK_ROWS, Floats

_READ_RECORDS = 8 * BLOCK_ROWS


class MdfFile:
    timed = True

    def __init__(self, path: Path) -> None:
        asammdf = require_extra("asammdf", "mdf")
        logging.getLogger("asammdf").setLevel(logging.CRITICAL)  # it logs what it also raises
        self._path = path
        try:
            self._mdf: Any = asammdf.MDF(path)
        except Exception as error:  # asammdf has no one exception for a damaged file
            raise InputError(f"{path}: not a readable MDF file ({error!s:.200}). Export it again.") from error
        self._places = [
            (number, index)
            for number, group in enumerate(self._mdf.groups)
            for index in range(len(group.channels))
            if index != self._mdf.masters_db.get(number)
        ]
        self.columns = [
            Column(self._mdf.groups[number].channels[index].name, self._mdf.get_channel_unit(None, number, index))
            for number, index in self._places
        ]

    @property
    def holds_frames(self) -> bool:
        return any(column.name.startswith("CAN_DataFrame") for column in self.columns)

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        with self._mdf:
            yield from interleave([self._pieces(index) for index in wanted])

    def _pieces(self, column: int) -> Iterator[tuple[Floats, Floats]]:
        number, index = self._places[column]
        place, last = f"{self._path}: {self.columns[column].name}", -np.inf
        for offset in range(0, self._mdf.groups[number].channel_group.cycles_nr, _READ_RECORDS):
            try:
                signal = self._mdf.get(None, number, index, record_offset=offset, record_count=_READ_RECORDS)
            except Exception as error:
                raise InputError(f"{place}: cannot be read ({error!s:.200}). Export the file again.") from error
            if signal.samples.ndim != 1 or signal.samples.dtype.kind not in "fiub":
                raise InputError(f"{place}: its samples are not plain numbers. Map another channel.")
            if len(signal):
                check_order(signal.timestamps, last, place, offset + 1)
                last = signal.timestamps[-1]
                yield signal.timestamps.astype(float), signal.samples.astype(float)
