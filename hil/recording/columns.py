"""The columns of signals.csv: the plant's log, the controller's, and that of the link between them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import numpy.typing as npt

from yawline.controller.log import ControllerLog
from yawline.dbc.signals import Signal
from yawline.hil.bus.link_watch import LinkLog
from yawline.numerics.record import dtype_of
from yawline.numerics.record_fields import fields_of
from yawline.plant.chassis.dynamics import TIPPED_ANGLE
from yawline.plant.log import PlantLog

Samples = npt.NDArray[np.float64]
Signals = npt.NDArray[Any]  # one row a controller period

DECLARED = {column.name: column for log in (PlantLog, ControllerLog, LinkLog) for column in fields_of(log)}
ALL_COLUMNS = tuple(DECLARED)
# What an ECU shows of its log in its frames.
ON_THE_BUS = {f.name: Signal[f.name.upper()] for f in fields_of(ControllerLog) if f.name.upper() in Signal.__members__}


class Columns(Protocol):
    """Signals as a judge reads them, a column at a time. So a long run's need not all be in memory."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, name: str, /) -> npt.NDArray[Any]: ...


def columns_of(signals: Columns) -> tuple[str, ...]:
    return signals.dtype.names or ()


def joined(pieces: Sequence[Signals]) -> Signals:
    # numpy would copy wide records field by field.
    return np.frombuffer(bytearray().join(rows.tobytes() for rows in pieces), pieces[0].dtype)


def is_request(column: str) -> bool:
    return "_request_" in column or column.startswith("brake_limit") or column == "drive_cut"


def tipped(signals: Columns) -> npt.NDArray[np.bool_]:
    if "roll" not in columns_of(signals):
        return np.zeros(len(signals), bool)
    return np.asarray(np.maximum(np.abs(signals["roll"]), np.abs(signals["pitch"])) >= TIPPED_ANGLE)


def until_tipped(chunks: Iterable[Signals]) -> Iterator[Signals]:
    """A run ends with the row in which its car has tipped over."""
    for rows in chunks:
        if (over := tipped(rows)).any():
            yield rows[: over.argmax() + 1]
            return
        yield rows


def side_by_side(*parts: np.dtype[Any]) -> np.dtype[Any]:
    """The row that is the bytes of these records, one after the other."""
    starts = np.cumsum([0, *(part.itemsize for part in parts)]).tolist()
    columns = [
        (name, kind, start + offset)
        for part, start in zip(parts, starts, strict=False)
        for name, (kind, offset, *_) in (part.fields or {}).items()
    ]
    names, formats, offsets = zip(*columns, strict=True)
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": starts[-1]})


ROW = side_by_side(dtype_of(PlantLog), dtype_of(ControllerLog), dtype_of(LinkLog))
PLANT_ROW = side_by_side(dtype_of(PlantLog), dtype_of(LinkLog))  # as the plant's process records it
