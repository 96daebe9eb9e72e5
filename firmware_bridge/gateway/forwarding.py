"""A gateway between a car's bus and a controller's: frame for frame, or translating between two DBCs."""

import collections
import concurrent.futures
import contextlib
import copy
import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import can
import numpy as np

from yawline.dbc.adapters.habits import failure_text
from yawline.dbc.adapters.options import silence_warning
from yawline.dbc.link import open_bus, parse_bus, try_send
from yawline.dbc.routes import Dbc, Map, find_routes
from yawline.firmware_bridge.gateway.dbc_relay import Translator
from yawline.numerics.errors import InputError, RunError

ECHO_WINDOW = 0.25  # s within which a frame that we sent, heard on the same bus, is its echo
LATENCY_SAMPLES = 100_000
_POLL = 0.05  # s
_NOMINAL_STEP = 0.01  # s; sets the time-outs of messages that follow the controller's period


class _Side:
    """One bus, with the frames that the gateway lately sent on it."""

    def __init__(self, name: str, bus: can.BusABC) -> None:
        self.name, self.bus = name, bus
        self._sent: collections.OrderedDict[object, float] = collections.OrderedDict()

    def send(self, message: can.Message, now: float) -> bool:
        key = _content(message)
        self._sent[key] = now
        self._sent.move_to_end(key)
        while now - next(iter(self._sent.values())) > ECHO_WINDOW:
            self._sent.popitem(last=False)
        return try_send(self.bus, message)

    def is_echo(self, message: can.Message, now: float) -> bool:
        return now - self._sent.get(_content(message), -np.inf) <= ECHO_WINDOW


class _Direction:
    def __init__(self, source: _Side, target: _Side, translator: Translator | None) -> None:
        self._source, self._target, self._translator = source, target, translator
        self._counts = dict.fromkeys(("received", "sent", "dropped", "echoes", "error_frames"), 0)
        self._latencies: collections.deque[float] = collections.deque(maxlen=LATENCY_SAMPLES)
        self._longest = 0.0

    def serve(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                if (message := self._source.bus.recv(_POLL)) is not None:
                    self._forward(message, time.perf_counter())
        except (can.CanError, OSError) as error:
            raise RunError(failure_text(self._source.name, error)) from error
        finally:
            stop.set()

    def _forward(self, message: can.Message, now: float) -> None:
        if message.is_error_frame or self._source.is_echo(message, now):
            self._counts["error_frames" if message.is_error_frame else "echoes"] += 1
            return
        self._counts["received"] += 1
        for outgoing in self._translator.translate(message, now) if self._translator else [copy.copy(message)]:
            outgoing.channel = None  # some drivers would send it back to the channel that it names
            if self._target.send(outgoing, now):
                self._counts["sent"] += 1
                self._latencies.append(time.perf_counter() - now)
                self._longest = max(self._longest, self._latencies[-1])
            else:
                self._counts["dropped"] += 1

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"from": self._source.name, "to": self._target.name, **self._counts}
        summary |= self._translator.counts() if self._translator else {}
        if self._latencies:
            seconds = [*np.percentile(self._latencies, [50, 99, 99.9]), self._longest]
            summary["latency_us"] = {
                k: float(s * 1e6) for k, s in zip(("p50", "p99", "p999", "max"), seconds, strict=True)
            }
        return summary


def run_gateway(
    car_bus: str,
    controller_bus: str,
    *,
    dbc: Dbc = None,
    signal_map: Map = None,
    controller_dbc: Dbc = None,
    controller_map: Map = None,
    one_way: bool = False,
    bitrate: int | None = None,
    controller_bitrate: int | None = None,
    fd: bool = False,
    duration: float | None = None,
    stop: threading.Event | None = None,
    on_start: Callable[[list[str]], None] | None = None,
) -> list[dict[str, Any]]:
    """Bridge until `duration` has passed, `stop` is set or Ctrl-C, and return each direction's counts and latency.

    With a DBC or map for either side, only mapped signals cross. `on_start` gets notes on those that cannot.
    """
    if parse_bus(car_bus) == parse_bus(controller_bus):
        raise InputError(f"bus '{car_bus}' is named twice, so every frame would come back. Name two different buses.")
    translators: list[Translator | None] = [None, None]
    if any((dbc, signal_map, controller_dbc, controller_map)):
        car = find_routes(_NOMINAL_STEP, dbc, signal_map)
        controller = find_routes(_NOMINAL_STEP, controller_dbc, controller_map)
        forth, back = Translator("plant", car, controller), Translator("controller", [] if one_way else controller, car)
        if not forth.carried and not back.carried:
            raise InputError("The two sides have no signal in common. Check the DBCs and the maps.")
        translators, fd = [forth, back], fd or any(route.fd for route in car + controller)
    if one_way and (warning := silence_warning(car_bus)):
        logging.getLogger(__name__).warning("Warning: %s", warning)
    stop = stop or threading.Event()
    with contextlib.ExitStack() as stack:
        first = stack.enter_context(open_bus(car_bus, bitrate=bitrate, fd=fd, listen_only=one_way))
        second = stack.enter_context(open_bus(controller_bus, bitrate=controller_bitrate or bitrate, fd=fd))
        sides = _Side(car_bus, first), _Side(controller_bus, second)
        directions = [_Direction(sides[i], sides[1 - i], translators[i]) for i in range(1 if one_way else 2)]
        pool = stack.enter_context(concurrent.futures.ThreadPoolExecutor(len(directions)))
        stack.callback(stop.set)
        serving = [pool.submit(direction.serve, stop) for direction in directions]
        with contextlib.suppress(KeyboardInterrupt):
            if on_start is not None:
                on_start([note for translator in translators if translator for note in translator.notes])
            end = time.monotonic() + (np.inf if duration is None else duration)
            while not stop.wait(_POLL) and time.monotonic() < end:
                pass
    for job in serving:
        job.result()
    return [direction.summary() for direction in directions]


def _content(message: can.Message) -> object:
    return message.arbitration_id, message.is_extended_id, message.is_remote_frame, bytes(message.data)
