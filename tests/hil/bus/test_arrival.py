import pytest

from yawline.hil.bus import arrival


def ages(monkeypatch, bus, frames):
    """Of frames given as (stamp, when it is read)."""
    clock, found = arrival.ArrivalClock(bus), []
    for stamp, read in frames:
        monkeypatch.setattr(arrival, "now", lambda read=read: read)
        found.append(read - clock.came(stamp))
    return found


def test_a_backlog_in_an_adapter_shows_as_age_and_its_drift_does_not(monkeypatch):
    backlog = [(7000 + 0.01 * n, 0.01 * n * 8 / 3) for n in range(301)]
    assert ages(monkeypatch, "kvaser:0", backlog)[-1] == pytest.approx(5.0, abs=0.01)
    for drift in (-200e-6, 200e-6):
        assert max(ages(monkeypatch, "pcan:0", [(7000 + n * (1 + drift), n) for n in range(3600)])) < 1e-6


def test_a_counter_that_wraps_and_stamps_that_are_none_make_no_frame_old(monkeypatch):
    assert max(ages(monkeypatch, "gs_usb:0", [((4290 + n) % 4294.967, n) for n in range(10)])) < 1e-6
    assert max(ages(monkeypatch, "vector:0", [(0.0, n) for n in range(10)])) == 0
    assert arrival.clock_of("slcan:COM3") == arrival.READER
