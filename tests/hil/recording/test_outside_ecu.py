import can
import pytest

from yawline.dbc.link import pack_frame
from yawline.hil.recording.outside_ecu import EcuWatch
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import bus_table


def heard(moment, can_id=0x100):
    return moment, True, pack_frame(can.Message(arbitration_id=can_id, is_extended_id=False), 0)


def test_an_ecu_on_its_own_clock_overruns_only_when_it_skips_a_cycle_or_falls_silent():
    watch = EcuWatch(bus_table(resolve("lane-change-mild"), "plant"), start=100.0)
    watch.add([heard(100.0099), heard(100.01, 0x130), heard(100.0201), heard(100.0299)])
    assert (watch.profile.ticks, watch.profile.overruns) == (3, 0)
    assert watch.profile.summary()["jitter_us"]["max"] == pytest.approx(200)
    watch.add([heard(100.0605)])
    assert (watch.profile.ticks, watch.profile.overruns) == (4, 2)
    watch.add([(100.165, False, b"")])
    assert (watch.profile.ticks, watch.profile.overruns) == (4, 11)
