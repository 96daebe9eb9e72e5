"""What all logs of frames have in common."""

import abc
import math
from collections.abc import Iterator

from yawline.tools.logs.request import Request

Channel = str | int | None  # as the file shows it
Heard = tuple[float, Channel, int, bool, bytes]  # time, channel, identifier, whether that has 29 bits, payload
Batch = tuple[list[tuple[int, Heard]], float]  # data frames, each with its place; the share of the file up to there

ERROR_FRAME = "error frame(s) carry no data"
REMOTE_FRAME = "remote frame(s) carry no data"
OTHER_EVENT = "event(s) are no CAN frames"


class FrameFile(abc.ABC):
    word = "frame"  # what a place is counted in
    first_channel = 0  # the number that it shows for python-can's channel 0

    def __init__(self, request: Request) -> None:
        self._path, self._findings = request.path, request.findings

    @abc.abstractmethod
    def batches(self) -> Iterator[Batch]: ...

    def last_time(self) -> float:
        """NaN if it cannot be had quickly."""
        return math.nan

    def omit(self, what: str, place: int, count: int = 1) -> None:
        self._findings.omissions.add(what, f"{self.word} {place}", count)
