"""Which of a log's frames are for the codec, by identifier and channel. The others are counted."""

import collections
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from yawline.dbc.frames import Frame
from yawline.dbc.link import pack_payload
from yawline.dbc.routes import Route
from yawline.numerics.errors import InputError
from yawline.numerics.record import dtype_of
from yawline.tools.logs.frames.frame_file import Channel, FrameFile
from yawline.tools.logs.log import LATEST, Floats
from yawline.tools.logs.request import Request

# Loggers stamp frames in batches, and channels interleave, so a slightly early stamp is not time running backwards.
MAX_DISORDER = 0.1  # s
MAX_KNOWN = 100_000  # identifiers whose fate is remembered

_OTHER_MESSAGE = "frame(s) belong to messages that are not mapped"
_OTHER_CHANNEL = "frame(s) are on other channels"


class Selection:
    def __init__(self, file: FrameFile, routes: list[Route], request: Request) -> None:
        self._file, self._routes, self._path = file, routes, request.path
        mapping = request.signal_map
        self._chosen = [str(channel) for channel in (mapping.file_channels or mapping.channels if mapping else ())]
        self._shift = file.first_channel if mapping and mapping.channels else 0
        keys = {(route.bus, route.can_id, route.message.is_extended_frame) for route in routes}
        if not self._chosen and len({key[1:] for key in keys}) < len(keys):
            raise InputError(f"{self._path}: an identifier is used on several buses. List file_channels in the map.")
        self._fates: dict[tuple[Channel, int, bool], int | str] = {}  # a bus, or why not
        self._heard_on: dict[str, Channel] = {}  # by message
        self._channels: dict[Channel, bool] = {}  # whether it is read

    def batches(self) -> Iterator[tuple[Floats, npt.NDArray[Any], list[int], float]]:
        """Times, an array of `Frame`, the frames' places, and the share of the file that has been read."""
        last, fates = -LATEST, self._fates
        for heard, share in self._file.batches():
            times, places, frames = [], [], bytearray()
            unused: dict[str, list[int]] = collections.defaultdict(list)
            for place, (time, channel, can_id, extended, payload) in heard:
                if (bus := fates.get((channel, can_id, extended))) is None:
                    bus = self._fate(channel, can_id, extended, place)
                if isinstance(bus, str):
                    unused[bus].append(place)
                    continue
                if not last - MAX_DISORDER <= time < LATEST:
                    problem = f"time runs backwards, from {last:.6f} to {time:.6f} s"
                    problem = problem if math.fabs(time) < LATEST else f"{time:g} s is no time"
                    raise InputError(f"{self._path}: {self._file.word} {place}: {problem}. Cut the log there.")
                last = max(last, time)
                times.append(last)
                places.append(place)
                frames += pack_payload(can_id, extended, payload, bus)
            for why, where in unused.items():
                self._file.omit(why, where[0], len(where))
            if times:
                yield np.array(times), np.frombuffer(frames, dtype_of(Frame)), places, share

    def notes(self) -> list[str]:
        read, every = [channel for channel, used in self._channels.items() if used], list(self._channels)
        if not self._chosen and len(every) < 2:
            return []
        return [f"Read channel {_listed(read) or 'none'} of the log's {_listed(every)}, as the file shows them."]

    def hint(self) -> str:
        """For a log in which nothing was found."""
        for _, can_id, extended in self._fates:
            for route in self._routes:
                if extended and can_id != route.can_id and (can_id ^ route.can_id) & 0x3FFFF00 == 0:
                    name, address = route.message.name, can_id & 0xFF
                    return f"If {can_id:#x} is J1939's {name}, set messages.{name}.source_address = {address:#x}. "
        return ""

    def _fate(self, channel: Channel, can_id: int, extended: bool, place: int) -> int | str:
        routes = [
            route
            for route in self._routes
            if route.message.is_extended_frame == extended and route.can_id | route.wildcard == can_id | route.wildcard
        ]
        name = str(channel - self._shift if isinstance(channel, int) else channel)
        fate: int | str = routes[0].bus if routes else _OTHER_MESSAGE
        if self._chosen and name not in self._chosen:
            fate = _OTHER_CHANNEL
        elif self._chosen:
            bus = self._chosen.index(name)
            fate = bus if any(route.bus == bus for route in routes) else _OTHER_MESSAGE
        elif routes and (first := self._heard_on.setdefault(routes[0].message.name, channel)) != channel:
            choice = first if isinstance(first, int) else f'"{first}"'
            raise InputError(
                f"{self._path}: {self._file.word} {place}: identifier {can_id:#x} is on the channels {first} and "
                f"{channel}. Choose one in a map: file_channels = [{choice}]."
            )
        if len(self._fates) < MAX_KNOWN:
            self._fates[channel, can_id, extended] = fate
            self._channels[channel] = self._channels.get(channel, False) or isinstance(fate, int)
        return fate


def _listed(channels: list[Channel]) -> str:
    return ", ".join(map(str, channels[:12]))
