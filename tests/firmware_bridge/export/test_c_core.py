"""The whole controller in float64 C against numba, bit for bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.controller.test_drive import fault
from tests.controller.test_inverter_maps import run_of
from tests.firmware_bridge.c_tools import CHOICES, differences, lane_change
from tests.firmware_bridge.export.frame_sequences import SEQUENCES, car_bus, inboxes_of, write_float_dbc
from yawline.controller.tick import ControllerState, controller_tick
from yawline.dbc.frames import Mailbox
from yawline.firmware_bridge.export.c_core import c_tick_address
from yawline.hil.offline import Simulation
from yawline.hil.scenario import SCENARIOS, resolve
from yawline.hil.setup.assembly import calibration_of
from yawline.hil.setup.controller_core import block_addresses
from yawline.numerics.kernel import bind_address
from yawline.numerics.record import bytes_of


def check_closed_loop(run):
    ours, theirs = (Simulation(run.model_copy(update={"core": core})) for core in ("numba", "c"))
    rows = ours.advance(run.periods)
    assert differences(rows, theirs.advance(run.periods)) == []
    assert differences(ours.controller, theirs.controller) == []
    return rows


@pytest.mark.parametrize("scenario", sorted(path.stem for path in SCENARIOS.glob("*.toml")))
def test_every_scenario(scenario):
    check_closed_loop(resolve(scenario))


@pytest.mark.parametrize("choice", CHOICES)
def test_every_law_estimator_and_vehicle(choice):
    rows = check_closed_loop(lane_change(choice))
    assert np.abs(rows["mz_demand"]).max() > 0.0 or choice == "law off"


@pytest.mark.parametrize(("style", "car"), [("cascadia", "one"), ("dti", "four"), ("bamocar", "two")])
def test_every_style_of_inverter(style, car):
    rows = check_closed_loop(run_of("acceleration", style, car, **fault("error", 2.0, duration=0.1)))
    assert rows["dc_power"].max() > 70e3


def test_the_c_core_is_not_numba():
    addresses = block_addresses("c", resolve("lane-change-mild").controller)
    assert addresses == {"tick": c_tick_address(controller_tick)}


def check_frames(run, table, sequence):
    """Returns whether the controller still acted once the frames had gone wrong."""
    calibration, sides = calibration_of(run), []
    for core in ("numba", "c"):
        records = ControllerState(), Mailbox(), Mailbox()
        blocks = [bind_address(at, calibration, *records) for at in block_addresses(core, run.controller).values()]
        sides.append((*map(bytes_of, records), blocks, records[0]))
    inboxes, sent = inboxes_of(run, table, sequence), []
    requests = sides[0][-1].sent
    for inbox in inboxes:
        for _, working, outbox, blocks, _ in sides:
            working[:], outbox[:] = bytes_of(inbox), 0
            for block in blocks:
                block()
        assert sides[0][2].tobytes() == sides[1][2].tobytes()
        assert sides[0][0].tobytes() == sides[1][0].tobytes() or not differences(sides[0][-1], sides[1][-1])
        sent.append(requests.tobytes())
    sent, car = np.frombuffer(b"".join(sent), requests.dtype), calibration.car
    # NaN fails each of these.
    assert np.all((sent["brake"] >= 0.0) & (sent["brake"] <= car.brake_max))
    assert np.all(np.abs(sent["motor"]) <= car.motor_max - car.motor_min)
    assert np.all((sent["drive_cut"] >= 0.0) & (sent["drive_cut"] <= 1.0))
    for name, rate in (("brake", car.brake_rate), ("motor", car.motor_rate)):
        assert np.all(np.diff(np.abs(sent[name]), axis=0, prepend=0.0) <= rate * calibration.step * (1 + 1e-12))
    return bool(np.any(sent["brake"][-1]) or np.any(sent["motor"][-1]))


@pytest.mark.parametrize("floats", [False, True], ids=["own DBC", "bare floats"])
def test_any_frames_leave_every_command_finite_within_limits_and_equal_in_c(tmp_path, floats):
    overrides = {"bus.dbc": write_float_dbc(tmp_path)} if floats else {}
    runs = {choice: lane_change(choice, overrides) for choice in CHOICES}
    acted = []

    @settings(max_examples=60)
    @given(st.sampled_from(sorted(runs)), SEQUENCES)
    def check(choice, sequence):
        acted.append(check_frames(runs[choice], car_bus(runs[choice]), sequence))

    check()
    assert sum(acted) > len(acted) / 10, "the sequences switch the controller off, and so prove little"
