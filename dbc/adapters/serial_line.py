"""slcan, Lawicel's text protocol: reading its lines, and whether the serial link can carry the frames."""

import collections
import re
import time
from collections.abc import Iterable
from typing import Any

from can.util import CAN_FD_DLC

from yawline.dbc.adapters.options import configured
from yawline.numerics.errors import InputError

DEFAULT_BAUD = 115_200
MAX_LOAD = 0.9
_BITS_A_CHARACTER = 10
_ACKNOWLEDGEMENT = 2  # characters
_UART_MAKERS = (None, 0x0403, 0x067B, 0x10C4, 0x1A86)  # no USB at all, FTDI, Prolific, Silicon Labs, WCH
_LINE = re.compile(rb"[^\r\a]*[\r\a]")
_FRAME = re.compile(rb"(?:[trdb][0-7][0-9A-Fa-f]{2}|[TxRDB][01][0-9A-Fa-f]{7})([0-9A-Fa-f])([0-9A-Fa-f]*)\r")
_MAX_LINE = 256


class LineReader:
    """In place of slcanBus's `_read`, which reads byte by byte, waits when told not to, and passes on any line.

    Its caller takes an acknowledgement for an empty queue, and raises IndexError on a line that was cut.
    """

    def __init__(self, port: Any, troubles: collections.Counter[str]) -> None:
        self._port, self._troubles = port, troubles
        self._rest = b""
        self._lines: collections.deque[bytes] = collections.deque()

    def __call__(self, timeout: float | None) -> str | None:
        end = None if timeout is None else time.perf_counter() + timeout
        while True:
            while self._lines:
                if self._is_for_caller(line := self._lines.popleft()):
                    return line.decode()
            waiting = self._port.in_waiting
            if not waiting and end is not None and time.perf_counter() >= end:
                return None
            text = self._rest + self._port.read(waiting or 1)
            ended = max(text.rfind(b"\r"), text.rfind(b"\a")) + 1
            self._lines += _LINE.findall(text, 0, ended)
            self._rest = text[ended:][-_MAX_LINE:]

    def _is_for_caller(self, line: bytes) -> bool:
        if line.endswith(b"\a"):
            self._troubles["refused"] += 1
        elif frame := _FRAME.fullmatch(line):
            code, remote, fd = int(frame[1], 16), line[0] in b"rR", line[0] in b"dDbB"
            # Four more digits are the adapter's time stamp.
            if (fd or code <= 8) and len(frame[2]) - (0 if remote else 2 * CAN_FD_DLC[code]) in (0, 4):
                return True
            self._troubles["garbled"] += 1
        elif line[0] in b"VN" and line.isascii():  # the answers that slcanBus's own methods ask for
            return True
        elif len(line) > _ACKNOWLEDGEMENT:
            self._troubles["garbled"] += 1
        return False


def serial_ports(**options: bool) -> list[Any]:
    try:
        from serial.tools import list_ports
    except (ImportError, AttributeError):  # a system on which pyserial can open ports, but not list them
        return []
    return list(list_ports.comports(**options))


def check_serial_link(name: str, frames: Iterable[tuple[bool, int, bool, float]]) -> None:
    """Refuse a link that is too slow. Each frame is given as: sent from here, bytes, 29 bits, cycle time."""
    options = configured(name)
    if options["interface"] != "slcan" or (baud := _binding_baud(options)) is None:
        return
    inward = outward = 0.0
    for sent, length, extended, cycle in frames:
        characters = 3 + (8 if extended else 3) + 2 * length
        outward += characters / cycle if sent else 0.0
        inward += (_ACKNOWLEDGEMENT if sent else characters) / cycle
    needed = max(inward, outward) * _BITS_A_CHARACTER / MAX_LOAD
    if needed > baud:
        raise InputError(
            f"bus '{name}': its serial link runs at {baud:,} baud, and these frames need {needed:,.0f}. "
            "Set the adapter to a faster rate and name it, as in slcan:PORT@1000000, or lengthen controller.step."
        )


def _binding_baud(options: dict[str, Any]) -> int | None:
    """None for an adapter that is a USB device itself, which ignores the rate."""
    port, _, named = str(options["channel"]).partition("@")
    if (given := str(named or options.get("tty_baudrate", ""))).isdecimal():
        return int(given)
    listed = (entry for entry in serial_ports(include_links=True) if entry.device.lower() == port.lower())
    return DEFAULT_BAUD if any(entry.vid in _UART_MAKERS for entry in listed) else None
