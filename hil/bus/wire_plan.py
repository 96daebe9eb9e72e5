"""Laying out the timed wire for a run's messages, and reading what it measured."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yawline.dbc.load import frame_time, response_time
from yawline.dbc.routes import Route
from yawline.dbc.signals import Signal
from yawline.hil.bus.background import Traffic
from yawline.hil.bus.frame_bits import priority
from yawline.hil.bus.timed_wire import LATENCY_STEP, LOAD_WINDOW, MAX_QUEUES, NONE, WireTime, WireTimeSetup
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json

_SIDES = {"plant": 0, "controller": 1}


@dataclass(frozen=True)
class Planned:
    bus: int
    sender: str
    traffic: Traffic
    signals: frozenset[Signal] = frozenset()


@dataclass
class TimedWire:
    setup: WireTimeSetup
    state: WireTime
    messages: list[Planned]  # as the queues


def plan_wire(
    routes: Sequence[Route], background: Sequence[Traffic], step: float, bitrates: tuple[int, int | None], seed: int
) -> TimedWire:
    """A background message with an identifier of the routes' is left out, since they send it themselves."""
    planned = {(0, t.can_id, t.extended): Planned(0, "background", t) for t in background}
    for route in routes:
        message, key = route.message, (route.bus, route.can_id, route.message.is_extended_frame)
        seconds = frame_time(message.length, message.is_extended_frame, route.fd, *bitrates)
        traffic = Traffic(message.name, *key[1:], route.cycle, [seconds])
        if route.terms or (route.bus == 0 and key not in planned):
            planned[key] = Planned(route.bus, route.sender, traffic, frozenset(term.signal for term in route.terms))
    if len(planned) > MAX_QUEUES:
        raise InputError(f"bus.background: {len(planned)} messages, and wire time takes {MAX_QUEUES}. Give fewer.")
    messages = [planned[key] for key in sorted(planned, key=lambda key: (key[0], priority(*key[1:])))]
    buses = sorted({0, *(message.bus for message in messages)})
    setup, state = WireTimeSetup(step=step, queues=len(messages), lanes=len(buses)), WireTime()
    setup.bitrate, setup.data_bitrate, setup.sample, setup.answer = bitrates[0], bitrates[1] or bitrates[0], NONE, NONE
    state.lanes[:]["carrying"], state.lanes[: len(buses)]["bus"] = NONE, buses
    releases, chance, kept = [], random.Random(seed), 0
    for index, planned_message in enumerate(messages):
        queue, traffic = state.queues[index], planned_message.traffic
        queue.can_id, queue.extended, queue.lane = traffic.can_id, traffic.extended, buses.index(planned_message.bus)
        if planned_message.sender in _SIDES:
            queue.kept, queue.side, kept = kept, _SIDES[planned_message.sender], kept + 1
        else:
            queue.kept, times = NONE, traffic.times or [chance.uniform(0.0, traffic.every)]
            releases += [(time, traffic.every, s, index) for time, s in zip(times, traffic.seconds, strict=True)]
        if Signal.YAW_RATE in planned_message.signals:
            setup.sample = index
        if any(Signal.BRAKE_REQUEST_FL <= signal <= Signal.DRIVE_CUT for signal in planned_message.signals):
            setup.answer = index
    setup.releases = len(releases)
    state.releases[: len(releases)] = sorted(releases)  # which is a heap
    return TimedWire(setup, state, messages)


def wire_figures(wire: TimedWire) -> Json:
    """`wire` in summary.json. A frame that is still waiting counts with its wait so far."""
    setup, state = wire.setup, wire.state
    elapsed = max(0.5 * float(setup.step) * int(state.turns), float(setup.step))
    messages = []
    for lane in state.lanes[: setup.lanes]:
        own = [(m, queue) for m, queue in zip(wire.messages, state.queues, strict=False) if m.bus == lane.bus]
        frames = [(max(m.traffic.seconds), max(m.traffic.shortest_gap, 1e-9)) for m, _ in own]
        for index, (message, queue) in enumerate(own):
            worst = max(float(queue.worst), elapsed - float(queue.queued[queue.head]) if queue.waiting else 0.0)
            bound = response_time(frames, index, 1 / float(setup.bitrate))
            messages.append(
                {"name": message.traffic.name, "bus": message.bus, "can_id": message.traffic.can_id}
                | {"sender": message.sender, "sent": int(queue.sent), "dropped": int(queue.dropped)}
                | {"worst_ms": round(worst * 1e3, 6), "bound_ms": bound and round(bound * 1e3, 6)}
            )
    buses = [
        {
            "bus": int(lane.bus),
            "load_percent": round(100 * float(lane.busy) / elapsed, 3),
            "peak_load_percent": round(min(100 * float(lane.peak_busy) / min(LOAD_WINDOW, elapsed), 100.0), 3),
        }
        for lane in state.lanes[: setup.lanes]
    ]
    below, worst = np.cumsum(state.latencies[:]), float(state.worst_latency)
    p99 = (int(np.searchsorted(below, math.ceil(0.99 * below[-1]))) + 1) * LATENCY_STEP
    p99 = worst if p99 >= len(below) * LATENCY_STEP else min(p99, worst)
    latency = {"latency_us": {"p99": round(p99 * 1e6, 2), "max": round(worst * 1e6, 2)}} if below[-1] else {}
    return {"buses": buses, "messages": messages, **latency}
