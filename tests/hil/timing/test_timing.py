import gc
import os

import numpy as np
import pytest

from yawline.hil.native import host
from yawline.hil.timing import pacing
from yawline.hil.timing.pacer import Pacer
from yawline.hil.timing.statistics import PERCENTILES, Profile, Series


class Clock:
    def __init__(self, monkeypatch):
        self.time = 0.0
        monkeypatch.setattr(host, "CALLS_THE_SYSTEM", False)
        monkeypatch.setattr(host, "time", self)

    def perf_counter_ns(self):
        self.time += 1e-6
        return round(self.time * 1e9)

    def sleep(self, seconds):
        self.time += seconds


def test_deadlines_do_not_drift_and_a_short_delay_is_made_good(monkeypatch):
    clock, pacer = Clock(monkeypatch), Pacer(1.0, 0.001, catch_up=0.01)
    for tick in range(100):
        deadline, woke = pacer.wait()
        clock.sleep(0.005 if tick == 50 else 0.0003)
    assert deadline == pytest.approx(1.099)
    assert 0 <= woke - deadline < 3e-6


def test_a_stall_is_reported_once_and_followed_by_no_burst(monkeypatch):
    clock, pacer = Clock(monkeypatch), Pacer(0.0, 0.001, catch_up=0.01)
    pacer.wait()
    clock.sleep(0.5)
    (deadline, woke), (_, woke_next) = pacer.wait(), pacer.wait()
    assert woke - deadline == pytest.approx(0.499, abs=1e-5) == pacer.pace.slipped
    assert woke_next - woke == pytest.approx(0.001, abs=1e-5)


@pytest.mark.skipif(not hasattr(os, "sched_getscheduler"), reason="Linux only")
def test_real_time_settings_are_reported_as_they_are_and_undone():
    before = os.sched_getscheduler(0), os.sched_getaffinity(0)
    with pacing.real_time(True) as granted:
        inside = os.sched_getscheduler(0), gc.isenabled()
    assert inside == (os.SCHED_FIFO if granted["priority"] else before[0], False)
    assert (os.sched_getscheduler(0), os.sched_getaffinity(0)) == before
    assert gc.isenabled()


def test_percentiles_match_numpys_and_the_plot_keeps_the_worst_sample():
    seconds = np.random.default_rng(0).lognormal(-10, 1.5, 100_000)
    times, series = np.linspace(0, 600, len(seconds)), Series()
    for part in np.array_split(np.arange(len(seconds)), 50):
        series.add(times[part], seconds[part])
    for name, share in PERCENTILES.items():
        assert series.percentiles()[name] == pytest.approx(np.quantile(seconds, share) * 1e6, rel=0.015)
    curves = series.curves()
    assert sum(curves["counts"]) == len(seconds)
    assert len(curves["t"]) <= 1000
    assert max(curves["max"]) == series.percentiles()["max"] == pytest.approx(seconds.max() * 1e6, abs=0.01)
    assert curves["t"][np.argmax(curves["max"])] == pytest.approx(times[seconds.argmax()], abs=1)


def test_a_tick_overruns_when_it_ends_after_the_next_was_due():
    profile, due = Profile(0.01, None), np.array([0.0, 0.01, 0.02])
    profile.add_ticks(due, np.array([0.0, 0.019, 0.022]), np.array([0.009, 0.021, 0.023]))
    assert (profile.ticks, profile.overruns) == (3, 1)
    assert profile.summary()["jitter_us"]["max"] == 9000


def test_the_timing_command_measures_a_bare_loop(yawline, tmp_path):
    done = yawline("timing", "--duration", 0.05, "--no-realtime", "--out", "host.html")
    assert done.returncode == 0
    assert "50 ticks of 1 ms. Real-time settings granted: none" in done.stdout
    assert "Wake-up lateness: histogram" in (tmp_path / "host.html").read_text()
    assert yawline("timing", "--out", "host.html").returncode == 2
