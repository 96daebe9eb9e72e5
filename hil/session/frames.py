"""Finding and decoding the frames that a handle waits for."""

import functools
from collections.abc import Callable
from typing import Any

import can

from yawline.dbc.link import unpack_frames
from yawline.dbc.routes import Route
from yawline.hil.scenario import Run
from yawline.hil.session.feeds import Feed
from yawline.hil.setup.assembly import routes_of
from yawline.hil.setup.director import later
from yawline.numerics.errors import InputError
from yawline.numerics.settings import suggest

Test = Callable[[can.Message], object]


class FrameSearch:
    """A search that follows straight on another goes on where that one ended, so none of a period's frames is lost."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._waiting: list[can.Message] = []
        self._last_batch = self._first_period = 0
        self._ended_at: int | None = None

    def begin(self, which: int | str | Test, place: int) -> None:
        self._test = self._test_of(which)
        if place != self._ended_at:
            self._waiting, self._first_period = [], place

    def look(self, feed: Feed) -> can.Message | None:
        """Among the periods that the feed has given."""
        self._ended_at = feed.place
        for number, period, frames in feed.batches(self._last_batch, self._first_period):
            self._last_batch = number
            for bus, message in unpack_frames(frames):
                message.timestamp, message.channel = later(period * self._run.controller.step, 0.0), bus
                self._waiting.append(message)
        while self._waiting:
            if self._test(message := self._waiting.pop(0)):
                return message
        return None

    def decode(self, message: can.Message) -> dict[str, float]:
        from cantools.database import DecodeError

        for route in self._routes.values():
            if _is_of(route, message):
                try:
                    signals: Any = route.message.decode(bytes(message.data), decode_choices=False)
                except DecodeError as error:
                    raise InputError(f"decode: {route.message.name}: {error}. Check the frame.") from error
                return dict(signals)
        raise InputError(f"decode: 0x{message.arbitration_id:X} is none of the run's messages. Read its data.")

    @functools.cached_property
    def _routes(self) -> dict[str, Route]:
        return {route.message.name: route for route in routes_of(self._run)}

    def _test_of(self, which: int | str | Test) -> Test:
        if callable(which):
            return which
        if not isinstance(which, str):
            return lambda message: message.arbitration_id == which
        if which not in self._routes:
            raise InputError(f"{which}: no such message. {suggest(which, self._routes)}")
        return functools.partial(_is_of, self._routes[which])


def _is_of(route: Route, message: can.Message) -> bool:
    same = message.arbitration_id | route.wildcard == route.can_id | route.wildcard
    on_its_bus = not isinstance(message.channel, int) or message.channel == route.bus
    return same and on_its_bus and message.is_extended_id == route.message.is_extended_frame
