"""Making every back end's `recv` mean the same: a frame from another node, nothing yet, or the end of the bus."""

import collections
import contextlib
import re
import threading
from collections.abc import Callable

import can

from yawline.dbc.adapters.serial_line import LineReader

_CLOSE_SECONDS = 1.0
BUS_OFF_FLAG = 0x40  # in the identifier of an error frame of Linux, which gs_usb's firmware sends too
_BUS_OFF = re.compile(r"bus.?off", re.IGNORECASE)
_OVERRUN = re.compile(r"overrun|too late", re.IGNORECASE)
_WARNING = re.compile(r"warning limit|error.passive", re.IGNORECASE)


class BusOffError(can.CanOperationError):
    def __init__(self) -> None:
        super().__init__("the adapter went bus-off after too many errors")


def failure_text(name: str, error: Exception) -> str:
    if isinstance(error, BusOffError) or _BUS_OFF.search(str(error)):
        cause, remedy = "went bus-off", "Check the bit rate, the wiring and both terminators"
    else:
        cause, remedy = f"failed ({error})", "Check that the adapter is still plugged in"
    return f"Bus {name} {cause}, so nothing more is sent on it. {remedy}."


def troubles_of(bus: can.BusABC) -> collections.Counter[str]:
    """What the bus rode out: `overruns` of its adapter's queue, `garbled` lines, and frames that it `refused`."""
    troubles: collections.Counter[str] = vars(bus).setdefault("troubles", collections.Counter())
    return troubles


def mend(bus: can.BusABC, interface: str) -> None:
    receive, shut_down, troubles = bus.recv, bus.shutdown, troubles_of(bus)
    if interface == "slcan":
        vars(bus)["_read"] = LineReader(vars(bus)["serialPortOrig"], troubles)

    def recv(timeout: float | None = None) -> can.Message | None:
        while True:
            message = _ride_out(bus, receive, timeout, troubles)
            if message is None:
                return None
            flagged = message.is_error_frame and message.arbitration_id & BUS_OFF_FLAG
            if flagged and interface in ("socketcan", "gs_usb"):
                raise BusOffError
            if message.is_rx or interface != "gs_usb":  # which hands back each frame that it has sent
                return message

    def close() -> None:
        # An unplugged adapter cannot be told to close, and that must not hide why the run ended.
        with contextlib.suppress(can.CanError, OSError):
            shut_down()

    def close_in_time() -> None:
        """slcan writes its last command with no time limit, to an adapter that may have stopped reading."""
        closing = threading.Thread(target=close, daemon=True)
        closing.start()
        closing.join(_CLOSE_SECONDS)

    vars(bus).update(recv=recv, shutdown=close_in_time if interface == "slcan" else close)


def _ride_out(
    bus: can.BusABC,
    receive: Callable[[float | None], can.Message | None],
    timeout: float | None,
    troubles: collections.Counter[str],
) -> can.Message | None:
    try:
        return receive(timeout)
    except OSError as error:
        raise can.CanOperationError(str(error)) from error
    except can.CanError as error:
        overrun = _OVERRUN.search(str(error))
        if not overrun and not _WARNING.search(str(error)):
            raise
        # ixxat names only the first of its flags, and bus-off comes after these.
        if bus.state is can.BusState.ERROR:
            raise BusOffError from error
        troubles["overruns"] += bool(overrun)
        return None
