"""Logs with a frame a line: candump's, Vector's ASC and PEAK's TRC.

python-can's readers pass over a line that they do not understand without a word, so these are our own.
"""

import abc
import contextlib
import itertools
import math
import re
from collections.abc import Iterator

from can.util import CAN_FD_DLC

from yawline.numerics.tables.cells import clock_seconds
from yawline.numerics.text_pieces import first_lines, last_lines, text_pieces
from yawline.tools.logs.frames.frame_file import ERROR_FRAME, OTHER_EVENT, REMOTE_FRAME, Batch, FrameFile, Heard
from yawline.tools.logs.request import Request

HEAD_LINES = 300

_ERROR_FLAG = 0x20000000  # in SocketCAN's identifier


class TextFrames(FrameFile):
    word = "line"
    _deltas = False  # each time counts from the event before
    _clock = 0.0

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._head = [line.strip() for line in first_lines(self._path, HEAD_LINES)]

    @abc.abstractmethod
    def _parse(self, line: str) -> Heard | str | None:
        """A data frame; or what else the line is; or None if it is no event. It raises what a garbled one leads to."""

    def batches(self) -> Iterator[Batch]:
        self._clock = 0.0
        for piece in text_pieces(self._path):
            frames = []
            for number, line in enumerate(piece.lines, piece.first):
                try:
                    text = line.strip(" \t\n\0\x1a\ufeff")
                    heard = self._parse(text) if text and not text.startswith("```") else None
                except (ValueError, LookupError, OverflowError):
                    heard = "line(s) could not be read"
                if isinstance(heard, tuple):
                    frames.append((number, heard))
                elif heard:
                    self.omit(heard, number)
            yield frames, piece.share

    def last_time(self) -> float:
        for line in () if self._deltas else last_lines(self._path)[:20]:
            with contextlib.suppress(ValueError, LookupError, OverflowError):
                if isinstance(heard := self._parse(line.strip()), tuple):
                    return heard[0]
        return math.nan

    def _time(self, text: str) -> float:
        if not math.isfinite(seconds := float(text.replace(",", "."))):
            raise ValueError(text)
        self._clock = round(self._clock + seconds, 9) if self._deltas else seconds
        return self._clock

    def _never_fall(self, pattern: str) -> bool:
        """Whether the first times only rise, as times since the start do and times between events do not."""
        times = [float(match[1].replace(",", ".")) for line in self._head if (match := re.match(pattern, line))]
        falls = sum(later < earlier for earlier, later in itertools.pairwise(times))
        return falls <= len(times) / 20 and len(set(times)) > max(len(times) / 50, 2)


def identifier(text: str, base: int = 16) -> int:
    if not 0 <= (can_id := int(text, base)) <= 0x1FFFFFFF:
        raise ValueError(text)
    return can_id


def payload(cells: list[str], length: int, base: int = 16) -> bytes:
    data = bytes.fromhex(" ".join(cells[:length])) if base == 16 else bytes(map(int, cells[:length]))
    if len(data) != length:
        raise ValueError(length)
    return data


