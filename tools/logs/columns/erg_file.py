"""CarMaker's ERG: records of one size after 16 bytes, described by the .info file beside it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from yawline.numerics.errors import InputError
from yawline.numerics.tables.columns import Column
from yawline.numerics.text import read_text
from yawline.tools.logs.columns.rows import Rows
from yawline.tools.logs.log import BLOCK_ROWS
from yawline.tools.logs.request import Request

_HEADER = 16
_TYPES = {"Double": "f8", "Float": "f4", "LongLong": "i8", "Long": "i4", "Int": "i4", "Short": "i2", "Char": "i1"}
_TYPES |= {f"U{name}": code.replace("i", "u") for name, code in _TYPES.items() if "i" in code}
_TYPES |= {f"{size} Bytes": f"V{size}" for size in range(1, 9)}


class ErgFile:
    timed = False

    def __init__(self, request: Request) -> None:
        path = self._path = request.path
        info = Path(f"{path}.info")
        if not info.is_file():
            raise InputError(f"{path}: CarMaker's ERG needs {info.name} beside it. Copy that too.")
        keys = {key: text.strip() for key, text in re.findall(r"(?m)^(\S+) *=(.*)", read_text(info, 16_000_000))}
        order, self.columns = ">" if keys.get("File.ByteOrder") == "BigEndian" else "<", []
        formats: list[str] = []
        while (name := keys.get(f"File.At.{len(formats) + 1}.Name")) is not None:
            formats.append(order + _TYPES.get(keys.get(f"File.At.{len(formats) + 1}.Type", ""), "V0"))
            self.columns.append(Column(name, keys.get(f"Quantity.{name}.Unit", "")))
        self._record = np.dtype([(str(index), code) for index, code in enumerate(formats)])
        with path.open("rb") as file:
            stated = int.from_bytes(file.read(_HEADER)[10:12], "big" if order == ">" else "little")
        if not stated or stated != self._record.itemsize or f"{order}V0" in formats:
            raise InputError(f"{info}: it does not describe {path.name}'s records of {stated} bytes. Copy both again.")
        self._count, rest = divmod(max(path.stat().st_size - _HEADER, 0), stated)
        request.findings.omissions.add("record at the file's end is cut short", f"row {self._count + 1}", bool(rest))

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        count = min(BLOCK_ROWS, max(8_000_000 // self._record.itemsize, 1))
        for start in range(0, self._count, count):
            t, *values = self._read(start, min(count, self._count - start), [time or 0, *wanted])
            numbers = np.arange(start, start + len(t)) + 1
            yield Rows(t, np.column_stack(values), numbers[-1] / self._count, numbers)

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        return float(self._read(self._count - 1, 1, [time or 0])[0][0]) if self._count else np.nan

    def _read(self, start: int, count: int, columns: list[int]) -> list[Any]:
        for index in (index for index in columns if self._record[index].kind == "V"):
            raise InputError(f"{self._path}: {self.columns[index].name} holds no numbers. Map another quantity.")
        records = np.fromfile(self._path, self._record, count, offset=_HEADER + start * self._record.itemsize)
        with np.errstate(invalid="ignore"):
            return [records[str(index)].astype(float) for index in columns]
