import math
import random
import struct
from pathlib import Path

import numpy as np
import pytest

from tests.controller.xcp.cores import Served, at, daq_requests, lane_change
from tests.firmware_bridge.export.closed_loop import drive
from yawline.controller.xcp.protocol import GAINS_AT, IDENTITY_AT, MEASURED_AT, Command
from yawline.hil.offline import simulate
from yawline.hil.setup.assembly import calibration_of
from yawline.numerics.errors import InputError
from yawline.numerics.record import bytes_of

OWN_LAW = Path(__file__).parents[2] / "promises/written/law.py"


@pytest.fixture
def served():
    served = Served(lane_change())
    assert served.ask("fd") is None
    assert served.ask("ff 00") == "ff 05 80 08 08 00 01 01"
    return served


def calibration_in(served):
    return served.core.blocks["xcp"].records[1]


def test_unused_xcp_changes_nothing_and_is_absent_unless_asked_for():
    plain = lane_change(**{"bus.xcp": False})
    assert simulate(lane_change()).tobytes() == simulate(plain).tobytes()
    assert Served(plain).ask("ff 00") is None


@pytest.mark.parametrize("law", ["pi", "lqr", "mpc", "smc", "curvature", OWN_LAW])
def test_tuned_gains_give_the_calibration_of_a_file_that_states_them(law):
    served, chance = Served(lane_change(**{"controller.law": str(law)})), random.Random(1)
    served.ask("ff 00")
    tuned = {gain.key: min(gain.start * chance.uniform(0.6, 0.9) + 0.01, gain.high) for gain in served.catalogue.gains}
    assert any(key.startswith(f"{law}.gain" if isinstance(law, str) else "own.gains.") for key in tuned)
    assert all(served.write(key, value) == "ff" for key, value in tuned.items())
    stated = {f"controller.{key}": value for key, value in tuned.items()}
    wanted, got = calibration_of(lane_change(**{"controller.law": str(law)}, **stated)), calibration_in(served)
    for name in ("laws", "car"):  # the laws that are not in use may differ
        wanted_part, got_part = (
            c[name][law if isinstance(law, str) else "own"] if name == "laws" else c[name] for c in (wanted, got)
        )
        np.testing.assert_allclose(*(np.frombuffer(p.tobytes()) for p in (got_part, wanted_part)), rtol=1e-6)
    for name in set(wanted.dtype.names) - {"laws", "bus", "shadow", "sport"}:
        words = (np.frombuffer(np.asarray(c[name]).tobytes()) for c in (got, wanted))
        np.testing.assert_allclose(*words, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("value", [0.0, -1.0, 100.1, math.inf, math.nan, -math.nan])
def test_a_gain_outside_its_range_is_refused(served, value):
    assert (served.write("pi.gain", value), served.read("pi.gain")) == ("fe 22", 1.0)


def test_a_gain_is_never_half_written(served):
    before, data = bytes(bytes_of(calibration_in(served))), struct.pack("<f", 1.7)
    served.ask(at(0xF6, served.catalogue.address_of("pi.gain")))
    assert served.ask(b"\xf0\3" + data[:3]) == "ff"
    assert bytes(bytes_of(calibration_in(served))) == before
    assert (served.ask(b"\xf0\1" + data[3:]), served.read("pi.gain")) == ("ff", np.float32(1.7))
    served.ask(at(0xF6, GAINS_AT + 7))
    assert served.ask("f0 01 3f") == "fe 24"


def test_a_set_of_changes_takes_effect_at_once_and_the_reference_page_stays(served):
    live = calibration_in(served)
    assert served.ask("eb 02 00 02") == served.write("pi.sideslip", 3) == served.write("reference.agility", 1.5) == "ff"
    assert (live.laws.pi.sideslip, live.reference.agility) == (2, 1)
    assert served.ask("e4 00 02 00 01") == "ff"
    assert (live.laws.pi.sideslip, live.reference.agility) == (3, 1.5)
    assert served.ask("eb 83 00 00") == "ff"
    assert (live.laws.pi.sideslip, live.reference.agility) == (2, 1)
    assert served.write("pi.sideslip", 3) == served.ask("e4 00 01 00 00") == "fe 23"


def test_one_frame_sets_a_gain_without_a_session_but_only_on_the_controller_that_it_is_for():
    served, other = Served(lane_change()), Served(lane_change(**{"controller.law": "lqr"}))
    request = bytes(served.catalogue.setting("pi.sideslip", 4.0, "test").data)
    assert (served.ask(request)[:2], other.ask(request)) == ("ff", "fe 24")
    assert served.ask(request[:4] + struct.pack("<f", 101)) == "fe 22"
    assert calibration_in(served).laws.pi.sideslip == 4


def test_daq_gets_only_the_room_that_the_bus_has(served):
    assert served.ask("d5 00 01 00") == "ff"
    assert served.ask(bytes([0xD4, 0, 0, 0, served.catalogue.odts + 1])) == "fe 30"
    assert Served(lane_change(**{"bus.bitrate": 250_000})).catalogue.odts < 6 < 20 <= served.catalogue.odts


def test_an_identifier_of_the_dbc_is_refused():
    with pytest.raises(InputError, match=r"xcp_response_id: 0x100 is the identifier of BrakeRequest"):
        Served(lane_change(**{"bus.xcp_response_id": 0x100}))


def random_requests(catalogue, count, seed=0):
    """Most have a real command and likely numbers, so that they get past the first checks."""
    chance, names = random.Random(seed), [measurement.name for measurement in catalogue.measurements]
    for number in range(count):
        if number % 500 == 0:
            yield from list(daq_requests(catalogue, chance.sample(names, chance.randint(1, catalogue.odts))))
        command = chance.choice([*Command, Command.DOWNLOAD, Command.DOWNLOAD, Command.CONNECT, chance.randrange(256)])
        data = bytes(
            [command, *(chance.choice([0, 0, 0, 0, 1, 2, 4, 7, 255, chance.randrange(256)]) for _ in range(7))]
        )
        address = chance.choice([IDENTITY_AT, MEASURED_AT, GAINS_AT, GAINS_AT]) + chance.choice(
            [4, 1]
        ) * chance.randint(-2, 40)
        if command in (Command.SET_MTA, Command.SHORT_UPLOAD, Command.WRITE_DAQ):
            data = data[:3] + struct.pack("<xI", address)
        elif command == Command.USER_CMD:
            data = data[:2] + catalogue.identity[8:10].encode() + struct.pack("<f", chance.uniform(-1, 3))
        elif command == Command.DOWNLOAD and chance.random() < 0.7:
            data = struct.pack("<BBf2x", command, 4, chance.uniform(-0.2, 1.2))
        yield data[: chance.choice([8] * 9 + [chance.randrange(8)])]


def test_random_requests_change_only_gains_within_their_ranges_and_the_firmware_answers_alike():
    host, ecu = Served(lane_change()), Served(lane_change(), "arm")
    live, catalogue = calibration_in(host), host.catalogue
    before, good = np.frombuffer(bytes(bytes_of(live)), np.int64), 0
    for request in random_requests(catalogue, 2000):
        good += (host.ask(request) or "").startswith("ff")
        ecu.ask(request)
        assert [len(packet) for packet in host.packets] == [len(packet) for packet in ecu.packets]
        # Measured values differ between float32 and float64.
        if request[:1] not in (b"\xf4", b"\xf5"):
            assert [p for p in host.packets if p[0] >= 0xFE] == [p for p in ecu.packets if p[0] >= 0xFE]
        assert 0.5 <= live.reference.agility <= 2 and 0 <= live.stability.threshold < 1
    changed = np.flatnonzero(np.frombuffer(bytes_of(live), np.int64) != before)
    glue = host.core.blocks["xcp"].records[0]
    assert good > 700 and len(changed) > 0 and set(changed) <= set(glue.targets["word"][: glue.target_count])
    assert {target.path[0] for target in catalogue.targets} == {"laws", "reference", "stability", "slip_limit"}


@pytest.mark.parametrize("core", ["numba", "c", "arm"])
def test_a_gain_changes_the_car_as_the_file_would(core):
    served = Served(lane_change(), core)
    served.waiting += [b"\xff\0", at(0xF6, served.catalogue.address_of("pi.gain")), struct.pack("<BBf", 0xF0, 4, 0.5)]
    tuned, stated, untouched = (
        drive(lane_change(), served.tick),
        drive(lane_change(), Served(lane_change(**{"controller.pi.gain": 0.5}), core).tick),
        simulate(lane_change())["beta"],
    )
    assert np.degrees(abs(tuned - stated).max()) < 0.001 < 0.1 < np.degrees(abs(tuned - untouched).max())
