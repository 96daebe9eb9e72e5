"""A python-can bus as a node uses it: it never waits, and it tells a backlog and a dead bus from a good one."""

import contextlib
import math

import can

from yawline.dbc.adapters.habits import failure_text, troubles_of
from yawline.dbc.adapters.pump import Pump, Received
from yawline.dbc.link import pack_frame, parse_bus, try_send, unpack_frames
from yawline.hil.bus.arrival import ArrivalClock
from yawline.hil.timing.pacing import now
from yawline.numerics.errors import RunError

NEVER_WAITING = ("socketcan", "virtual")  # so they need no threads
BLOCKED_SECONDS = 1.0


class Adapter:
    """Until `get_ready`, as in lockstep, no frame is too old."""

    def __init__(self, name: str, bus: can.BusABC, clock: ArrivalClock, closing: contextlib.ExitStack) -> None:
        self._name, self._bus, self._clock = name, bus, clock
        self._interface = parse_bus(name)[0]
        self._troubles = troubles_of(bus)
        self._max_age = math.inf
        self._has_heard = False
        self._unsent = 0  # when that was last looked at
        self._refusing = -math.inf, -math.inf  # the first and the last time of a spell in which frames were refused
        self._pump = None if self._interface in NEVER_WAITING else Pump(bus)
        if self._pump is not None:
            closing.callback(self._pump.close)

    @property
    def lost(self) -> int:
        """Frames that were not sent, and the times that the adapter lost or spoilt what it received."""
        return self._troubles.total() + (self._pump.unsent if self._pump else 0)

    def get_ready(self, max_age: float) -> None:
        """Forget what came before the run. From now on, a frame that has waited for `max_age` is not used or sent."""
        self._max_age, began = max_age, now()
        while (received := self._receive(0.0)) is not None and self._came(received) < began:
            pass
        self._troubles.clear()
        if self._pump is not None:
            self._pump.max_wait = max_age
            self._pump.follow_priority()

    def send_packed(self, frames: bytes) -> bytes:
        """Returns those that were not refused at once."""
        messages = unpack_frames(frames)
        if self._pump is None:
            frames = b"".join(pack_frame(m, bus) for bus, m in messages if self._send_now(m))
        else:
            self._pump.send([message for _, message in messages])
        self._check_sending()
        return frames

    def receive_frame(self, timeout: float) -> tuple[float, bytes, bool] | None:
        """When the next frame came, its bytes as a `Frame`, and whether it is too old to act on."""
        if (received := self._receive(timeout)) is None:
            return None
        message, came = received.message, self._came(received)
        if message.is_error_frame or message.is_remote_frame:
            return came, b"", False
        self._has_heard = True
        # slcan has no stamps, but tells at once that it is empty. That also bounds the error of a poor clock.
        since = received.emptied if self._interface == "slcan" else max(came, received.emptied)
        return came, pack_frame(message, 0), now() - since > self._max_age

    def note_refusal(self, has_heard: bool) -> None:
        """For compiled code that uses the bus's socket itself."""
        self._has_heard |= has_heard
        self._troubles["refused"] += 1
        self._check_sending()

    def _came(self, received: Received) -> float:
        return self._clock.came(received.message.timestamp, received.read)

    def _receive(self, timeout: float) -> Received | None:
        if self._pump is not None:
            if (failure := self._pump.failure) is not None:
                raise RunError(failure_text(self._name, failure)) from failure
            return self._pump.receive(timeout)
        try:
            message = self._bus.recv(timeout)
        except (can.CanError, OSError) as error:
            raise RunError(failure_text(self._name, error)) from error
        return None if message is None else Received(message, now(), -math.inf)

    def _send_now(self, message: can.Message) -> bool:
        if not (sent := try_send(self._bus, message)):
            self._troubles["refused"] += 1
        return sent

    def _check_sending(self) -> None:
        """Some back ends show bus-off only so. A node that is still alone on its bus goes on trying."""
        unsent, moment = self._troubles["refused"] + (self._pump.unsent if self._pump else 0), now()
        if unsent > self._unsent and self._has_heard:
            first, last = self._refusing
            self._refusing = first if moment - last < self._max_age else moment, moment
            if moment - self._refusing[0] > BLOCKED_SECONDS and self._max_age < math.inf:
                raise RunError(
                    f"Bus {self._name} has refused frames for {BLOCKED_SECONDS:g} s, so nothing more is sent on it. "
                    "Its transmit queue is full, or it is bus-off. Check that the other node is on, the bit rate, "
                    "the wiring and both terminators."
                )
        self._unsent = unsent
