"""A rig, an ECU and a bridge between them, all on a simulated clock. The frames are the real controller's."""

import functools
import random

import numpy as np
import pytest

from yawline.dbc.frames import Frame
from yawline.dbc.link import FRAME_BYTES, Post
from yawline.hil.recording.node_pages import Page
from yawline.hil.recording.profiler import Profiler
from yawline.hil.report.timing import timing_lines
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of, plant_side_of, routes_of
from yawline.hil.setup.controller_core import Core
from yawline.hil.setup.plant_side import first_frames
from yawline.hil.timing.statistics import Profile
from yawline.hil.traffic.known import Catalogue, of_routes
from yawline.hil.traffic.watch import BusWatch
from yawline.numerics.record import dtype_of

PERIODS, START, WORK = 600, 1000.0, 0.0003


@functools.cache
def run_at(step):
    run = resolve({"duration": 1.0, "controller": {"step": step}, "bus": {"bitrate": 1_000_000}})
    return run, first_frames(plant_side_of(run), PERIODS)


def measured(outward=lambda n: 0.0, back=lambda n: 0.0, step=0.01, phase=0.0, frozen=(), change=lambda f: f):
    """The ECU has ticked since before the start. `outward` and `back` give a period's delay, or None to lose it."""
    run, samples = run_at(step)
    core, trace = Core(None, None, run.controller, calibration_of(run)), []
    coming = [(n * step + outward(n), frames) for n, frames in enumerate(samples)]
    trace += [(START + n * step, False, frames) for n, frames in enumerate(samples)]
    for n in range(-200, PERIODS):
        if n in frozen:
            continue
        time, pending = n * step + phase + 1e-9, b""
        while coming and coming[0][0] <= time:
            pending += coming.pop(0)[1]
        Post(core.inbox).add_packed(pending[-32 * FRAME_BYTES :])
        for block in core.blocks.values():
            block()
        answer = change(Post(core.outbox).take_packed())
        if (delay := back(n)) is not None and time + WORK + delay < PERIODS * step:
            trace.append((START + time + WORK + delay, True, answer))
    watch = BusWatch(Catalogue(of_routes(routes_of(run), outside_ecu=True), by_bus=True), 500_000)
    profiler = Profiler({"plant": Profile(0.001, 1)}, watch, START)
    profiler.add("plant", Page(numbers={"rows": [START + (PERIODS - 1) * step], "response_us": [START, WORK]}))
    trace.sort(key=lambda entry: entry[0])
    for first in range(0, len(trace), 37):
        profiler.add_traffic(trace[first : first + 37])
    return profiler.results(("bench",))[0]


def latency_ms(found):
    return {name: value / 1e3 for name, value in found["timing"]["plant"]["latency_us"].items()}


@pytest.mark.parametrize(("step", "delay"), [(0.01, d) for d in (0, 0.004, 0.032, 0.1, 0.4)] + [(0.001, 0.032)])
def test_a_delay_either_way_comes_back_even_beyond_the_counters_range(step, delay):
    for found in (measured(back=lambda n: delay, step=step), measured(lambda n: delay, step=step, phase=delay % step)):
        assert latency_ms(found)["p50"] == latency_ms(found)["max"] == pytest.approx((delay + WORK) * 1e3, abs=0.01)
        assert found["timing"]["controller"]["overruns"] == 0


def test_a_delay_that_comes_and_goes_is_followed():
    found = latency_ms(measured(back=lambda n: max(min(0.1, (350 - n) * 0.004), 0.0) if n > 300 else 0.0))
    assert (found["p50"], found["max"]) == pytest.approx((0.3, 100.3), rel=0.01)


def test_each_skipped_cycle_is_counted_whatever_the_jitter():
    chance = random.Random(1)
    skipped = set(chance.sample(range(10, PERIODS - 10), 90))
    found = measured(back=lambda n: None if n in skipped else chance.uniform(0, 0.002))
    assert found["timing"]["controller"]["overruns"] == 90
    answers = [message for message in found["traffic"]["messages"] if message["sender"] == "controller"]
    assert [(message["missed"], message["doubled"]) for message in answers] == [(90, 0)] * 4
    assert 2.2 < latency_ms(found)["max"] <= 2.3
    assert "controller 90 of 600" in timing_lines(found["timing"])[-1]


def test_jitter_comes_back():
    found = measured(back=lambda n: 0.0015 * (n % 2))["timing"]["controller"]
    assert found["jitter_us"] == pytest.approx(dict.fromkeys(("p50", "p99", "p999", "max"), 1500), abs=1)


@pytest.mark.parametrize("periods", [45, 50])
def test_a_frozen_ecu_misses_cycles_and_a_frozen_bridge_makes_answers_late(periods):
    frozen = range(200, 200 + periods)
    ecu = measured(frozen=frozen)
    assert ecu["timing"]["controller"]["overruns"] == periods
    assert latency_ms(ecu)["max"] < 1
    held = measured(back=lambda n: (frozen.stop - n) * (0.01 - 1e-6) if n in frozen else 0.0)
    assert latency_ms(held)["max"] == pytest.approx(periods * 10 + 0.3, abs=0.1)
    assert latency_ms(held)["p50"] < 1


def test_an_ecu_that_dies_misses_every_later_cycle():
    found = measured(frozen=range(100, PERIODS))["timing"]["controller"]
    assert (found["ticks"], found["overruns"]) == (100, PERIODS - 101)  # the last answer is not yet overdue


def test_without_an_echo_no_figure_is_called_latency():
    def without_status(packed):
        frames = np.frombuffer(packed, dtype_of(Frame))
        return frames[frames["can_id"] != 0x130].tobytes()

    timing = measured(back=lambda n: 0.032, change=without_status)["timing"]
    assert "latency_us" not in timing["plant"]
    assert "the latency is unknown" in "".join(timing_lines(timing))
