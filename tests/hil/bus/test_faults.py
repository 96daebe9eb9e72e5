"""What each bus and controller fault does to the frames, and how a run records it."""

import can
import pytest

from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.dbc.load import bus_load
from yawline.hil.bus.fault_settings import BusFault, wire_setup
from yawline.hil.bus.faulty_wire import FLOOD_ID, Wire, wire_tick
from yawline.hil.judging.fault_events import fault_events
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve

STEP, INERTIAL, DRIVER = 0.01, 0x110, 0x111


def through(periods=6, seed=0, sender="plant", **keys):
    """For each period, the (identifier, payload) that arrive. Each frame carries the period that it was sent in."""
    setup = wire_setup([BusFault(part="bus", **keys)], sender, bus_load(STEP), STEP, seed)
    wire, inbox, outbox = Wire(), Post(Mailbox()), Post(Mailbox())
    tick, arrived = wire_tick.bind(setup, wire, inbox.mailbox, outbox.mailbox), []
    for period in range(periods):
        wire.active = int(period >= 1)
        for can_id in (INERTIAL, DRIVER):
            inbox.add(can.Message(arbitration_id=can_id, is_extended_id=False, data=period.to_bytes(8)))
        tick()
        arrived.append([(frame.arbitration_id, int.from_bytes(frame.data)) for _, frame in outbox.take()])
    return arrived


def of(can_id, arrived):
    return [[sent for identifier, sent in frames if identifier == can_id] for frames in arrived]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"kind": "silent"}, [[0], [], [], [], [], []]),
        ({"kind": "delay", "value": 0.02}, [[0], [], [], [1], [2], [3]]),
        ({"kind": "repeat"}, [[0]] * 6),
        ({"kind": "duplicate"}, [[0], [1, 1], [2, 2], [3, 3], [4, 4], [5, 5]]),
        ({"kind": "reorder"}, [[0], [1], [], [3, 2], [], [5, 4]]),
    ],
)
def test_a_fault_hits_its_message_and_no_other(keys, expected):
    arrived = through(target="Inertial", **keys)
    assert of(INERTIAL, arrived) == expected
    assert of(DRIVER, arrived) == [[period] for period in range(6)]


def test_a_fault_of_one_sender_leaves_the_other_alone():
    assert of(INERTIAL, through(kind="silent", target="controller")) == [[period] for period in range(6)]


def test_loss_takes_its_share_and_follows_the_seed():
    first, again, other = (through(2000, seed, kind="loss", value=0.25) for seed in (1, 1, 2))
    assert sum(map(len, first)) / 4000 == pytest.approx(0.75, abs=0.03)
    assert first == again != other


def test_jitter_loses_nothing_and_keeps_within_its_size():
    arrived = of(INERTIAL, through(200, kind="jitter", value=0.03))
    assert {period - sent for period, frames in enumerate(arrived) for sent in frames} == {0, 1, 2, 3}
    assert sorted(sent for frames in arrived for sent in frames)[:197] == list(range(197))


def test_corruption_flips_one_bit():
    arrived = of(INERTIAL, through(50, kind="corrupt"))
    assert [(period ^ got).bit_count() for period, (got,) in enumerate(arrived)] == [0] + [1] * 49


def test_a_flood_starves_our_frames_only_when_they_no_longer_fit():
    assert {can_id for can_id, _ in through(kind="flood")[3]} == {FLOOD_ID}
    assert {can_id for can_id, _ in through(kind="flood", value=0.3)[3]} == {FLOOD_ID, INERTIAL, DRIVER}


def events(*faults):
    run = resolve("lane-change-challenging", None, {"duration": 5.0, "faults": list(faults)})
    signals = simulate(run)
    return fault_events(signals, run.faults), signals


def test_a_run_records_when_a_fault_began_when_it_was_found_and_the_reaction():
    never = {"part": "bus", "kind": "loss", "when": {"signal": "vx", "above": 90.0}}
    (event, other), _ = events({"part": "bus", "kind": "silent", "target": "plant", "start": 4.2}, never)
    assert event["start"] == pytest.approx(4.2)
    assert event["start"] < event["detected"] <= event["zero_intervention"] <= event["start"] + 0.1
    assert (event["mode"], event["end"]) == ("off", None)
    assert "timeout" in event["reasons"]
    assert other["start"] is None


def test_an_alarm_is_not_credited_to_a_fault_that_was_over():
    harmless = {"part": "bus", "kind": "duplicate", "target": "Status", "start": 1.0, "duration": 0.1}
    (first, second), _ = events(harmless, {"part": "bus", "kind": "silent", "start": 1.2})
    assert (first["detected"], first["mode"]) == (None, "active")
    assert second["detected"] is not None


def test_the_actuators_let_go_of_a_controller_that_has_stopped():
    brakes = [f"brake_torque_{wheel}" for wheel in ("fl", "fr", "rl", "rr")]
    _, signals = events({"part": "controller", "kind": "overrun", "when": {"signal": "brake_torque_fr", "above": 50.0}})
    began = int(signals["faults"].argmax())
    assert began > 0
    assert max(signals[name][began + 40 :].max() for name in brakes) < 1.0