class CandumpFile(TextFrames):
    """The log format, `(time) can0 123#0102`, and the screen's, `(time) can0 123 [2] 01 02`."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        short = r"\((\d{3}\.\d+)\).*\["  # what both -tz and -td print
        self._deltas = any(re.match(short, line) for line in self._head) and not self._never_fall(short)

    def _parse(self, line: str) -> Heard | str | None:
        stamp, _, rest = line.partition(")")
        if stamp[0] != "(":
            raise ValueError(line)
        time = clock_seconds(stamp[1:]) if ":" in stamp else self._time(stamp[1:])
        channel, *cells = rest.split()
        cells = cells[3:] if cells[0] in ("RX", "TX") else cells
        name, in_log_format, data = cells[0].partition("#")
        if len(name) not in (3, 8) and not (in_log_format and 0 < len(name) < 8):
            raise ValueError(name)
        if int(name, 16) & _ERROR_FLAG:
            return ERROR_FRAME
        if data[:1] in ("R", "r") or cells[2:3] == ["remote"]:
            return REMOTE_FRAME
        if not in_log_format:
            return time, channel, identifier(name), len(name) > 3, payload(cells[2:], int(cells[1].strip("[]")))
        if cells[1:] not in ([], ["R"], ["T"], ["r"], ["t"]):
            raise ValueError(line)
        data = data[2:] if data.startswith("#") else data.partition("_")[0]  # CAN FD's flags; a length code over 8
        return time, channel, identifier(name), len(name) > 3, bytes.fromhex(data)


class AscFile(TextFrames):
    first_channel = 1
    _NO_EVENT = re.compile(r"//|date |base |(no )?internal events|(begin|end) triggerblock", re.IGNORECASE)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        stated = next((line.lower() for line in self._head if line.lower().startswith("base ")), "")
        self._base = 10 if "dec" in stated else 16
        # Some converters write "relative" for times since the start.
        self._deltas = "relative" in stated and not self._never_fall(r"(-?\d+[.,]\d+)\s")

    def _parse(self, line: str) -> Heard | str | None:
        if line[0] not in "-0123456789" and self._NO_EVENT.match(line):
            return None
        stamp, kind, *cells = line.split()
        time = self._time(stamp)
        if not kind.isdigit() and (kind.upper() != "CANFD" or not cells[0].isdigit()):
            return None if "start of measurement" in line.lower() or "Start der Messung" in line else OTHER_EVENT
        if kind.isdigit():
            if cells[0].lower() == "errorframe":
                return ERROR_FRAME
            if cells[0].endswith(":") or cells[1].lower() == "txrq":
                return OTHER_EVENT
            channel, name, direction = kind, cells[0], cells[1]
            if cells[2] in ("r", "R"):
                return REMOTE_FRAME
            if cells[2] not in ("d", "D"):
                raise ValueError(line)
            data = payload(cells[4:], min(int(cells[3], 16), 8), self._base)
        else:
            channel, direction, name, *cells = cells
            if name.lower() == "errorframe" or direction.lower() == "txrq":
                return OTHER_EVENT if direction.lower() == "txrq" else ERROR_FRAME
            cells = cells if cells[0].isdigit() else cells[1:]  # the message's name
            data = payload(cells[4:], int(cells[3]), self._base)
        if direction.lower() not in ("rx", "tx"):
            raise ValueError(line)
        base = self._base
        if cells[-3:-1] == ["ID", "="]:  # which is there too where a name stands for the identifier
            name, base = cells[-1], 10
        return time, int(channel), identifier(name.rstrip("xX"), base), name[-1] in "xX", data


class TrcFile(TextFrames):
    # Number, offset in ms, bus, type, identifier, direction, reserved, length or its code, data.
    _COLUMNS = (("1.0", "NOIlD"), ("1.1", "NOTIlD"), ("1.2", "NOBTIlD"), ("1.3", "NOBTIRlD"), ("2.0", "NOTIdlD"))

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        stated = dict(line[2:].partition("=")[::2] for line in self._head if line.startswith(";$"))
        by_version = dict(self._COLUMNS).get(stated.get("FILEVERSION", "1.0"), "")
        self._columns = stated.get("COLUMNS", "").replace(",", "") or by_version
        self._start = 0.0
        with contextlib.suppress(KeyError, ValueError):  # in days since 30 December 1899
            self._start = max(float(stated["STARTTIME"].replace(",", ".")) - 25569, 0.0) * 86400

    def _parse(self, line: str) -> Heard | str | None:
        if line.startswith(";"):
            return None
        cells = line.split()
        named, data = dict(zip(self._columns, cells, strict=False)), cells[len(self._columns) - 1 :]
        time, kind = self._start + self._time(named["O"]) / 1000, named.get("T", "DT")
        if kind == "RR" or data[:1] == ["RTR"]:
            return REMOTE_FRAME
        if kind in ("ER", "Error", "ST", "EC", "EV", "Warng") or named["I"] == "FFFFFFFF":
            return ERROR_FRAME if kind in ("ER", "Error") else OTHER_EVENT
        if kind not in ("Rx", "Tx", "DT", "FD", "FB", "FE", "BI"):
            raise ValueError(line)
        length = int(named["l"]) if "l" in named else CAN_FD_DLC[min(int(named["L"]), 8 if kind == "DT" else 15)]
        return time, int(named.get("B", 1)), identifier(named["I"]), len(named["I"]) > 4, payload(data, length)
